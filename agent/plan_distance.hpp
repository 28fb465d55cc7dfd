#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "model/plan.hpp"
#include "solver/problem/scales.hpp"

namespace dempc::agent {

/// The solver's scales follow the moves of one agent alone. For the way between two plans each must cover
/// that way, and must not be so far above the plans that a solve misses the tolerance between agents, whose
/// unit is 1.
inline solver::Scales scales_between(const model::Plan& from, const model::Plan& to, solver::Scales scales) {
  for (std::size_t variable = 0; variable < from.variables(); ++variable) {
    double way = 0;
    double size = 1;
    for (std::size_t stage = 0; stage <= from.horizon(); ++stage) {
      way = std::max(way, std::abs(to(variable, stage) - from(variable, stage)));
      size = std::max(size, std::abs(to(variable, stage)) + std::abs(from(variable, stage)));
    }
    scales.variables[variable] = std::clamp(scales.variables[variable], way, size);
  }
  return scales;
}

/// Euclidean, in units of the variables' scales.
inline double distance(const model::Plan& one, const model::Plan& other, const solver::Scales& scales) {
  double sum = 0;
  for (std::size_t variable = 0; variable < one.variables(); ++variable) {
    for (std::size_t stage = 0; stage <= one.horizon(); ++stage) {
      sum += std::pow((one(variable, stage) - other(variable, stage)) / scales.variables[variable], 2);
    }
  }
  return std::sqrt(sum);
}

}  // namespace dempc::agent
