// The kernels need IEEE doubles, each operation rounded to nearest as it is written, with gradual
// underflow and no traps. Rounding to an integer by adding a constant depends on it, and so do
// pairs of doubles.
#pragma once

#include <cfenv>
#include <cfloat>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

// CMakeLists.txt overrides such flags. These checks catch what gets past it.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    __FINITE_MATH_ONLY__
#error "clrs needs IEEE arithmetic: build without -ffast-math, -Ofast and the flags that they imply"
#endif
#if FLT_EVAL_METHOD == 2 || FLT_EVAL_METHOD < 0
#error "clrs needs doubles without excess precision: build with -mfpmath=sse, not for the x87"
#endif
static_assert(sizeof(1.0) == 8, "clrs needs doubles: build without -fsingle-precision-constant");

namespace clrs {

// Gives this thread the default floating-point environment, and afterwards the one that it had.
class DefaultFloatingPoint {
 public:
  DefaultFloatingPoint(const DefaultFloatingPoint&) = delete;

#ifdef __x86_64__
  // One register controls all arithmetic on doubles, and is far cheaper to read than <cfenv>.
  DefaultFloatingPoint() : saved_(_mm_getcsr()) {
    if (differs()) _mm_setcsr(kDefault);
  }
  ~DefaultFloatingPoint() {
    if (differs()) _mm_setcsr(saved_);
  }

 private:
  static constexpr unsigned kDefault = 0x1F80, kStatusFlags = 0x3F;

  bool differs() const { return (saved_ & ~kStatusFlags) != kDefault; }

  const unsigned saved_;
#else
  DefaultFloatingPoint() { std::fegetenv(&saved_), std::fesetenv(FE_DFL_ENV); }
  ~DefaultFloatingPoint() { std::fesetenv(&saved_); }

 private:
  std::fenv_t saved_;
#endif
};

}  // namespace clrs
