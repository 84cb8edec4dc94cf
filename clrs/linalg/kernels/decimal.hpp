// The parts of a decimal such as "-2.", ".1E+1" or "+30e-1".
#pragma once

#include <string>

#include "layout.hpp"

namespace clrs {

// Its value is digits * 10^exponent.
struct Decimal {
  std::string digits;
  Index exponent;

  // Whether the text is one, with blanks around it at most and an exponent of at most four digits.
  bool parse(const char* text, Index length) {
    const char *at = text, *end = text + length;
    auto blank = [](char c) { return c == ' ' || c == '\n' || c == '\t'; };
    auto take = [&](char c) { return at < end && *at == c && ++at; };
    auto take_digits = [&] {
      const char* first = at;
      while (at < end && '0' <= *at && *at <= '9') ++at;
      return first;
    };
    while (at < end && blank(*at)) ++at;
    while (at < end && blank(end[-1])) --end;
    const bool negative = !take('+') && take('-');
    digits.assign(negative, '-');
    const char* first = take_digits();
    digits.append(first, at);
    first = take('.') ? take_digits() : at;
    digits.append(first, at);
    exponent = first - at;
    if (digits.size() == std::size_t(negative)) return false;
    if (take('e') || take('E')) {
      const bool down = !take('+') && take('-');
      first = take_digits();
      if (first == at || at - first > 4) return false;
      Index power = 0;
      for (; first < at; ++first) power = 10 * power + (*first - '0');
      exponent += down ? -power : power;
    }
    return at == end;
  }
};

}  // namespace clrs
