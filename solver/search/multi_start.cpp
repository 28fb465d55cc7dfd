#include "solver/search/multi_start.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/problem/rollouts.hpp"

namespace dempc::solver {
namespace {

constexpr int most_basins = 3;

}  // namespace

MultiStart::MultiStart(const ExactModel& exact, LocalSolver& solver, const Scales& scales, Goal goal,
                       const model::Plan& present, int starts)
    : exact_(&exact),
      solver_(&solver),
      scales_(&scales),
      goal_(goal),
      present_(&present),
      starts_(starts),
      present_feasible_(exact.violation(present) <= feasibility_tolerance),
      present_cost_(exact.cost(present, costed_stages(goal, present.horizon()))),
      to_beat_(present_feasible_ && std::isfinite(present_cost_)
                   ? present_cost_ - cost_tolerance(present_cost_)
                   : std::numeric_limits<double>::infinity()) {}

bool MultiStart::may_solve() const {
  return !interrupted_ && (starts_ == 0 || solves_ < starts_);
}

std::optional<double> MultiStart::solve_from(const model::Plan& start) {
  ++solves_;
  SolveRequest request = solver_->request(goal_, start, *scales_);
  const bool feasible_start = &start == present_ && present_feasible_;
  if (present_feasible_) {
    // A start that leads into a dead end is left early, since there is a plan to fall back on.
    request.violation_price = feasible_start ? 1e7 : 4e2;
  }
  request.bar = to_beat_;
  const Attempt attempt = solver_->solve(*exact_, request, feasible_start, result_);
  const bool outdone = attempt.result.status == Status::outdone;
  const bool dead_end = !outdone && !attempt.feasible();
  interrupted_ = attempt.result.status == Status::interrupted;
  non_convex_ = non_convex_ || attempt.result.non_convex;
  reach_binds_ = reach_binds_ || attempt.contact.path || dead_end;
  constrained_ = constrained_ || attempt.contact.constraint || dead_end;
  if (dead_end) {
    return std::nullopt;
  }
  const double cost = exact_->cost(result_, costed_stages(goal_, result_.horizon()));
  if (!std::isfinite(cost)) {
    return std::nullopt;
  }
  const bool better = attempt.feasible() && cost < to_beat_;
  if (better || !succeeded_) {
    blocked_ = attempt.contact.constraint;
  }
  succeeded_ = true;
  if (better) {
    to_beat_ = cost - cost_tolerance(cost);
    best_ = result_;
  }
  return cost;
}

void MultiStart::explore(StationarySamples& samples, bool reach_binds) {
  const auto descend = [&](const model::Plan& start) {
    if (const auto cost = solve_from(start)) {
      samples.explored(result_, *cost);
    }
  };
  // Where a sample beats the present point, the basin of that point is among the samples too.
  const auto first = samples.most_promising(to_beat_);
  const bool outdone = first && samples.cost_of(*first) < to_beat_ && (!reach_binds || starts_ == 1);
  if (!outdone) {
    descend(*present_);
  }
  for (int basins = 0; basins < std::max(most_basins, starts_) && may_solve(); ++basins) {
    const auto site = samples.most_promising(to_beat_);
    // Points out of reach always look better, and lead back to the same edge.
    if (!site || (reach_binds_ && basins > 0 && !non_convex_ && starts_ == 0)) {
      break;
    }
    start_ = *present_;
    samples.visit(*exact_, *site, start_);
    descend(start_);
  }
  if (outdone && may_solve() && (reach_binds_ || !best_)) {
    descend(*present_);
  }
  constrained_ = constrained_ || samples.forbids_below(to_beat_);
}

void MultiStart::refine() {
  solve_from(*present_);
}

void MultiStart::wander(model::Random& random) {
  int wanted = starts_ - solves_;
  if (starts_ == 0 && (!succeeded_ || (blocked_ && goal_ == Goal::stationary))) {
    wanted = 2;
  } else if (starts_ == 0) {
    wanted = goal_ == Goal::trajectory && (non_convex_ || blocked_) ? 1 : 0;
  }
  if (wanted <= 0 || interrupted_) {
    return;
  }
  const Rollouts rollouts(*exact_, *present_, static_cast<std::size_t>(wanted), random);
  for (std::size_t index = 0; index < rollouts.size() && !interrupted_; ++index) {
    start_ = best();
    for (std::size_t state = 0; state < exact_->model().states && goal_ == Goal::stationary; ++state) {
      const double moved =
          start_.stationary_point(state) + (random.uniform(-0.5, 0.5) * scales_->variables[state]);
      start_(state, start_.horizon()) = exact_->clamp(moved, state, start_.horizon());
    }
    rollouts.follow(*exact_, index, scales_->variables, start_);
    solve_from(start_);
  }
}

void MultiStart::hasten() {
  if (!best_ || goal_ != Goal::stationary || interrupted_) {
    return;
  }
  bool moved = false;
  start_ = *best_;
  for (std::size_t variable = 0; variable < start_.variables(); ++variable) {
    const double point = start_.stationary_point(variable);
    moved =
        moved || std::abs(point - present_->stationary_point(variable)) > 1e-2 * scales_->variables[variable];
    std::fill_n(&start_(variable, 0), start_.horizon(), point);
  }
  if (!moved) {
    return;
  }
  SolveRequest request = solver_->request(Goal::trajectory, *best_, *scales_);
  request.target = &start_;
  request.input_weight = 0.05;
  const Attempt attempt = solver_->solve(*exact_, request, false, result_);
  interrupted_ = attempt.result.status == Status::interrupted;
  if (attempt.feasible()) {
    best_ = result_;
  }
}

Outcome MultiStart::outcome() const {
  if (interrupted_) {
    return Outcome::interrupted;
  }
  if (best_) {
    return Outcome::solved;
  }
  return succeeded_ ? Outcome::no_better : Outcome::failed;
}

}  // namespace dempc::solver
