#pragma once

#include <optional>
#include <utility>

#include "model/plan.hpp"
#include "model/scenario.hpp"
#include "solver/backend/lazy_constraints.hpp"
#include "solver/backend/optimality.hpp"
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
  double cost_scale = 1;  ///< see Problem
  double cost_at_hand = 0;
  std::vector<double> prices;
  Optimality optimality;         ///< not tested where a target takes the place of the cost
  bool is_optimal = false;       ///< it is feasible, and has passed that test
  std::optional<Scales> fitted;  ///< otherwise: the scales that its end calls for

  [[nodiscard]] bool feasible() const { return violation <= feasibility_tolerance; }
};

/// Runs single solves on the chosen back end, and tests their answers. One that fails is solved again: with a
/// low barrier, with fitted scales, and then by Ipopt.
class LocalSolver {
 public:
  LocalSolver(const model::SolverSettings& settings, Interrupt interrupted)
      : settings_(settings), interrupted_(std::move(interrupted)) {}

  /// A request with the corners' widths that suit `scales` and the settings.
  [[nodiscard]] SolveRequest request(Goal goal, const model::Plan& start, const Scales& scales) const;

  /// From a start that is known to be feasible, an infeasible result is a failure and no answer.
  Attempt solve(const ExactModel& exact, SolveRequest request, bool feasible_start, model::Plan& plan);

  /// `guessed`, fitted to the first Newton step from `start`.
  [[nodiscard]] Scales first_scales(const ExactModel& exact, const model::Plan& start,
                                    const Scales& guessed) const;

  /// See Planner::tolerance. `cost` is that of `stages` stages.
  [[nodiscard]] double tolerance(double cost, std::size_t stages) const;
  [[nodiscard]] double cost_at_hand() const { return cost_at_hand_; }

  [[nodiscard]] bool out_of_time() const { return interrupted_ && interrupted_(); }
  /// The scales under which a solve has passed the test after failing it under the request's, if one has.
  std::optional<Scales> take_fitted_scales() { return std::exchange(fitted_, std::nullopt); }
  Effort take_effort() { return std::exchange(effort_, {}); }

 private:
  Attempt run(model::Backend backend, const ExactModel& exact, const SolveRequest& request,
              model::Plan& plan);
  Attempt run_with_all_constraints(const ExactModel& exact, const SolveRequest& request, bool feasible_start,
                                   model::Plan& plan);
  /// The request's start must not be `plan`.
  std::optional<Attempt> run_with_lazy_constraints(const ExactModel& exact, SolveRequest request,
                                                   model::Plan& plan);
  void set_scales(SolveRequest& request, const Scales& scales) const;
  Attempt run_first(const ExactModel& exact, const SolveRequest& request, bool feasible_start,
                    model::Plan& plan);
  void refit(const ExactModel& exact, SolveRequest& request, Scales& scales, Attempt& attempt,
             model::Plan& plan);
  void sharpen(const ExactModel& exact, SolveRequest request, Attempt& attempt, model::Plan& plan);

  model::SolverSettings settings_;
  Interrupt interrupted_;
  Effort effort_;
  LazyConstraints lazy_constraints_;
  OptimalityJudge judge_;
  std::optional<Scales> fitted_;
  double cost_at_hand_ = 0;
};

}  // namespace dempc::solver
