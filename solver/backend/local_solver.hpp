#pragma once

#include <utility>

#include "model/plan.hpp"
#include "model/scenario.hpp"
#include "solver/planner.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/problem/problem.hpp"
#include "solver/problem/solve_request.hpp"

namespace dempc::solver {

/// A solve's result, checked against the exact model.
struct Attempt {
  Result result;
  double violation = 0;  ///< infinite if the solve gave no plan
  Contact contact;

  [[nodiscard]] bool feasible() const { return violation <= feasibility_tolerance; }
};

/// Runs single solves on the chosen back end, hands failures over to Ipopt, and keeps the count.
class LocalSolver {
 public:
  LocalSolver(const model::SolverSettings& settings, Interrupt interrupted)
      : settings_(settings), interrupted_(std::move(interrupted)) {}

  /// A request with the corners' widths that suit `scales` and the settings.
  [[nodiscard]] SolveRequest request(Goal goal, const model::Plan& start, const Scales& scales) const;

  /// From a start that is known to be feasible, an infeasible result is a failure and no answer.
  Attempt solve(const ExactModel& exact, const SolveRequest& request, bool feasible_start, model::Plan& plan);

  Effort take_effort() { return std::exchange(effort_, {}); }

 private:
  Attempt run(model::Backend backend, const ExactModel& exact, const SolveRequest& request,
              model::Plan& plan) const;

  model::SolverSettings settings_;
  Interrupt interrupted_;
  Effort effort_;
};

}  // namespace dempc::solver
