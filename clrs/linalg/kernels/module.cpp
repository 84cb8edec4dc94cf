// The Python module. Numbers are rows of uint64 arrays; a batch of matrices is such an array with
// a table of (rows, columns, offset). clrs.linalg.matrices checks that shapes agree.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "arrays.hpp"
#include "dense.hpp"
#include "entrywise.hpp"
#include "flint_numbers.hpp"
#include "floating_point.hpp"
#include "number.hpp"

namespace nb = nanobind;

namespace clrs {

extern const Kernel portable_kernel, ifma_emulated_kernel, avx2_kernel, avx512_kernel, ifma_kernel;

namespace {

using In = Array<const Word>;
using Out = Array<Word>;
using Indices = Array<const Index>;
using Table = Indices;

// The kernels that this CPU can run, fastest first.
std::vector<const Kernel*> runnable_kernels() {
  std::vector<const Kernel*> kernels;
#ifdef CLRS_X86
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512vl");
  if (avx512 && __builtin_cpu_supports("avx512ifma")) kernels.push_back(&ifma_kernel);
  if (avx512) kernels.push_back(&avx512_kernel);
  if (avx2) kernels.push_back(&avx2_kernel);
#endif
  kernels.push_back(&portable_kernel);
  kernels.push_back(&ifma_emulated_kernel);
  return kernels;
}

const Kernel* kernel_named(const std::string& name) {
  for (const Kernel* kernel : runnable_kernels())
    if (name == kernel->name) return kernel;
  throw std::invalid_argument("this CPU cannot run the kernel " + name);
}

template <class T>
auto data_or_null(const std::optional<T>& array) {
  return array ? array->data() : nullptr;
}

// Serves one Python thread at a time.
class Engine {
 public:
  Engine(int limbs, int threads, const std::string& kernel, Way way)
      : settings_{limbs, kernel_named(kernel), way}, limbs_(limbs),
        pool_(std::make_shared<ForkSafePool>(threads)) {}

  // Another precision on the same threads.
  Engine with_limbs(int limbs) const {
    Engine other = *this;
    other.settings_.limbs = other.limbs_ = limbs;
    return other;
  }

  void combine(Out out, std::optional<In> a, std::optional<In> factor, In b, bool negate) {
    clrs::combine(settings_, pool_->caller(), b.shape(0), out.data(), data_or_null(a),
                  data_or_null(factor), b.data(), negate);
  }

  void convert(Out out, In a) {
    clrs::convert(limbs_, pool_->caller(), a.shape(0), out.data(), int(a.shape(1)) - 1, a.data());
  }

  void dot(Out out, In a, In b) {
    inner_product(settings_, pool_->caller(), a.shape(0), out.data(), a.data(), b.data());
  }

  void magnitudes(Array<double> out, In a) {
    clrs::magnitudes(settings_, pool_->caller(), a.shape(0), out.data(), a.data());
  }

  Index largest(In a) { return largest_entry(settings_, a.shape(0), a.data()); }

  void contract(Out out, Indices starts, std::optional<In> a, Array<const std::int32_t> a_index,
                In b, Array<const std::int32_t> b_index) {
    clrs::contract(settings_, pool_->caller(), out.shape(0), out.data(), starts.data(), data_or_null(a),
                   a_index.data(), b.data(), b_index.data());
  }

  void row_products(Out out, Table rows, In a, In b) {
    clrs::row_products(settings_, pool_->caller(), out.shape(0), out.data(), rows.data(), a.data(),
                       b.data());
  }

  void row_sums(Out out, Indices row_starts, Indices starts, Table terms, In factors, In a) {
    clrs::row_sums(settings_, pool_->caller(), row_starts.shape(0) - 1, out.data(), row_starts.data(),
                   starts.data(), terms.data(), factors.data(), a.data());
  }

  void add_pairings(Out out, In weights, In g, In h, Indices pieces, Indices left, Indices right,
                    Indices task_starts, Indices task_pieces, double pairs) {
    const Pairing plan{reinterpret_cast<const Pairing::Piece*>(pieces.data()),
                       left.data(),
                       right.data(),
                       task_starts.data(),
                       task_pieces.data(),
                       task_starts.shape(0) - 1,
                       pairs};
    clrs::add_pairings(settings_, pool_->caller(), plan, out.data(), weights.data(), g.data(), h.data());
  }

  void symmetrize(Out out, In a, Table table) {
    batch(table, [&](Index i) { return entries(table, i) * scalar_cost(limbs_) / 2; },
          [&](Worker& worker, Index i) {
            clrs::symmetrize(settings_, worker, view(out, table, i), view(a, table, i));
          });
  }

  void mirror(Out a, Table table) {
    batch(table, [&](Index i) { return 2 * entries(table, i); },
          [&](Worker& worker, Index i) { clrs::mirror(settings_, worker, view(a, table, i)); });
  }

  // `part` is 0 for all entries, 1 for the lower triangles, and 2 for those mirrored.
  void multiply(Out c, Table c_table, In a, Table a_table, bool transpose_a, In b, Table b_table,
                bool transpose_b, int part) {
    auto left = [&](Index i) { return view(a, a_table, i, transpose_a); };
    auto right = [&](Index i) { return view(b, b_table, i, !transpose_b); };
    batch(c_table,
          [&](Index i) { return product_cost(settings_, left(i).rows, right(i).rows, left(i).cols); },
          [&](Worker& worker, Index i) {
            const View out = view(c, c_table, i);
            clrs::multiply(settings_, worker, out, left(i), right(i), Update::assign, part > 0);
            if (part == 2) clrs::mirror(settings_, worker, out);
          });
  }

  // In place. Returns the first matrix and row with a pivot that is not positive, or (-1, -1).
  std::pair<Index, Index> cholesky(Out a, Table table) {
    std::vector<Index> failed(table.shape(0));
    batch(table, [&](Index i) { return factor_cost(table, i); }, [&](Worker& worker, Index i) {
      const View matrix = view(a, table, i);
      failed[i] = clrs::cholesky(settings_, worker, matrix);
      for (Index r = 0; r + 1 < matrix.rows; ++r)
        std::fill(matrix.at(r, r + 1), matrix.at(r + 1, 0), 0);
    });
    for (std::size_t i = 0; i < failed.size(); ++i)
      if (failed[i] >= 0) return {Index(i), failed[i]};
    return {-1, -1};
  }

  void solve_lower(In l, Table l_table, Out b, Table b_table, bool transpose) {
    batch(l_table,
          [&](Index i) {
            const View right = view(b, b_table, i);
            return product_cost(settings_, right.rows, right.cols, right.rows) + 300.0 * right.rows;
          },
          [&](Worker& worker, Index i) {
            View factor = view(l, l_table, i), right = view(b, b_table, i);
            const Index last = factor.rows - 1;
            if (last < 0 || right.cols == 0) return;
            if (transpose) {  // with its rows and columns reversed, l^T is lower triangular
              factor = {factor.at(last, last), factor.rows, factor.rows, -factor.col_step,
                        -factor.row_step};
              right = {right.at(last, 0), right.rows, right.cols, -right.row_step, right.col_step};
            }
            clrs::solve_lower(settings_, worker, factor, right);
          });
  }

  void invert_lower(Out out, In l, Table table) {
    batch(table, [&](Index i) { return factor_cost(table, i); }, [&](Worker& worker, Index i) {
      clrs::invert_lower(settings_, worker, view(l, table, i), view(out, table, i));
    });
  }

  void least_eigenvalues(Array<double> values, Array<Index> scales, In a, Table table) {
    auto cost = [&](Index i) {
      const double n = double(view(a, table, i).rows);
      return n * (200 + n * (3 + n / 16));
    };
    batch(table, cost, [&](Worker& worker, Index i) {
      const LeastEigenvalue least = least_eigenvalue(settings_, worker, view(a, table, i));
      values.data()[i] = least.value;
      scales.data()[i] = least.scale;
    });
  }

  bool has_double_double() const { return settings_.kernel->double_double_tile; }

  double inner_loop(Index repeats) { return settings_.kernel->inner_loop(repeats); }

 private:
  template <class Numbers>
  View view(const Numbers& numbers, const Table& table, Index i, bool transpose = false) const {
    const Index *row = table.data() + 3 * i, words = limbs_ + 1;
    const View matrix{const_cast<Word*>(numbers.data()) + row[2] * words, row[0], row[1],
                      row[1] * words, words};
    return transpose ? matrix.transposed() : matrix;
  }

  static double entries(const Table& table, Index i) {
    return double(table.data()[3 * i] * table.data()[3 * i + 1]);
  }

  double factor_cost(const Table& table, Index i) const {
    const Index n = table.data()[3 * i];
    return product_cost(settings_, n, n, n) + 400.0 * n;
  }

  template <class Cost>
  void batch(const Table& table, Cost&& cost, const Worker::Task& task) {
    std::vector<double> costs(table.shape(0));
    for (std::size_t i = 0; i < costs.size(); ++i) costs[i] = 20 + cost(Index(i));
    pool_->caller().batch(costs, task);
  }

  Settings settings_;
  int limbs_;
  std::shared_ptr<ForkSafePool> pool_;
};

}  // namespace
}  // namespace clrs

NB_MODULE(_kernels, module) {
  using namespace clrs;
  module.def("runnable_kernels", [] {
    std::vector<std::string> names;
    for (const Kernel* kernel : runnable_kernels()) names.push_back(kernel->name);
    return names;
  });
  nb::enum_<Way>(module, "Way")
      .value("cheapest", Way::cheapest)
      .value("scalar", Way::scalar)
      .value("digits", Way::digits)
      .value("residues", Way::residues);

  using Class = FlintNumbers::Class;
  nb::class_<FlintNumbers>(module, "FlintNumbers")
      .def(nb::init<const std::string&, Class, Class, Class, Class, Class>())
      .def("read_decimals", &FlintNumbers::read_decimals)
      .def("read", [](const FlintNumbers& self, Out out, nb::list values) {
        return self.read(out.data(), int(out.shape(1)) - 1, values);
      })
      .def("balls", [](const FlintNumbers& self, In a) {
        return self.balls(a.data(), int(a.shape(1)) - 1, a.shape(0));
      })
      .def("matrix", [](const FlintNumbers& self, In a, Index rows, Index cols) {
        return self.matrix(a.data(), int(a.shape(1)) - 1, rows, cols);
      });

  const nb::call_guard<nb::gil_scoped_release, DefaultFloatingPoint> guarded;
  const auto given = nb::arg().noconvert();
  const auto optional = nb::arg().noconvert().none();
  nb::class_<Engine>(module, "Engine")
      .def(nb::init<int, int, const std::string&, Way>())
      .def("with_limbs", &Engine::with_limbs)
      .def("has_double_double", &Engine::has_double_double)
      .def("combine", &Engine::combine, given, optional, optional, given, given, guarded)
      .def("convert", &Engine::convert, guarded)
      .def("dot", &Engine::dot, guarded)
      .def("magnitudes", &Engine::magnitudes, guarded)
      .def("largest", &Engine::largest, guarded)
      .def("contract", &Engine::contract, given, given, optional, given, given, given, guarded)
      .def("row_products", &Engine::row_products, guarded)
      .def("row_sums", &Engine::row_sums, guarded)
      .def("add_pairings", &Engine::add_pairings, guarded)
      .def("symmetrize", &Engine::symmetrize, guarded)
      .def("mirror", &Engine::mirror, guarded)
      .def("multiply", &Engine::multiply, guarded)
      .def("cholesky", &Engine::cholesky, guarded)
      .def("solve_lower", &Engine::solve_lower, guarded)
      .def("invert_lower", &Engine::invert_lower, guarded)
      .def("least_eigenvalues", &Engine::least_eigenvalues, guarded)
      .def("inner_loop", &Engine::inner_loop, guarded);
}
