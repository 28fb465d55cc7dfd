#include "solver/joint/schur_complement.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace dempc::solver::joint {
namespace {

/// Products that share one pass over the matrix. subtract_batch is written out for this number.
constexpr std::size_t batch = 4;

/// Each entry is rounded alike at any width of the processor's vectors.
[[gnu::always_inline]] inline void subtract_batch(double* matrix, const SchurComplement::Outer* four,
                                                  std::size_t rows) {
  const double* __restrict a = four[0].entries;
  const double* __restrict b = four[1].entries;
  const double* __restrict c = four[2].entries;
  const double* __restrict d = four[3].entries;
  for (std::size_t index = 1; index < rows; ++index) {
    double* __restrict row = matrix + SchurComplement::entries_for(index);
    const double of_a = four[0].weight * a[index];
    const double of_b = four[1].weight * b[index];
    const double of_c = four[2].weight * c[index];
    const double of_d = four[3].weight * d[index];
    if (of_a == 0 && of_b == 0 && of_c == 0 && of_d == 0) {
      continue;
    }
    for (std::size_t column = 0; column <= index; ++column) {
      row[column] -= ((of_a * a[column]) + (of_b * b[column])) + ((of_c * c[column]) + (of_d * d[column]));
    }
  }
}

#ifdef __x86_64__
[[gnu::target("avx2")]] void subtract_batch_widely(double* matrix, const SchurComplement::Outer* four,
                                                   std::size_t rows) {
  subtract_batch(matrix, four, rows);
}
#endif

void subtract_some(double* matrix, std::span<const SchurComplement::Outer> some) {
  std::array<SchurComplement::Outer, batch> four;
  four.fill({.entries = some.back().entries});
  std::ranges::copy(some, four.begin());
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) {
    subtract_batch_widely(matrix, four.data(), some.back().length);
    return;
  }
#endif
  subtract_batch(matrix, four.data(), some.back().length);
}

}  // namespace

void SchurComplement::add(std::span<const double> other, std::span<const std::size_t> places) {
  if (places.back() + 1 == places.size() && std::ranges::is_sorted(places)) {
    std::ranges::transform(other, entries_, entries_.begin(), std::plus<>());
    return;
  }
  const double* entry = other.data();
  for (std::size_t index = 0; index < places.size(); ++index) {
    for (const std::size_t column : places.first(index + 1)) {
      row(std::max(places[index], column))[std::min(places[index], column)] += *entry++;
    }
  }
}

void SchurComplement::subtract(std::span<const Outer> products) {
  while (!products.empty()) {
    const std::size_t count = std::min(batch, products.size());
    subtract_some(entries_.data(), products.last(count));
    products = products.first(products.size() - count);
  }
}

bool SchurComplement::eliminate(std::size_t first, std::size_t end, double sign) {
  std::array<Outer, batch> pivots;
  while (end > first) {
    const std::size_t rest = end - std::min(batch, end - first);
    for (std::size_t pivot = end; pivot-- > rest;) {
      const double* source = row(pivot);
      if (!(sign * source[pivot] > 0)) {
        return false;
      }
      const double inverse = 1 / source[pivot];
      pivots.at(pivot - rest) = {.entries = source, .length = rest, .weight = inverse};
      for (std::size_t other = rest; other < pivot; ++other) {
        const double multiplier = source[other] * inverse;
        double* target = row(other);
        for (std::size_t column = 0; column <= other; ++column) {
          target[column] -= multiplier * source[column];
        }
      }
    }
    subtract(std::span(pivots).first(end - rest));
    end = rest;
  }
  return true;
}

void SchurComplement::substitute(std::size_t first, std::span<double> z) const {
  for (std::size_t pivot = first; pivot < z.size(); ++pivot) {
    const double* entries = row(pivot);
    z[pivot] = -std::transform_reduce(entries, entries + pivot, z.begin(), 0.0) / entries[pivot];
  }
}

}  // namespace dempc::solver::joint
