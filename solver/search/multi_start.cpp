#include "solver/search/multi_start.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "solver/problem/rollouts.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/hard_models_test.cpp and planner_test.cpp check the
// search as a whole.

/// The highest penalty weight from a feasible start, whose answer must be feasible too.
constexpr double feasible_start_penalty = 1e7;
/// From any other, while there is a plan to fall back on. It is low, so that a dead end is left early.
constexpr double speculative_penalty = 4e2;
/// With a loose end, where the cost counts `loose_end_weight` times.
constexpr double loose_end_penalty = 1e9;
/// The part of the cost's scale by which a loose end may be dearer, as the solver's noise.
constexpr double loose_end_noise = 1e-8;
/// A random start ends within this part of each scale from the best stationary point.
constexpr double random_end_spread = 0.5;
/// A start of a wide search pays if it gains this many times the tolerance.
constexpr double worthwhile_gain = 100;
/// Of the inputs against the states, for a path that arrives early.
constexpr double early_arrival_input_weight = 0.05;

/// That one search solves from.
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
      present_cost_(exact.cost(present, goal)),
      best_cost_(present_feasible_ && std::isfinite(present_cost_) ? present_cost_ : HUGE_VAL) {}

double MultiStart::tolerance(double cost, Goal goal) const {
  return solver_->tolerance(cost, stages_of(span_of(goal), present_->horizon()).count);
}

double MultiStart::to_beat() const {
  return std::isfinite(best_cost_) ? best_cost_ - tolerance(best_cost_, goal_) : best_cost_;
}

double MultiStart::cost_reached() const {
  const std::size_t horizon = present_->horizon();
  // A free plan may empty its stores in the last stages, which makes those look cheap.
  return goal_ == Goal::free
             ? std::max(exact_->stage_cost(best(), horizon / 2), exact_->stage_cost(best(), horizon - 1))
             : exact_->stage_cost(best(), horizon);
}

bool MultiStart::ends_elsewhere(const model::Plan& plan) const {
  for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
    if (std::abs(plan.stationary_point(variable) - present_->stationary_point(variable)) >
        noticeable_move * scales_->variables[variable]) {
      return true;
    }
  }
  return false;
}

/// Solves from `result_`, and puts the answer there: for a good path to its stationary point, or for the
/// point and the path together.
bool MultiStart::solve_for_trip(Goal goal) {
  const model::Plan start = result_;
  SolveRequest request = solver_->request(goal, start, *scales_);
  request.counts_trip = goal == Goal::stationary;
  request.highest_penalty_weight = feasible_start_penalty;
  request.speculative = true;
  const Attempt attempt = solver_->solve(*exact_, request, true, result_);
  interrupted_ = attempt.result.status == Status::interrupted;
  if (!attempt.feasible()) {
    result_ = start;
  }
  return attempt.feasible();
}

/// The stationary point in `result_` was chosen as if the way there were free. If it is too dear, `result_`
/// becomes the best compromise. False if that is not worth its trip either.
bool MultiStart::make_worth_the_trip() {
  // Past a soft limit the shortest move can be dear, and a step later the same point may be had for nothing.
  const bool has_penalties = exact_->model().path_cost.slacks() > 0;
  if (!present_feasible_ || (!has_penalties && !ends_elsewhere(result_))) {
    return true;
  }
  const double present_path = exact_->cost(*present_, Goal::trajectory);
  const auto repaid_within = [&](double samples) {
    const double gain = present_cost_ - exact_->cost(result_, Goal::stationary);
    return !(exact_->cost(result_, Goal::trajectory) - present_path > samples * gain);
  };
  const double patience = has_penalties ? static_cast<double>(present_->horizon()) : payback_samples;
  if (repaid_within(patience) || (solve_for_trip(Goal::trajectory) && repaid_within(patience))) {
    return true;
  }
  if (!interrupted_) {
    solve_for_trip(Goal::stationary);
  }
  return repaid_within(payback_samples);
}

bool MultiStart::may_solve() const {
  return !interrupted_ && (starts_ == 0 || solves_ < starts_);
}

SolveRequest MultiStart::request_from(const model::Plan& start, bool feasible_start) const {
  SolveRequest request = solver_->request(goal_, start, *scales_);
  if (present_feasible_) {
    // A start that leads into a dead end is left early, since there is a plan to fall back on.
    request.highest_penalty_weight = feasible_start ? feasible_start_penalty : speculative_penalty;
    request.speculative = !feasible_start;
  }
  // Only a solve that runs to its end shows that the present plan is optimal, and gives prices.
  const bool runs_to_end = feasible_start && (!best_ || !exact_->model().source->probes.empty());
  request.cutoff = runs_to_end ? HUGE_VAL : to_beat();
  return request;
}

std::optional<double> MultiStart::solve_from(const model::Plan& start) {
  ++solves_;
  const bool feasible_start = &start == present_ && present_feasible_;
  const Attempt attempt =
      solver_->solve(*exact_, request_from(start, feasible_start), feasible_start, result_);
  const bool outdone = attempt.result.status == Status::outdone;
  const bool dead_end = !outdone && !attempt.feasible();
  interrupted_ = attempt.result.status == Status::interrupted;
  non_convex_ = non_convex_ || attempt.result.non_convex;
  reach_binds_ = reach_binds_ || attempt.contact.path || dead_end;
  constrained_ = constrained_ || attempt.contact.constraint || dead_end;
  if (dead_end) {
    return std::nullopt;
  }
  double cost = exact_->cost(result_, goal_);
  if (!std::isfinite(cost)) {
    return std::nullopt;
  }
  bool better = attempt.feasible() && cost < to_beat();
  if (better && goal_ == Goal::stationary) {
    better = make_worth_the_trip();
    cost = exact_->cost(result_, goal_);
    better = better && cost < to_beat();
  }
  if (better || !succeeded_) {
    blocked_ = attempt.contact.constraint;
  }
  succeeded_ = true;
  if (better || (!best_ && (feasible_start || cost <= present_cost_ + tolerance(present_cost_, goal_)))) {
    is_optimal_ = attempt.is_optimal || (is_optimal_ && !better);
  }
  if (better) {
    best_cost_ = cost;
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
  const auto first = samples.most_promising(to_beat());
  const bool outdone = first && samples.cost_of(*first) < to_beat() && (!reach_binds || starts_ == 1);
  if (!outdone) {
    descend(*present_);
  }
  for (int basins = 0; basins < std::max(most_basins, starts_) && may_solve(); ++basins) {
    const auto site = samples.most_promising(to_beat());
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
  constrained_ = constrained_ || samples.forbids_below(to_beat());
}

void MultiStart::refine() {
  solve_from(*present_);
}

void MultiStart::try_basins(StationarySamples& samples, const Scales& scales) {
  const Scales* usual = std::exchange(scales_, &scales);
  const double before = best_cost_;
  samples.explored(best(), -HUGE_VAL);
  for (int basins = 0; basins < std::max(most_basins - 1, starts_ / 2) && may_solve(); ++basins) {
    const auto site = samples.most_promising(cost_reached());
    if (!site) {
      break;
    }
    start_ = *present_;
    samples.visit(*exact_, *site, start_);
    if (solve_from(start_)) {
      samples.explored(result_, -HUGE_VAL);
    }
  }
  scales_ = usual;
  if (usual != &scales && best_cost_ < before && !interrupted_) {
    start_ = best();
    solve_from(start_);
  }
}

void MultiStart::solve_from_rollout(const Rollouts& rollouts, std::size_t index, model::Random& random) {
  start_ = best();
  for (std::size_t state = 0; state < exact_->model().states && goal_ != Goal::trajectory; ++state) {
    const double moved = start_.stationary_point(state) +
                         (random.uniform(-random_end_spread, random_end_spread) * scales_->variables[state]);
    start_(state, start_.horizon()) = exact_->clamp(moved, state, start_.horizon());
  }
  rollouts.follow(*exact_, index, scales_->variables, start_);
  solve_from(start_);
}

bool MultiStart::search_widely(StationarySamples& samples, model::Random& random) {
  // As docs/solver.md states them; no tuning is on record.
  constexpr std::size_t most_starts = 48;
  constexpr std::size_t starts_without_gain = 16;
  const Rollouts rollouts(*exact_, *present_, scales_->variables, most_starts, random);
  bool paid = false;
  for (std::size_t index = 0, idle = 0; index < most_starts && idle < starts_without_gain && !interrupted_;
       ++index) {
    const double before = best_cost_;
    // Every other start ends at a sample that is cheaper than the best so far, while there is one.
    if (const auto site = goal_ != Goal::trajectory && index % 2 == 0
                              ? samples.random_below(cost_reached(), random)
                              : std::nullopt) {
      start_ = *present_;
      samples.visit(*exact_, *site, start_);
      solve_from(start_);
    } else {
      solve_from_rollout(rollouts, index, random);
    }
    const bool pays = best_cost_ < before - (worthwhile_gain * tolerance(best_cost_, goal_));
    idle = pays ? 0 : idle + 1;
    paid = paid || pays;
  }
  return paid;
}

void MultiStart::try_random_starts(model::Random& random) {
  int wanted = starts_ - solves_;
  if (starts_ == 0 && (!succeeded_ || (blocked_ && goal_ == Goal::stationary))) {
    wanted = 2;
  } else if (starts_ == 0) {
    wanted = goal_ != Goal::stationary && (non_convex_ || blocked_) ? 1 : 0;
  }
  if (wanted <= 0 || interrupted_) {
    return;
  }
  const Rollouts rollouts(*exact_, *present_, scales_->variables, static_cast<std::size_t>(wanted), random);
  for (std::size_t index = 0; index < rollouts.size() && !interrupted_; ++index) {
    solve_from_rollout(rollouts, index, random);
  }
}

void MultiStart::break_tie() {
  if (interrupted_ || !std::isfinite(best_cost_)) {
    return;
  }
  SolveRequest request = solver_->request(Goal::trajectory, best(), *scales_);
  request.loose_end = true;
  request.highest_penalty_weight = loose_end_penalty;
  const Attempt attempt = solver_->solve(*exact_, request, true, result_);
  interrupted_ = attempt.result.status == Status::interrupted;
  if (!attempt.feasible()) {
    return;
  }
  const double end_cost = exact_->cost(*present_, Goal::stationary);
  const double loss = exact_->cost(result_, Goal::stationary) - end_cost -
                      tolerance(end_cost, Goal::stationary) - (loose_end_noise * attempt.cost_scale);
  const double cost = exact_->cost(result_, Goal::trajectory);
  if (cost + (loose_end_weight * std::max(loss, 0.0)) < to_beat()) {
    best_cost_ = cost;
    best_ = result_;
  }
}

void MultiStart::reach_end_early() {
  if (!best_ || goal_ != Goal::stationary || interrupted_ || !ends_elsewhere(*best_)) {
    return;
  }
  start_ = *best_;
  for (std::size_t variable = 0; variable < start_.variables(); ++variable) {
    std::fill_n(&start_(variable, 0), start_.horizon(), best_->stationary_point(variable));
  }
  SolveRequest request = solver_->request(Goal::trajectory, *best_, *scales_);
  request.target = &start_;
  request.input_weight = early_arrival_input_weight;
  request.speculative = true;
  const Attempt attempt = solver_->solve(*exact_, request, false, result_);
  interrupted_ = attempt.result.status == Status::interrupted;
  // Haste must not run into a penalty.
  if (attempt.feasible() &&
      (exact_->model().path_cost.slacks() == 0 ||
       exact_->cost(result_, Goal::trajectory) <= exact_->cost(*best_, Goal::trajectory))) {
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
