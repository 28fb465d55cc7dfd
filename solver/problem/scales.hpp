#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "solver/tolerances.hpp"

namespace dempc::solver {

/// The sizes that make a problem's numbers comparable.
struct Scales {
  std::vector<double> variables;    ///< how far each one typically moves
  std::vector<double> constraints;  ///< how far each of the agent's own moves meanwhile; 0 if it does not
  double cost = 1;                  ///< how much the stage cost varies meanwhile, without penalties
  bool cost_varies = false;         ///< otherwise `cost` says nothing
  double width = 1e-2;              ///< of the cost's corners, rounded a little for that range
  double cornered = 1;              ///< the least scale among the variables that corners read
};

/// Whether what was measured under the variables' scales `then` still serves under those of `now`.
inline bool are_alike(std::span<const double> then, std::span<const double> now) {
  return std::ranges::equal(then, now, [](double one, double other) {
    return one < scale_change * other && other < scale_change * one;
  });
}

/// What the tolerance for a quantity is relative to: 1, unless its `scale` is far below 1, or its `size` so
/// large that rounding errors would matter.
inline double unit_of(double scale, double size) {
  // No tuning of either is on record. docs/solver.md states the tolerances that follow.
  constexpr double unit_per_scale = 10;
  constexpr double unit_per_size = 1e-7;
  return (scale > 0 ? std::min(1.0, unit_per_scale * scale) : 1) + (unit_per_size * size);
}

}  // namespace dempc::solver
