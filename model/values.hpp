#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

namespace dempc::model {

/// Of an input's `values`, the nearest to `wanted` among those within the bounds, or else the nearest to the
/// bounds. For an input without `values`, `wanted` within the bounds.
inline double nearest_value(std::span<const double> values, double wanted, double lower, double upper) {
  const auto within = [&](double value) { return std::fmin(std::fmax(value, lower), upper); };
  const auto distance = [&](double value) {
    return std::pair(std::abs(value - within(value)), std::abs(value - within(wanted)));
  };
  return values.empty() ? within(wanted) : *std::ranges::min_element(values, {}, distance);
}

}  // namespace dempc::model
