#pragma once

#include <cmath>
#include <cstddef>

#include "model/plan.hpp"
#include "solver/problem/scales.hpp"

namespace dempc::agent {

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
