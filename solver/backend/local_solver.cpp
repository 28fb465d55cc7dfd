#include "solver/backend/local_solver.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>

#include "solver/backend/interior_point.hpp"
#include "solver/backend/ipopt.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/invariance_test.cpp checks that the answers do not
// depend on units.

/// The last width of the cost's corners, as a part of the first.
constexpr double cost_corner_narrowing = 1e-5;
/// The first width of the corners in dynamics and constraints, as a part of Scales::cornered.
constexpr double first_model_corner = 1e-2;
/// Their last width likewise,
constexpr double last_model_corner = 1e-8;
/// but of this scale at most, so that it ends far below `feasibility_tolerance`.
constexpr double largest_cornered_scale = 0.1;
/// A scaled row this near its limit holds a solve that stopped early,
constexpr double early_contact = 1e-2;
/// or one that ran to its end.
constexpr double final_contact = 1e-4;
/// A cautious solve hardly moves its start, which may lie in a narrow passage.
constexpr double cautious_clearance = 1e-6;
/// A repeated solve starts with corners this many times as wide as their last width.
constexpr double sharpening_corner = 100;
/// More than the round-off of a converged solve can explain.
constexpr double gross_violation = 1e3 * feasibility_tolerance;
/// A gain counts from this part of the cost at stake.
constexpr double least_relative_gain = 1e-6;

double exact_cost(const ExactModel& exact, const SolveRequest& request, const model::Plan& plan) {
  const double of_path =
      request.path_weight() > 0 ? request.path_weight() * exact.cost(plan, Goal::trajectory) : 0;
  return request.end_weight() > 0 ? of_path + (request.end_weight() * exact.cost(plan, Goal::stationary))
                                  : of_path;
}

bool was_interrupted(const Attempt& attempt) {
  return attempt.result.status == Status::interrupted;
}

/// From a start that is known to be feasible, an infeasible result is a failure and no answer.
bool has_failed(const Attempt& attempt, bool feasible_start) {
  const Status status = attempt.result.status;
  const bool ended = status == Status::converged || status == Status::infeasible;
  return status == Status::stalled || (ended && feasible_start && !attempt.feasible());
}

/// Replaces an attempt and its plan by a later one, unless that is worse.
bool take_better(const ExactModel& exact, const SolveRequest& request, Attempt next,
                 const model::Plan& next_plan, Attempt& attempt, model::Plan& plan) {
  const bool is_better =
      was_interrupted(next) || (!attempt.feasible() && next.result.status != Status::undefined) ||
      (next.feasible() && (request.target != nullptr ||
                           exact_cost(exact, request, next_plan) <= exact_cost(exact, request, plan)));
  // A plan that is no dearer than an optimal one is optimal too.
  attempt.is_optimal = attempt.is_optimal || next.is_optimal;
  attempt.result.status = next.is_optimal ? next.result.status : attempt.result.status;
  if (is_better) {
    next.is_optimal = attempt.is_optimal;
    next.result.iterations += attempt.result.iterations;
    next.result.non_convex = next.result.non_convex || attempt.result.non_convex;
    attempt = std::move(next);
    plan = was_interrupted(attempt) ? plan : next_plan;
  }
  return is_better;
}

}  // namespace

SolveRequest LocalSolver::request(Goal goal, const model::Plan& start, const Scales& scales) const {
  SolveRequest request;
  request.goal = goal;
  request.start = &start;
  set_scales(request, scales);
  return request;
}

void LocalSolver::set_scales(SolveRequest& request, const Scales& scales) const {
  const double smallest = scales.cornered;
  request.scales = &scales;
  request.cost_scale = scales.cost;
  request.cost_corners = {.first = scales.width, .last = cost_corner_narrowing * scales.width};
  if (settings_.smoothing > 0) {
    request.cost_corners = {.first = std::max(scales.width, settings_.smoothing),
                            .last = settings_.smoothing};
  }
  // An answer has to obey the exact dynamics and constraints, whatever the setting.
  request.model_corners = {.first = first_model_corner * smallest,
                           .last = last_model_corner * std::min(smallest, largest_cornered_scale)};
}

Scales LocalSolver::first_scales(const ExactModel& exact, const model::Plan& start,
                                 const Scales& guessed) const {
  SolveRequest first = request(goals_of(exact.model().source->terminal).front(), start, guessed);
  first.counts_trip = true;
  first.payback = 1;
  first.clearance = 0;
  Problem problem;
  if (!problem.pose(exact, first)) {
    return guessed;
  }
  OptimalityTest test;
  const double cost = test.run(problem).cost;
  problem.find_adjoint();
  return cost > 0 ? problem.fitted_scales(cost, test.step()) : guessed;
}

Attempt LocalSolver::run(model::Backend backend, const ExactModel& exact, const SolveRequest& request,
                         model::Plan& plan) {
  thread_local Problem problem;
  thread_local InteriorPoint interior_point;
  thread_local OptimalityTest test;

  Attempt attempt;
  attempt.violation = std::numeric_limits<double>::infinity();
  if (!problem.pose(exact, request)) {
    attempt.result.status = Status::undefined;
    return attempt;
  }
  attempt.result = backend == model::Backend::structured ? interior_point.solve(problem, interrupted_)
                                                         : solve_with_ipopt(problem, interrupted_);
  const Status status = attempt.result.status;
  if (status == Status::interrupted) {
    return attempt;
  }
  problem.extract(plan);
  attempt.violation = exact.violation(plan);
  attempt.contact = problem.contact(status == Status::outdone ? early_contact : final_contact);
  attempt.cost_scale = problem.cost_scale();
  attempt.prices = problem.prices;
  const bool may_be_mended = !request.speculative && request.left_out.empty() && status != Status::infeasible;
  if (request.target != nullptr || status == Status::outdone || !(attempt.feasible() || may_be_mended)) {
    return attempt;
  }
  attempt.optimality = test.run(problem);
  const double cost_at_hand = problem.cost_at_hand();
  attempt.cost_at_hand = status == Status::converged ? cost_at_hand : 0;
  attempt.is_optimal = attempt.feasible() && judge_.accepts(attempt.optimality, cost_at_hand);
  if (status == Status::converged && attempt.violation > gross_violation && attempt.optimality.is_proved()) {
    return attempt;  // all rows hold, so what is broken is what no input can move
  }
  if (!attempt.is_optimal) {
    attempt.fitted = problem.fitted_scales(attempt.optimality.cost_to_fit(attempt.cost_scale), test.step());
    if (status == Status::stalled && attempt.fitted->variables == request.scales->variables) {
      attempt.fitted.reset();  // it would stall again
    }
  } else if (const double largest = judge_.largest_cost();
             largest > 0 && largest < coarse_scale_ratio * request.scales->cost) {
    // The solve has done without, but the search samples and compares plans by these scales.
    fitted_ = problem.fitted_scales(largest, test.step());
  }
  return attempt;
}

Attempt LocalSolver::run_with_all_constraints(const ExactModel& exact, const SolveRequest& request,
                                              bool feasible_start, model::Plan& plan) {
  Attempt attempt = run(settings_.backend, exact, request, plan);
  if (settings_.backend == model::Backend::structured && feasible_start && has_failed(attempt, true)) {
    SolveRequest cautious = request;
    cautious.cautious = true;
    cautious.clearance = cautious_clearance;
    attempt = run(settings_.backend, exact, cautious, plan);
  }
  return attempt;
}

/// Leaves out the constraints with peers that are not in the way. Nothing if the solve needs them all.
std::optional<Attempt> LocalSolver::run_with_lazy_constraints(const ExactModel& exact, SolveRequest request,
                                                              model::Plan& plan) {
  if (!exact.model().source->is_fenced()) {
    return std::nullopt;
  }
  const model::Plan& start = *request.start;
  lazy_constraints_.begin(exact, start);
  while (!lazy_constraints_.parties().empty()) {
    request.left_out = lazy_constraints_.parties();
    Attempt attempt = run(settings_.backend, exact, request, plan);
    const Status status = attempt.result.status;
    // What fails to beat the cutoff without some constraints does so with them too.
    if (status == Status::outdone || status == Status::interrupted || status == Status::undefined ||
        (status == Status::converged && attempt.feasible())) {
      return attempt;
    }
    if (!lazy_constraints_.add_violated(exact, plan)) {
      if (request.speculative) {
        return attempt;
      }
      break;
    }
  }
  return std::nullopt;
}

Attempt LocalSolver::run_first(const ExactModel& exact, const SolveRequest& request, bool feasible_start,
                               model::Plan& plan) {
  const std::optional<Attempt> lazy = run_with_lazy_constraints(exact, request, plan);
  return lazy ? *lazy : run_with_all_constraints(exact, request, feasible_start, plan);
}

/// Solves again while the answer fails the test of optimality, each time with the scales that its end calls
/// for. The request is left with the last of them, which `scales` holds.
void LocalSolver::refit(const ExactModel& exact, SolveRequest& request, Scales& scales, Attempt& attempt,
                        model::Plan& plan) {
  std::optional<Scales> fitted = attempt.fitted;
  model::Plan next_plan;
  for (int round = 0; round < most_refits && fitted && !attempt.is_optimal && !was_interrupted(attempt);
       ++round) {
    scales = *fitted;
    set_scales(request, scales);
    SolveRequest again = request;
    again.start = attempt.feasible() ? &plan : request.start;
    Attempt next = run_first(exact, again, false, next_plan);
    fitted = next.fitted;
    if (next.is_optimal && next.optimality.is_proved()) {
      fitted_ = scales;
    }
    take_better(exact, request, std::move(next), next_plan, attempt, plan);
  }
}

/// A constant in the cost makes the test of optimality coarse, and a solve is exact to a part of its cost's
/// scale. If far less than that is at hand where it ends, as when its start paid a penalty that its end does
/// not, it is solved again from there.
void LocalSolver::sharpen(const ExactModel& exact, SolveRequest request, Attempt& attempt,
                          model::Plan& plan) {
  constexpr int most_rounds = 3;
  model::Plan sharper;
  request.start = &plan;
  request.cost_corners.first =
      std::min(request.cost_corners.first, sharpening_corner * request.cost_corners.last);
  const auto scale_is_coarse = [&] {
    return attempt.cost_at_hand > 0 && attempt.cost_at_hand < coarse_scale_ratio * attempt.cost_scale;
  };
  for (int round = 0; round < most_rounds && attempt.is_optimal && scale_is_coarse(); ++round) {
    request.cost_scale = attempt.cost_at_hand;
    Attempt next = run_first(exact, request, false, sharper);
    if (next.feasible() && !next.is_optimal &&
        exact_cost(exact, request, sharper) < exact_cost(exact, request, plan)) {
      attempt.is_optimal = false;  // the finer test has seen more
      attempt.fitted = next.fitted;
    }
    if (!take_better(exact, request, std::move(next), sharper, attempt, plan)) {
      return;
    }
  }
}

Attempt LocalSolver::solve(const ExactModel& exact, SolveRequest request, bool feasible_start,
                           model::Plan& plan) {
  const auto began = std::chrono::steady_clock::now();
  model::Plan start;
  if (request.start == &plan) {
    start = plan;
    request.start = &start;
  }
  judge_.begin();
  Attempt attempt = run_first(exact, request, feasible_start, plan);
  // With a plan to fall back on, only an answer that would replace it is worth more work.
  const bool matters =
      !request.speculative || (attempt.feasible() && exact_cost(exact, request, plan) < request.cutoff);
  request.cutoff = HUGE_VAL;
  Scales scales;
  if (matters) {
    refit(exact, request, scales, attempt, plan);
  }
  const bool had_passed = attempt.is_optimal;
  sharpen(exact, request, attempt, plan);
  if (had_passed) {
    refit(exact, request, scales, attempt, plan);
  }
  const bool has_failed_test = attempt.fitted && !attempt.is_optimal;
  if (settings_.backend == model::Backend::structured && !request.speculative && !attempt.is_optimal &&
      (has_failed_test || has_failed(attempt, feasible_start))) {
    ++effort_.fallbacks;
    model::Plan second_plan;
    Attempt second = run(model::Backend::ipopt, exact, request, second_plan);
    take_better(exact, request, std::move(second), second_plan, attempt, plan);
  }
  if (attempt.feasible() && attempt.cost_at_hand > 0) {
    // On a plateau nothing is at hand, but smaller gains are no more use there than elsewhere.
    cost_at_hand_ = std::max(attempt.cost_at_hand, request.scales->cost);
  }
  if (!attempt.prices.empty() && attempt.result.status == Status::converged) {
    effort_.priced.push_back({.plan = plan, .prices = attempt.prices});
  }
  effort_.solve_us.push_back(
      std::chrono::duration<float, std::micro>(std::chrono::steady_clock::now() - began).count());
  return attempt;
}

double LocalSolver::tolerance(double cost, std::size_t stages) const {
  const double size = std::abs(cost);
  const double at_stake =
      cost_at_hand_ > 0 ? std::min(size, cost_at_hand_ * static_cast<double>(stages)) : size;
  return (least_relative_gain * at_stake) + (cost_round_off * size) + (relative_round_off * cost_at_hand_);
}

}  // namespace dempc::solver
