// Sums of entrywise products of two pairing matrices.
#include "entrywise.hpp"
#include "hardware.hpp"

namespace clrs {
namespace {

// One row of the result, for one block. The terms of piece p that share a right vector r are
// joined first, k[r][j] = sum_t w_t h[left_t, j], so that a term u costs one product for each r.
template <class Math>
void add_piece(Math math, Worker& worker, const Pairing& plan, Index p, Word* out,
               const Word* weights, const Word* g, const Word* h) {
  const Index words = math.words();
  const Pairing::Piece& piece = plan.pieces[p];
  const Index vectors = piece.vectors, terms = piece.last_term - piece.first_term;
  g += piece.pairing_offset * words;
  h += piece.pairing_offset * words;

  Index* starts = worker.plan.reserve<Index>(terms + 1 + vectors / 8 + 1);
  Index groups = 0;
  for (Index t = piece.first_term; t < piece.last_term; ++t)
    if (t == piece.first_term || plan.right[t] != plan.right[t - 1]) starts[groups++] = t;
  starts[groups] = piece.last_term;
  bool* known = reinterpret_cast<bool*>(starts + groups + 1);
  std::fill_n(known, vectors, false);
  Word* joined = worker.packed.reserve<Word>(vectors * groups * words);

  for (Index q = piece.first_piece; q <= p; ++q) {
    const Index first = plan.pieces[q].first_term, count = plan.pieces[q].last_term - first;
    Word* inner = worker.tiles.reserve<Word>(count * words);
    for (Index u = 0; u < count; ++u) {
      const Index i = plan.left[first + u], j = plan.right[first + u];
      Word* column = joined + j * groups * words;
      for (Index r = 0; r < groups && !known[j]; ++r)
        math.sum(column + r * words, [&](auto& s) CLRS_ALWAYS {
          for (Index t = starts[r]; t < starts[r + 1]; ++t)
            s.add_product(weights + t * words, h + (plan.left[t] * vectors + j) * words);
        });
      known[j] = true;
      math.sum(inner + u * words, [&](auto& s) CLRS_ALWAYS {
        for (Index r = 0; r < groups; ++r)
          s.add_product(column + r * words, g + (plan.right[starts[r]] * vectors + i) * words);
      });
    }
    Word* entry = out + (piece.out_offset + plan.pieces[q].row) * words;
    math.dot(entry, entry, 0, weights + first * words, words, inner, words, count);
  }
}

}  // namespace

void add_pairings(int limbs, Worker& caller, const Pairing& plan, Word* out, const Word* weights,
                  const Word* g, const Word* h) {
  if (plan.tasks == 0) return;
  with_format(limbs, [&](auto math) {
    const double cost = 3 * scalar_cost(limbs) * plan.pairs / plan.tasks;
    caller.ranges(plan.tasks, cost, [&](Worker& worker, Index first, Index last) {
      for (Index i = plan.task_starts[first]; i < plan.task_starts[last]; ++i)
        add_piece(math, worker, plan, plan.task_pieces[i], out, weights, g, h);
    });
  });
}

}  // namespace clrs
