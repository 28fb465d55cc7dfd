#pragma once

#include <array>
#include <vector>

#include "solver/backend/local_solver.hpp"
#include "solver/discrete/plan_evaluator.hpp"
#include "solver/problem/measure_scales.hpp"

namespace dempc::solver::discrete {

/// The Planner's answers for a model in which some inputs have `values`. See there for the calls.
class ValuePlanner {
 public:
  /// It borrows both.
  ValuePlanner(LocalSolver& solver, Scaling& scaling) : solver_(&solver), scaling_(&scaling) {}

  [[nodiscard]] bool settled(Goal goal, const model::Situation& situation, const model::Plan& present) const;
  Answer improve(Goal goal, ExactModel& exact, const model::Situation& situation, const model::Plan& present,
                 model::Random& random);
  Answer nearest(Goal goal, ExactModel& exact, const model::Plan& present, const model::Plan& target);
  /// A plan whose values no longer fit has no near one, so the cheapest takes its place.
  Answer repair(ExactModel& exact, const model::Plan& broken, model::Random& random);

 private:
  SearchObjective objective_for(Goal goal, const ExactModel& exact, const model::Plan& present);

  LocalSolver* solver_;
  Scaling* scaling_;
  std::array<std::vector<double>, 3> searched_;  ///< by goal: the situation and the answer of the last search
};

}  // namespace dempc::solver::discrete
