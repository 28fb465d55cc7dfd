#pragma once

#include <span>

#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// Moves each of `points` (as for ExactModel::evaluate_points) to a stationary point near it, within the
/// bounds of stage H, by Gauss-Newton steps of least scaled length. A point that finds none becomes NaN.
void bring_to_rest(const ExactModel& exact, std::span<const double> scales, std::span<double> points);

}  // namespace dempc::solver
