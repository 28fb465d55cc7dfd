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
/// A gain counts from this part of the cost at stake.
constexpr double least_relative_gain = 1e-6;

}  // namespace

SolveRequest LocalSolver::request(Goal goal, const model::Plan& start, const Scales& scales) const {
  const double smallest = scales.cornered;
  SolveRequest request;
  request.goal = goal;
  request.start = &start;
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
  return request;
}

Attempt LocalSolver::run(model::Backend backend, const ExactModel& exact, const SolveRequest& request,
                         model::Plan& plan) const {
  thread_local Problem problem;
  thread_local InteriorPoint interior_point;

  Attempt attempt;
  attempt.violation = std::numeric_limits<double>::infinity();
  if (!problem.pose(exact, request)) {
    attempt.result.status = Status::undefined;
    return attempt;
  }
  attempt.result = backend == model::Backend::structured ? interior_point.solve(problem, interrupted_)
                                                         : solve_with_ipopt(problem, interrupted_);
  if (attempt.result.status != Status::interrupted) {
    problem.extract(plan);
    attempt.violation = exact.violation(plan);
    attempt.contact =
        problem.contact(attempt.result.status == Status::outdone ? early_contact : final_contact);
    attempt.cost_scale = problem.cost_scale();
    attempt.prices = problem.prices;
    attempt.cost_at_hand = attempt.result.status == Status::converged ? problem.cost_at_hand() : 0;
  }
  return attempt;
}

Attempt LocalSolver::run_with_fallbacks(const ExactModel& exact, const SolveRequest& request,
                                        bool feasible_start, model::Plan& plan) {
  Attempt attempt = run(settings_.backend, exact, request, plan);
  if (settings_.backend == model::Backend::structured) {
    const auto failed = [&] {
      const Status status = attempt.result.status;
      const bool ended = status == Status::converged || status == Status::infeasible;
      return status == Status::stalled || (ended && feasible_start && !attempt.feasible());
    };
    if (feasible_start && failed()) {
      SolveRequest cautious = request;
      cautious.cautious = true;
      cautious.clearance = cautious_clearance;
      attempt = run(settings_.backend, exact, cautious, plan);
    }
    if (failed() && !request.speculative) {
      ++effort_.fallbacks;
      thread_local model::Plan second_plan;
      const Attempt second = run(model::Backend::ipopt, exact, request, second_plan);
      if (second.feasible() || !attempt.feasible() || second.result.status == Status::interrupted) {
        attempt = second;
        plan = second_plan;
      }
    }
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

Attempt LocalSolver::run_first(const ExactModel& exact, SolveRequest request, bool feasible_start,
                               model::Plan& plan) {
  model::Plan start;
  if (exact.model().source->is_fenced()) {
    start = *request.start;  // it may be `plan` itself, which a lazy solve overwrites
    request.start = &start;
  }
  const std::optional<Attempt> lazy = run_with_lazy_constraints(exact, request, plan);
  return lazy ? *lazy : run_with_fallbacks(exact, request, feasible_start, plan);
}

/// A solve is exact to a part of its cost's scale. If far less than that is at hand where it ends, as when
/// its start paid a penalty that its end does not, it is solved again from there.
void LocalSolver::sharpen(const ExactModel& exact, SolveRequest request, Attempt& attempt,
                          model::Plan& plan) {
  constexpr int most_rounds = 3;
  const auto cost_of = [&](const model::Plan& one) {
    const double of_path =
        request.path_weight() > 0 ? request.path_weight() * exact.cost(one, Goal::trajectory) : 0;
    return request.end_weight() > 0 ? of_path + (request.end_weight() * exact.cost(one, Goal::stationary))
                                    : of_path;
  };
  model::Plan sharper;
  request.start = &plan;
  request.cost_corners.first =
      std::min(request.cost_corners.first, sharpening_corner * request.cost_corners.last);
  request.cutoff = HUGE_VAL;
  const auto scale_is_coarse = [&] {
    return attempt.cost_at_hand > 0 && attempt.cost_at_hand < coarse_scale_ratio * attempt.cost_scale;
  };
  for (int round = 0; round < most_rounds && attempt.feasible() && scale_is_coarse(); ++round) {
    request.cost_scale = attempt.cost_at_hand;
    const std::optional<Attempt> lazy = run_with_lazy_constraints(exact, request, sharper);
    Attempt next = lazy ? *lazy : run(settings_.backend, exact, request, sharper);
    if (next.result.status == Status::interrupted) {
      attempt = next;
    }
    if (!next.feasible() || !(cost_of(sharper) <= cost_of(plan))) {
      return;
    }
    next.result.iterations += attempt.result.iterations;
    next.result.non_convex = next.result.non_convex || attempt.result.non_convex;
    attempt = next;
    plan = sharper;
  }
}

Attempt LocalSolver::solve(const ExactModel& exact, const SolveRequest& request, bool feasible_start,
                           model::Plan& plan) {
  const auto began = std::chrono::steady_clock::now();
  Attempt attempt = run_first(exact, request, feasible_start, plan);
  sharpen(exact, request, attempt, plan);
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
