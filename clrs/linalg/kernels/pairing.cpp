// Sums of entrywise products of two symmetric matrices, of which the lower triangles are read.
#include "entrywise.hpp"
#include "formats.hpp"

namespace clrs {
namespace {

// The first `count` entries of row i: in place, or else gathered in `spare`.
template <class Math>
const Word* row_of(Math math, const Word* matrix, Index size, Index i, Index count, Word* spare) {
  const Index words = math.words();
  const Word* row = matrix + i * size * words;
  if (count <= i + 1) return row;
  std::copy_n(row, (i + 1) * words, spare);
  for (Index j = i + 1; j < count; ++j) math.copy(spare + j * words, matrix + (j * size + i) * words);
  return spare;
}

// inner[u] = sum_r joined[r][right_u] g[r][left_u]
template <int Groups, class Math>
void inner_sums(Math math, Word* inner, Index count, const Index* left, const Index* right,
                const Word* joined, const Word* const* g, Index groups, Index step) {
  const Index words = math.words();
  for (Index u = 0; u < count; ++u) {
    const Word* column = joined + right[u] * words;
    const Index i = left[u] * words;
    if (Groups == 1)
      math.multiply(inner + u * words, column, g[0] + i);
    else
      math.sum(inner + u * words, [&](auto& s) CLRS_ALWAYS {
        for (Index r = 0; r < (Groups ? Groups : groups); ++r) s.add_product(column + r * step, g[r] + i);
      });
  }
}

// One row of the result, for one block. The terms of piece p that share a right vector r are
// joined first, joined[r][j] = sum_t w_t h[left_t, j], so that a term u costs one product for each r.
template <class Math>
void add_piece(Math math, Worker& worker, const Pairing& plan, Index p, Word* out,
               const Word* weights, const Word* g, const Word* h) {
  const Pairing::Piece& piece = plan.pieces[p];
  const Index words = math.words(), step = piece.span * words, terms = piece.last_term - piece.first_term;
  const Index first = plan.pieces[piece.first_piece].first_term, count = piece.last_term - first;
  g += piece.pairing_offset * words;
  h += piece.pairing_offset * words;

  const Index most = std::min(terms, piece.span);  // of groups, and of terms in one
  const Word** g_rows = worker.plan.reserve<const Word*>(2 * most);
  const Word** h_rows = g_rows + most;
  Word* joined = worker.packed.reserve<Word>(3 * most * step);
  Word *g_spare = joined + most * step, *h_spare = g_spare + most * step;
  Index groups = 0;
  for (Index t = piece.first_term; t < piece.last_term; ++groups) {
    const Index r = plan.right[t];
    g_rows[groups] = row_of(math, g, piece.vectors, r, piece.span, g_spare + groups * step);
    Word* const sum = joined + groups * step;
    for (const Word* start = nullptr; t < piece.last_term && plan.right[t] == r; start = sum) {
      const Word* const own = weights + t * words;
      Index k = 0;
      for (; k < most && t < piece.last_term && plan.right[t] == r; ++k, ++t)
        h_rows[k] = row_of(math, h, piece.vectors, plan.left[t], piece.span, h_spare + k * step);
      sum_rows(math, sum, start, piece.span, k, [&](Index i) { return own + i * words; },
               [&](Index i) { return h_rows[i]; });
    }
  }

  Word* inner = worker.tiles.reserve<Word>(count * words);
  const auto sums = groups == 1 ? inner_sums<1, Math> : groups == 2 ? inner_sums<2, Math> : inner_sums<0, Math>;
  sums(math, inner, count, plan.left + first, plan.right + first, joined, g_rows, groups, step);
  for (const Pairing::Piece* q = plan.pieces + piece.first_piece; q <= &piece; ++q) {
    Word* entry = out + (piece.out_offset + q->row) * words;
    math.sum(entry, [&](auto& s) CLRS_ALWAYS {
      s.add(entry);
      for (Index u = q->first_term; u < q->last_term; ++u)
        s.add_product(weights + u * words, inner + (u - first) * words);
    });
  }
}

}  // namespace

void add_pairings(const Settings& settings, Worker& caller, const Pairing& plan, Word* out,
                  const Word* weights, const Word* g, const Word* h) {
  if (plan.tasks == 0) return;
  with_format(settings, [&](auto math) {
    const double cost = 3 * scalar_cost(settings.limbs) * plan.pairs / plan.tasks;
    caller.ranges(plan.tasks, cost, [&](Worker& worker, Index first, Index last) {
      for (Index i = plan.task_starts[first]; i < plan.task_starts[last]; ++i)
        add_piece(math, worker, plan, plan.task_pieces[i], out, weights, g, h);
    });
  });
}

}  // namespace clrs
