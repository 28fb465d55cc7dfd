#include "solver/search/repair.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "solver/problem/rollouts.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/hard_models_test.cpp and planner_test.cpp check the
// search as a whole.

/// A plan replaces the one that violates least only if it is better by this part.
constexpr double least_relief = 1e-3;
/// Random starts of a repair,
constexpr std::size_t repair_starts = 3;
/// and of the search for a first plan.
constexpr std::size_t first_plan_starts = 16;
/// The part of `feasibility_tolerance` within which an agent may simply stay where it is.
constexpr double resting_tolerance = 0.1;

/// The goal that lets stage H move.
Goal open_goal(const ExactModel& exact) {
  return goals_of(exact.model().source->terminal).front();
}

/// Solves for feasible plans near a target, and keeps the one that violates least.
class Restoration {
 public:
  Restoration(const ExactModel& exact, LocalSolver& solver, const Scales& scales, const model::Plan& target,
              double input_weight)
      : exact_(&exact), solver_(&solver), scales_(&scales), target_(&target), input_weight_(input_weight) {}

  void solve_from(Goal goal, const model::Plan& start) {
    if (done_) {
      return;
    }
    SolveRequest request = solver_->request(goal, start, *scales_);
    request.target = target_;
    request.input_weight = input_weight_;
    request.least_violation = goal != Goal::trajectory;
    request.speculative = answer_.plan.has_value();
    const Attempt attempt = solver_->solve(*exact_, request, false, result_);
    const Status status = attempt.result.status;
    if (status == Status::interrupted) {
      answer_ = {.outcome = Outcome::interrupted, .plan = std::nullopt};
      done_ = true;
    } else if (attempt.feasible()) {
      answer_ = {.outcome = Outcome::solved, .plan = std::move(result_)};
      done_ = true;
    } else if (request.least_violation && std::isfinite(attempt.violation)) {
      // After convergence, all that is still broken is what no input can move.
      done_ = status == Status::converged;
      consider(result_);
    }
  }

  void try_random_starts(std::size_t starts, model::Random& random) {
    if (done_) {
      return;
    }
    const Rollouts rollouts(*exact_, *target_, scales_->variables, starts, random);
    for (std::size_t index = 0; index < starts && !done_; ++index) {
      model::Plan start = *target_;
      for (std::size_t variable = 0; variable < start.variables(); ++variable) {
        const double moved =
            start.stationary_point(variable) + (random.uniform(-1, 1) * scales_->variables[variable]);
        start(variable, start.horizon()) = exact_->clamp(moved, variable, start.horizon());
      }
      rollouts.follow(*exact_, index, scales_->variables, start);
      solve_from(open_goal(*exact_), start);
    }
  }

  Answer answer() && {
    if (answer_.outcome == Outcome::failed) {
      consider(*target_);
    }
    return std::move(answer_);
  }

 private:
  void consider(model::Plan plan) {
    if (!exact_->obeys_dynamics(plan)) {
      exact_->simulate(plan);
    }
    const double violation = exact_->violation(plan);
    if (violation < (1 - least_relief) * least_violation_) {
      least_violation_ = violation;
      answer_ = {.outcome = violation <= feasibility_tolerance ? Outcome::solved : Outcome::violating,
                 .plan = std::move(plan)};
      done_ = done_ || answer_.outcome == Outcome::solved;
    }
  }

  const ExactModel* exact_;
  LocalSolver* solver_;
  const Scales* scales_;
  const model::Plan* target_;
  double input_weight_;
  model::Plan result_;
  Answer answer_;
  double least_violation_ = std::numeric_limits<double>::infinity();
  bool done_ = false;
};

}  // namespace

model::Plan cleaned(const ExactModel& exact, model::Plan plan) {
  for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
    for (std::size_t stage = 0; stage <= plan.horizon(); ++stage) {
      double& value = plan(variable, stage);
      if (!std::isfinite(value)) {
        value = stage > 0 ? plan(variable, stage - 1) : 0;
      }
      if (variable >= exact.model().states) {
        const bool repeats = stage == plan.horizon() && !exact.model().rests();
        value = repeats ? plan(variable, stage - 1) : exact.clamp(value, variable, stage);
      }
    }
  }
  return plan;
}

void continue_held_stages(const ExactModel& exact, model::Plan& plan) {
  const std::size_t horizon = plan.horizon();
  const auto is_held = [&](std::size_t stage) {
    for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
      if (plan(variable, stage) != plan(variable, horizon)) {
        return false;
      }
    }
    return true;
  };
  std::size_t first = horizon - 1;
  while (first > 0 && is_held(first - 1)) {
    --first;
  }
  for (std::size_t input = exact.model().states; input < plan.variables(); ++input) {
    for (std::size_t stage = first; stage < horizon; ++stage) {
      plan(input, stage) = exact.clamp(plan(input, stage), input, stage);
    }
    plan(input, horizon) = plan(input, horizon - 1);
  }
  exact.simulate(plan, first);
  plan = cleaned(exact, std::move(plan));
}

Answer repair_plan(const ExactModel& exact, LocalSolver& solver, const Scales& scales,
                   const model::Plan& broken, model::Random& random) {
  Restoration restoration(exact, solver, scales, broken, 1);
  if (exact.model().rests()) {
    restoration.solve_from(Goal::trajectory, broken);
  }
  restoration.solve_from(open_goal(exact), broken);
  restoration.try_random_starts(repair_starts, random);
  return std::move(restoration).answer();
}

Answer find_first_plan(const ExactModel& exact, LocalSolver& solver, const Scales& scales,
                       const model::Plan& resting, model::Random& random) {
  Restoration restoration(exact, solver, scales, resting, 0);
  restoration.solve_from(open_goal(exact), resting);
  restoration.try_random_starts(first_plan_starts, random);
  Answer answer = std::move(restoration).answer();
  if (answer.outcome == Outcome::solved && answer.plan) {
    // The barrier leaves the plan a little off the state, even where the last input would hold it.
    model::Plan held = resting;
    for (std::size_t input = exact.model().states; input < held.variables(); ++input) {
      std::fill_n(&held(input, 0), held.horizon() + 1, answer.plan->stationary_point(input));
    }
    if (exact.violation(held) <= resting_tolerance * feasibility_tolerance) {
      answer.plan = cleaned(exact, std::move(held));
    }
  }
  return answer;
}

}  // namespace dempc::solver
