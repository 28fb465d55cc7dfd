#pragma once

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/backend/local_solver.hpp"
#include "solver/planner.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// `plan` with its inputs within their bounds, and each value that is not finite replaced by the one a stage
/// before, or by 0.
model::Plan cleaned(const ExactModel& exact, model::Plan plan);

/// See Planner::extend.
void continue_held_stages(const ExactModel& exact, model::Plan& plan);

/// See Planner::repair. `broken` must be clean.
Answer repair_plan(const ExactModel& exact, LocalSolver& solver, const Scales& scales,
                   const model::Plan& broken, model::Random& random);

/// See Planner::first_plan. `resting` is clean, and holds the state at every stage.
Answer find_first_plan(const ExactModel& exact, LocalSolver& solver, const Scales& scales,
                       const model::Plan& resting, model::Random& random);

}  // namespace dempc::solver
