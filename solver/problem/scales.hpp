#pragma once

#include <span>
#include <vector>

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// How far each variable typically moves from the state of `present`.
std::vector<double> variable_scales(const ExactModel& exact, const model::Plan& present);

/// How far the finite `costs` typically lie from their median; 0 if they are all the same.
double cost_spread(std::span<const double> costs);

/// The width at which rounded corners change the cost by a small part of its `spread`, over `points` (as
/// for ExactModel::evaluate_points) with the exact `costs`. The search starts from `guess`.
double corner_width(const ExactModel& exact, std::span<const double> points, std::span<const double> costs,
                    double spread, double guess);

}  // namespace dempc::solver
