// Word arithmetic with carries. GCC's code for 128-bit integers takes two to three times as long
// as these few x86 instructions.
#pragma once

#include "layout.hpp"

#define CLRS_ALWAYS __attribute__((always_inline))
#define CLRS_INLINE inline CLRS_ALWAYS

#if defined(__x86_64__) && !defined(CLRS_NO_ASSEMBLY)
#define CLRS_ASSEMBLY 1
#else
#define CLRS_ASSEMBLY 0
#endif

namespace clrs {

using Wide = unsigned __int128;

// (high, middle, low) += a b
CLRS_INLINE void multiply_add(Word a, const Word& b, Word& low, Word& middle, Word& high) {
#if CLRS_ASSEMBLY
  asm("mulq %4; addq %%rax, %0; adcq %%rdx, %1; adcq $0, %2"
      : "+r"(low), "+r"(middle), "+r"(high), "+a"(a)
      : "m"(b)
      : "rdx", "cc");
#else
  const Wide product = Wide(a) * b, sum = ((Wide(middle) << 64) | low) + product;
  high += sum < product, middle = Word(sum >> 64), low = Word(sum);
#endif
}

// The low word of (high, low) >> bits, for bits < 64.
CLRS_INLINE Word shift_right(Word high, Word low, unsigned bits) {
#if CLRS_ASSEMBLY
  asm("shrdq %%cl, %1, %0" : "+r"(low) : "r"(high), "c"(bits) : "cc");
  return low;
#else
  return (low >> bits) | ((high << 1) << (63 - bits));
#endif
}

// The high word of (high, low) << bits, for bits < 64.
CLRS_INLINE Word shift_left(Word high, Word low, unsigned bits) {
#if CLRS_ASSEMBLY
  asm("shldq %%cl, %1, %0" : "+r"(high) : "r"(low), "c"(bits) : "cc");
  return high;
#else
  return (high << bits) | ((low >> 1) >> (63 - bits));
#endif
}

// sum += term + carry, where the carry in and out is a mask of all zeros or all ones.
CLRS_INLINE void add_with_carry(Word& sum, Word term, Word& carry) {
#if CLRS_ASSEMBLY
  asm("negq %1; adcq %2, %0; sbbq %1, %1" : "+r"(sum), "+&r"(carry) : "r"(term) : "cc");
#else
  const Wide total = Wide(sum) + term + (carry & 1);
  sum = Word(total), carry = -Word(total >> 64);
#endif
}

}  // namespace clrs
