// Python's flint numbers to and from rows of words, in bulk. FLINT's own functions do the reading
// and writing. They are looked up in the library that python-flint has loaded.
#pragma once

#include <dlfcn.h>
#include <nanobind/nanobind.h>

#include <optional>
#include <string>
#include <vector>

#include "decimal.hpp"
#include "number.hpp"

namespace clrs {

class FlintNumbers {
 public:
  // A class of python-flint, and where its objects hold FLINT's structure.
  using Class = std::pair<nanobind::handle, Index>;

  FlintNumbers(const std::string& library, Class fmpz, Class fmpq, Class arb, Class arb_mat,
               Class fmpz_mat)
      : library_(dlopen(library.c_str(), RTLD_LAZY | RTLD_NOLOAD)), fmpz_(fmpz), fmpq_(fmpq),
        arb_(arb), arb_mat_(arb_mat), fmpz_mat_(fmpz_mat) {}

  // Rounds integers, fractions and midpoints. Returns the places of all else, and of huge exponents.
  std::vector<Index> read(Word* out, int limbs, nanobind::list values) const {
    Scratch own(*this);
    std::vector<Index> others;
    const Index bits = 64 * Index(limbs);
    for (Index i = 0; i < Index(values.size()); ++i, out += limbs + 1) {
      std::fill_n(out, limbs + 1, 0);
      if (!set_rounded(own.real, PyList_GET_ITEM(values.ptr(), i), bits) || !arf_is_finite(own.real)) {
        others.push_back(i);
        continue;
      }
      arf_get_fmpz_2exp(&own.mantissa, &own.exponent, own.real);
      const Index length = fmpz_bits(&own.mantissa);
      if (fmpz_bits(&own.exponent) > kExponentBits) others.push_back(i);
      if (fmpz_bits(&own.exponent) > kExponentBits || length == 0) continue;
      out[0] = header(fmpz_get_si(&own.exponent) + length, fmpz_sgn(&own.mantissa) < 0);
      fmpz_abs(&own.mantissa, &own.mantissa);
      fmpz_mul_2exp(&own.mantissa, &own.mantissa, bits - length);
      fmpz_get_ui_array(out + 1, limbs, &own.mantissa);
    }
    return others;
  }

  nanobind::list balls(const Word* a, int limbs, Index count) const {
    nanobind::list result;
    for (Index i = 0; i < count; ++i) {
      const nanobind::object ball = arb_.first();
      write(inside(ball.ptr(), arb_), a + i * (limbs + 1), limbs);
      result.append(ball);
    }
    return result;
  }

  nanobind::object matrix(const Word* a, int limbs, Index rows, Index cols) const {
    const nanobind::object result = arb_mat_.first(rows, cols);
    for (Index i = 0; i < rows; ++i)
      for (Index j = 0; j < cols; ++j, a += limbs + 1)
        write(arb_mat_entry_ptr(inside(result.ptr(), arb_mat_), i, j), a, limbs);
    return result;
  }

  // Fills a zero matrix of `length` columns from lists of decimal texts, in units of 10^result.
  // Gives nothing if any is not a plain decimal, or their sizes lie far apart.
  std::optional<Index> read_decimals(nanobind::handle matrix, Index length, nanobind::list rows) const {
    if (!matrix.type().is(fmpz_mat_.first)) throw nanobind::type_error("expected an fmpz_mat");
    void* const out = inside(matrix.ptr(), fmpz_mat_);
    if (fmpz_mat_nrows(out) != Index(rows.size()) || fmpz_mat_ncols(out) != length) return {};
    std::vector<std::pair<void*, Index>> exponents;
    Index least = kDecimalRange, most = -kDecimalRange;
    Decimal decimal;
    for (Index i = 0; i < Index(rows.size()); ++i) {
      PyObject* row = PyList_GET_ITEM(rows.ptr(), i);
      if (!PyList_CheckExact(row) || PyList_GET_SIZE(row) > length) return {};
      for (Index j = 0; j < PyList_GET_SIZE(row); ++j) {
        PyObject* text = PyList_GET_ITEM(row, j);
        if (!PyUnicode_CheckExact(text) || !PyUnicode_IS_ASCII(text)) return {};
        if (!decimal.parse(static_cast<const char*>(PyUnicode_DATA(text)), PyUnicode_GET_LENGTH(text)))
          return {};
        void* const entry = fmpz_mat_entry(out, i, j);
        fmpz_set_str(entry, decimal.digits.c_str(), 10);
        if (!fmpz_sgn(entry)) continue;
        exponents.push_back({entry, decimal.exponent});
        least = std::min(least, decimal.exponent), most = std::max(most, decimal.exponent);
      }
    }
    if (exponents.empty()) return 0;
    if (most - least > kDecimalRange) return {};
    std::vector<Word> powers(most - least + 1);
    for (const auto& [entry, exponent] : exponents) {
      Word* power = &powers[exponent - least];
      if (!*power) fmpz_ui_pow_ui(power, 10, exponent - least);
      fmpz_mul(entry, entry, power);
    }
    for (Word& power : powers) fmpz_clear(&power);
    return least;
  }

 private:
  static constexpr int kNearest = 4;  // ARF_RND_NEAR
  static constexpr Index kExponentBits = 50, kDecimalRange = 2000;

  struct Scratch {
    const FlintNumbers& flint;
    Word real[8], mantissa = 0, exponent = 0;

    explicit Scratch(const FlintNumbers& flint) : flint(flint) { flint.arf_init(real); }
    ~Scratch() { flint.arf_clear(real), flint.fmpz_clear(&mantissa), flint.fmpz_clear(&exponent); }
  };

  static void* inside(PyObject* object, const Class& kind) {
    return reinterpret_cast<char*>(object) + kind.second;
  }

  bool set_rounded(void* real, PyObject* value, Index bits) const {
    auto is = [&](const Class& kind) { return Py_TYPE(value) == (PyTypeObject*)kind.first.ptr(); };
    int overflow = 0;
    if (is(arb_))
      arf_set_round(real, arb_mid_ptr(inside(value, arb_)), bits, kNearest);
    else if (is(fmpq_))
      arf_set_fmpq(real, inside(value, fmpq_), bits, kNearest);
    else if (is(fmpz_))
      arf_set_round_fmpz(real, inside(value, fmpz_), bits, kNearest);
    else if (PyLong_CheckExact(value))
      arf_set_si(real, PyLong_AsLongAndOverflow(value, &overflow));
    else
      return false;
    return !overflow;
  }

  // Into a ball that is zero.
  void write(void* ball, const Word* x, int limbs) const {
    if (x[limbs] == 0) return;
    void* real = arb_mid_ptr(ball);
    arf_set_mpn(real, x + 1, limbs, int(sign(x)));
    arf_mul_2exp_si(real, real, exponent(x) - 64 * Index(limbs));
  }

  void* find(const char* name) const {
    void* address = library_ ? dlsym(library_, name) : nullptr;
    if (!address) throw nanobind::import_error(name);
    return address;
  }

  void* const library_;
  const Class fmpz_, fmpq_, arb_, arb_mat_, fmpz_mat_;

#define CLRS_FLINT(Result, name, ...) \
  Result (*const name)(__VA_ARGS__) = reinterpret_cast<Result (*)(__VA_ARGS__)>(find(#name))
  CLRS_FLINT(void, arf_init, void*);
  CLRS_FLINT(void, arf_clear, void*);
  CLRS_FLINT(int, arf_is_finite, void*);
  CLRS_FLINT(void, arf_set_si, void*, Index);
  CLRS_FLINT(int, arf_set_round, void*, void*, Index, int);
  CLRS_FLINT(int, arf_set_round_fmpz, void*, void*, Index, int);
  CLRS_FLINT(int, arf_set_fmpq, void*, void*, Index, int);
  CLRS_FLINT(void, arf_set_mpn, void*, const Word*, Index, int);
  CLRS_FLINT(void, arf_mul_2exp_si, void*, void*, Index);
  CLRS_FLINT(void, arf_get_fmpz_2exp, void*, void*, void*);
  CLRS_FLINT(void*, arb_mid_ptr, void*);
  CLRS_FLINT(void*, arb_mat_entry_ptr, void*, Index, Index);
  CLRS_FLINT(void, fmpz_clear, void*);
  CLRS_FLINT(Index, fmpz_bits, void*);
  CLRS_FLINT(Index, fmpz_get_si, void*);
  CLRS_FLINT(int, fmpz_sgn, void*);
  CLRS_FLINT(void, fmpz_abs, void*, void*);
  CLRS_FLINT(void, fmpz_mul_2exp, void*, void*, Word);
  CLRS_FLINT(void, fmpz_get_ui_array, Word*, Index, void*);
  CLRS_FLINT(int, fmpz_set_str, void*, const char*, int);
  CLRS_FLINT(void, fmpz_ui_pow_ui, void*, Word, Word);
  CLRS_FLINT(void, fmpz_mul, void*, void*, void*);
  CLRS_FLINT(void*, fmpz_mat_entry, void*, Index, Index);
  CLRS_FLINT(Index, fmpz_mat_nrows, void*);
  CLRS_FLINT(Index, fmpz_mat_ncols, void*);
#undef CLRS_FLINT
};

}  // namespace clrs
