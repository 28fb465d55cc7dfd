#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>

// Elementary functions on vectors of doubles, within 2 ulp. They use only operations that IEEE 754 defines
// exactly, so every vector width gives the same bits. All are inlined by force, because they must be compiled
// for the instruction set of their caller.

namespace dempc::model::simd {

using Double2 = double __attribute__((vector_size(16)));
using Double4 = double __attribute__((vector_size(32)));

template <class V>
constexpr std::size_t width = sizeof(V) / sizeof(double);

/// Integers of the size of V, as its comparisons give them.
template <class V>
using Bits = decltype(V{} < V{});

/// Adding this rounds a number to an integer, which then stands in the low bits.
constexpr double rounder = 0x1.8p52;
/// ln 2 in two parts; the first is short enough for its multiples to be exact.
constexpr double ln2_high = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
constexpr double ln2_low = 0x1.a39ef35793c76p-33;

template <class V>
[[gnu::always_inline]] inline V broadcast(double value) {
  return value - V{};
}

template <class V>
[[gnu::always_inline]] inline Bits<V> to_bits(V x) {
  return __builtin_bit_cast(Bits<V>, x);
}

template <class V>
[[gnu::always_inline]] inline V from_bits(Bits<V> bits) {
  return __builtin_bit_cast(V, bits);
}

template <class V>
[[gnu::always_inline]] inline V abs(V x) {
  return from_bits<V>(to_bits(x) & INT64_MAX);
}

template <class V>
[[gnu::always_inline]] inline V sqrt(V x) {
  std::array<double, width<V>> values{};
  __builtin_memcpy(values.data(), &x, sizeof x);
  for (double& value : values) {
    value = std::sqrt(value);
  }
  return __builtin_bit_cast(V, values);
}

template <class V>
[[gnu::always_inline]] inline bool all(Bits<V> mask) {
  std::int64_t every = mask[0] & mask[1];
  if constexpr (width<V> == 4) {
    every &= mask[2] & mask[3];
  }
  return every != 0;
}

/// c[0] + c[1] x + ..., as two interleaved Horner schemes that the processor can overlap.
template <class V, std::size_t Count>
[[gnu::always_inline]] inline V polynomial(V x, const std::array<double, Count>& c) {
  static_assert(Count % 2 == 0);
  const V square = x * x;
  V even = broadcast<V>(c[Count - 2]);
  V odd = broadcast<V>(c[Count - 1]);
#pragma GCC unroll 8
  for (std::size_t k = Count - 2; k > 0; k -= 2) {
    even = (even * square) + c[k - 2];
    odd = (odd * square) + c[k - 1];
  }
  return even + (x * odd);
}

/// 1 / first!, sign / (first + step)!, sign^2 / (first + 2 step)!, ...
template <std::size_t Count>
consteval std::array<double, Count> taylor(int first, int step, double sign) {
  std::array<double, Count> coefficients{};
  double factorial = 1;
  double numerator = 1;
  int n = 1;
  for (double& coefficient : coefficients) {
    for (; n <= first; ++n) {
      factorial *= n;
    }
    coefficient = numerator / factorial;
    numerator *= sign;
    first += step;
  }
  return coefficients;
}

/// 2^k for a whole k in the range of normal numbers.
template <class V>
[[gnu::always_inline]] inline V power_of_two(V k) {
  return from_bits<V>((to_bits(k + (rounder + 1023)) & 0x7ff) << 52);
}

template <class V>
[[gnu::always_inline]] inline V exp(V x) {
  constexpr auto series = taylor<12>(2, 1, 1);
  x = x < -746.0 ? broadcast<V>(-746) : x;
  x = x > 710.0 ? broadcast<V>(710) : x;
  const V k = ((x * std::numbers::log2e) + rounder) - rounder;
  const V r = (x - (k * ln2_high)) - (k * ln2_low);
  // Scaling in two halves reaches the subnormal numbers and infinity.
  const V half = ((k * 0.5) + rounder) - rounder;
  return (1.0 + (r + (r * r * polynomial(r, series)))) * power_of_two(half) * power_of_two(k - half);
}

/// For normal positive numbers. With x = 2^k (1 + f) and s = f / (2 + f), ln(1 + f) = 2 atanh s.
template <class V>
[[gnu::always_inline]] inline V log(V x) {
  constexpr std::array series{2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,  2.0 / 11,
                              2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
  const V mantissa = from_bits<V>((to_bits(x) & 0xfffffffffffff) | to_bits(broadcast<V>(1)));
  const V exponent = from_bits<V>((to_bits(x) >> 52) | to_bits(broadcast<V>(rounder))) - (rounder + 1023);
  const V f = (mantissa > std::numbers::sqrt2 ? mantissa * 0.5 : mantissa) - 1.0;
  const V k = mantissa > std::numbers::sqrt2 ? exponent + 1.0 : exponent;
  const V s = f / (2.0 + f);
  const V tail = s * s * polynomial(s * s, series);
  return (k * ln2_high) + (f - ((s * (f - tail)) - (k * ln2_low)));
}

constexpr double largest_angle = 1e5;

/// sin(x + quarter_turns pi / 2) for |x| up to `largest_angle`.
template <class V>
[[gnu::always_inline]] inline V sin(V x, int quarter_turns) {
  constexpr auto sine_series = taylor<8>(3, 2, -1);
  constexpr auto cosine_series = taylor<8>(2, 2, -1);
  const V shifted = (x * (2 / std::numbers::pi)) + rounder;
  const V k = shifted - rounder;
  // pi / 2 in three parts, of which the first two have exact multiples.
  const V r = ((x - (k * 0x1.921fb544p0)) - (k * 0x1.0b4611a6p-34)) - (k * 0x1.3198a2e037073p-69);
  const V square = r * r;
  const V sine = r - (r * square * polynomial(square, sine_series));
  const V cosine = 1.0 - (square * polynomial(square, cosine_series));
  const Bits<V> quadrant = (to_bits(shifted) & 3) + quarter_turns;
  const V value = (quadrant & 1) == 0 ? sine : cosine;
  return (quadrant & 2) == 0 ? value : -value;
}

}  // namespace dempc::model::simd
