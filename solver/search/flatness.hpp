#pragma once

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// Whether other stationary points, next to that of `plan`, may cost the same. It is so unless the cost
/// curves upwards along every direction in which the point can move: keeping its rest, and what the peers
/// read of it.
bool end_may_be_flat(const ExactModel& exact, const Scales& scales, const model::Plan& plan);

}  // namespace dempc::solver
