#include "solver/joint/interior_point_policy.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/backend/tuning.hpp"
#include "solver/planner.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver::joint {
namespace {

// All figures are of the scaled problem. Those that the local solver has too are in backend/tuning.hpp.

// This group was tuned by trial runs of joint solves. Which scenarios those were is not on record.

/// The first barrier with the multipliers of the last step,
constexpr double warm_barrier = 2e-5;
/// and without them.
constexpr double cold_barrier = 10;
/// The last barrier under `terminal: free`.
constexpr double last_barrier_if_free = 1e-7;
/// The most that a subproblem may leave there.
constexpr double final_residual = 1e-6;
/// A solve starts again if its start calls for a cost's scale this many times as large.
constexpr double rescaling_ratio = 30;
/// The least dual regularisation. Less costs the Schur complements too many digits.
constexpr double least_joint_regularisation = 1e-11;
/// The barrier falls by this factor at a centred point.
constexpr double barrier_fall = 100;
/// Elsewhere, a step of length a takes it to (1 - a)^2 times the mean product of slack and multiplier. That
/// factor is at least this,
constexpr double least_centring = 0.01;
/// and at most this.
constexpr double most_centring = 0.5;
/// The barrier stays above this part of the residual that the step leaves.
constexpr double barrier_per_residual = 1e-3;

// No record says what the others were tuned on. tests/solver/joint checks the decisions that they lead to.

/// The last barrier under `terminal: rest`, where the path's cost counts a thousandth.
constexpr double last_barrier_if_resting = 1e-10;
/// A warm attempt with a shorter step starts again cold.
constexpr double jammed_warm_step = 0.02;
/// The barrier falls more slowly while corners narrow with it.
constexpr double barrier_fall_at_corners = 20;
/// A barrier within this factor of the last one becomes the last one.
constexpr double last_barrier_reach = 3;
/// An attempt that is stuck may count as converged from this barrier down.
constexpr double acceptable_barrier = 1e-6;
/// The first penalty weight of the last attempt.
constexpr double gentle_penalty_weight = 10;
/// The factor by which a penalty weight that binds rises.
constexpr double joint_penalty_rise = 100;
/// A step needs no filter if it predicts a change below this part of the barrier,
constexpr double negligible_change = 1e-2;
/// and leaves a residual below this.
constexpr double negligible_residual = 1e-9;
/// The correction that all subproblems add rises by this factor for each wrong pivot,
constexpr double joint_correction_rise = 8;
/// up to this.
constexpr double largest_joint_correction = 1e15;
/// Above this multiple of `least_curvature` it falls by `damping_factor` with each step. Below, it ends.
constexpr double fading_correction = 100;
/// The factor by which the dual regularisation returns to its usual value.
constexpr double dual_regularisation_rise = 10;

/// Corners narrow while the barrier falls from here to its last value.
constexpr double barrier_of_wide_corners = 1e-3;
constexpr int most_sweeps = 500;     ///< of an attempt
constexpr int most_backtracks = 10;  ///< of a line search
constexpr int most_recoveries = 3;   ///< of an attempt
constexpr int most_widenings = 3;    ///< of the scales, in a solve
constexpr int most_polishes = 3;     ///< further steps for a converged point that fails the exact check

using Kind = Order::Kind;

/// Of a report on a finish.
bool keeps_limits(const Report& report) {
  return !report.has(Report::undefined) &&
         std::max(report.violation, report.overrun) <= feasibility_tolerance;
}

}  // namespace

InteriorPointPolicy::InteriorPointPolicy(bool rests, OptimalityJudge& judge)
    : last_barrier_(rests ? last_barrier_if_resting : last_barrier_if_free), judge_(&judge) {
  judge.begin();
}

Order InteriorPointPolicy::open(const Report& setup, bool whole) {
  order_.whole = whole;
  order_.travelling = setup.has(Report::travelling);
  setup_ = setup;
  if (setup.has(Report::undefined)) {
    return order(Kind::abandon);
  }
  attempt_ = setup.has(Report::cold) ? Attempt::cold : Attempt::warm;
  order_.cost_scale = setup.cost_scale > 0 ? setup.cost_scale : 1;
  return start(Kind::open);
}

Order InteriorPointPolicy::next(const Report& report) {
  ++sweeps_;
  if (order_.tests) {
    return after_testing(report);
  }
  switch (order_.kind) {
    case Kind::open:
    case Kind::start:
    case Kind::resume:
      return after_start(report);
    case Kind::move:
    case Kind::retreat:
      return after_trial(report);
    case Kind::refactor:
    case Kind::recentre:
      filter_.reset(report.residual);
      return report.has(Report::undefined) ? fail_attempt() : after_condensing(report);
    case Kind::solve:
      return report.has(Report::undefined) ? fail_attempt() : after_step(report);
    case Kind::finish:
      return after_finish(report);
    default:
      return order(report.has(Report::undefined) ? Kind::abandon : Kind::commit);
  }
}

Order InteriorPointPolicy::order(Kind kind) {
  order_.kind = kind;
  order_.damping = order_.tests ? test_damping_
                                : correction_ + std::max({creep_damping_, order_.barrier, least_curvature});
  return order_;
}

Order InteriorPointPolicy::start(Kind kind) {
  order_.warm = attempt_ == Attempt::warm;
  cautious_ = attempt_ == Attempt::gentle;
  // From far off, a high barrier keeps the first steps from jamming at a bound, and so does a low penalty
  // weight.
  const double unless_warm = cautious_ ? far_start_barrier : cold_barrier;
  order_.barrier = order_.warm ? warm_barrier : unless_warm;
  order_.penalty_weight = cautious_ ? gentle_penalty_weight : usual_penalty_weight;
  order_.narrowing = 0;
  order_.dual_regularisation = usual_dual_regularisation;
  correction_ = last_correction_ = creep_damping_ = 0;
  sweeps_ = short_steps_ = recoveries_ = 0;
  order_.converged = false;
  here_ = {.flags = Report::undefined};
  return order(kind);
}

Order InteriorPointPolicy::after_start(const Report& report) {
  if (!setup_.has(Report::movable)) {
    order_.converged = sharpened_ = true;
    optimality_ = {.gap = 0};
    polishes_ = most_polishes;
    refits_ = most_refits;
    return finish();
  }
  if (report.has(Report::undefined)) {
    return fail_attempt();
  }
  const bool guessed = setup_.cost_scale == 0 && report.cost_scale > 0;
  const bool far_too_small = report.cost_scale > rescaling_ratio * order_.cost_scale;
  if ((guessed || far_too_small) && !rescaled_) {
    rescaled_ = true;
    order_.cost_scale = report.cost_scale;
    return start(Kind::start);
  }
  if (report.has(Report::corners) && attempt_ == Attempt::warm) {
    attempt_ = Attempt::cold;
    return start(Kind::start);
  }
  cautious_ = cautious_ || report.has(Report::corners);
  filter_.reset(report.residual);
  return after_condensing(report);
}

Merit InteriorPointPolicy::merit(const Report& report, double barrier) {
  return {.residual = report.residual,
          .objective = report.cost + report.penalty - (barrier * report.logarithms)};
}

Order InteriorPointPolicy::after_trial(const Report& report) {
  const double predicted = order_.primal_length * step_.slope;
  const bool negligible =
      std::abs(predicted) < negligible_change * step_barrier_ && report.worst_residual < negligible_residual;
  const bool defined = !report.has(Report::undefined);
  const bool passes_filter =
      defined && filter_.accepts(merit(here_, step_barrier_), merit(report, step_barrier_), predicted);
  if (passes_filter || (defined && negligible)) {
    if (order_.barrier != step_barrier_) {
      filter_.reset(report.residual);
    }
    return after_condensing(report);
  }
  if (++backtracks_ > most_backtracks) {
    return recover();
  }
  order_.barrier = step_barrier_;
  order_.primal_length *= backtracks_ < gentle_backtracks ? gentle_backtrack : steep_backtrack;
  return order(Kind::retreat);
}

Order InteriorPointPolicy::after_condensing(const Report& report) {
  here_ = report;
  if (sweeps_ > most_sweeps || correction_ > largest_joint_correction) {
    return fail_attempt();
  }
  if (report.has(Report::indefinite)) {
    correction_ = correction_ > 0
                      ? joint_correction_rise * correction_
                      : std::max(last_correction_ / correction_fall, first_correction * order_.damping);
    return order(Kind::refactor);
  }
  return order(Kind::solve);
}

/// As InteriorPoint::centred, with as much allowed for each subproblem.
bool InteriorPointPolicy::centred() const {
  const double allowed = centring_tolerance * order_.barrier;
  const double round_off = relative_round_off * (std::abs(here_.cost) + here_.penalty);
  const double residual = order_.barrier == last_barrier_ ? final_residual : std::sqrt(order_.barrier);
  return std::abs(step_.slope) <= (allowed * setup_.members) + round_off && step_.off_centre <= allowed &&
         here_.worst_residual <= residual && step_.primal_fall < 1 / centred_step_length;
}

Order InteriorPointPolicy::after_step(const Report& report) {
  step_ = report;
  step_barrier_ = order_.barrier;
  order_.primal_length = 1 / report.primal_fall;

  if (here_.has(Report::outgrown) && widenings_ < most_widenings) {
    ++widenings_;
    widening_ = true;
    return finish();
  }
  adapt();
  return centred() ? after_centring() : move(order_.barrier);
}

/// As InteriorPoint::adapt.
void InteriorPointPolicy::adapt() {
  // Stiffer rows cost the Schur complements digits, so they stay only while the multipliers have far to go.
  const bool lingers = here_.residual > lingering_residual &&
                       order_.dual_regularisation * step_.travel > lingering_part * here_.residual;
  order_.dual_regularisation =
      lingers ? std::max(order_.dual_regularisation / dual_regularisation_fall, least_joint_regularisation)
              : std::min(order_.dual_regularisation * dual_regularisation_rise, usual_dual_regularisation);
  const bool creeps = !lingers && std::abs(step_.slope) <= centring_tolerance * order_.barrier && !centred();
  creep_damping_ = creeps
                       ? std::min(damping_factor * std::max(creep_damping_, std::sqrt(order_.barrier)), 1.0)
                       : creep_damping_ / damping_factor;
}

void InteriorPointPolicy::set_barrier(double barrier) {
  order_.barrier = barrier < last_barrier_reach * last_barrier_ ? last_barrier_ : barrier;
}

Order InteriorPointPolicy::after_centring() {
  if (here_.has(Report::penalty_binds) || order_.penalty_weight < usual_penalty_weight) {
    order_.penalty_weight *= joint_penalty_rise;
    return order(Kind::refactor);
  }
  if (order_.barrier == last_barrier_) {
    order_.converged = true;
    return test(Kind::move);
  }
  if (!cautious_) {
    return move(order_.barrier / barrier_fall);
  }
  if (!here_.has(Report::corners)) {
    set_barrier(order_.barrier / barrier_fall);
    return order(Kind::refactor);
  }
  set_barrier(order_.barrier / barrier_fall_at_corners);
  order_.narrowing = std::max(0.0, std::log(order_.barrier / barrier_of_wide_corners) /
                                       std::log(last_barrier_ / barrier_of_wide_corners));
  return order(Kind::refactor);
}

/// The longer the step, the further the barrier falls below the mean product that the step will leave.
Order InteriorPointPolicy::move(double highest_barrier) {
  set_barrier(highest_barrier);
  if (attempt_ == Attempt::warm && order_.primal_length < jammed_warm_step) {
    attempt_ = Attempt::cold;  // much has changed since the last step
    return start(Kind::start);
  }
  short_steps_ = order_.primal_length < short_step_length ? short_steps_ + 1 : 0;
  if (short_steps_ > most_short_steps) {
    return recover();
  }
  const bool smooth_going = backtracks_ == 0 && correction_ == 0 && !here_.has(Report::corrected);
  if (!cautious_ && smooth_going && !here_.has(Report::penalty_binds)) {
    const double length = order_.primal_length;
    const double gap = std::lerp(here_.gap / std::max(here_.products, 1.0), order_.barrier, (1 + length) / 2);
    const double centring = std::clamp((1 - length) * (1 - length), least_centring, most_centring);
    // Far from the equations, the barrier must not fall faster than the residual.
    const double floor = barrier_per_residual * (1 - length) * here_.worst_residual;
    set_barrier(std::min(std::max(centring * gap, floor), order_.barrier));
  }
  backtracks_ = 0;
  last_correction_ = correction_ > 0 ? correction_ : last_correction_;
  correction_ = correction_ > fading_correction * least_curvature ? correction_ / damping_factor : 0;
  return order(Kind::move);
}

Order InteriorPointPolicy::recover() {
  if (++recoveries_ > most_recoveries) {
    return fail_attempt();
  }
  cautious_ = true;
  backtracks_ = short_steps_ = 0;
  order_.barrier = step_barrier_;
  order_.primal_length = 0;
  return order(Kind::recentre);
}

Order InteriorPointPolicy::fail_attempt() {
  // Round-off, as at a narrow corner, can keep the last digits out of reach.
  order_.converged = !here_.has(Report::undefined) && order_.barrier <= acceptable_barrier &&
                     here_.worst_residual < acceptable_residual;
  if (!order_.converged && attempt_ != Attempt::gentle) {
    attempt_ = attempt_ == Attempt::warm ? Attempt::cold : Attempt::gentle;
    return start(Kind::start);
  }
  order_.primal_length = 0;
  polishes_ = most_polishes;
  return test(Kind::retreat);
}

/// Takes the last step, and condenses the Newton system of the test of optimality there.
Order InteriorPointPolicy::test(Kind kind) {
  order_.tests = true;
  test_damping_ = test_damping;
  optimality_ = {};
  return order(kind);
}

Order InteriorPointPolicy::after_testing(const Report& report) {
  if (report.has(Report::undefined)) {
    return finish();
  }
  if (order_.kind == Kind::solve) {
    optimality_ = {.gap = report.gap + (std::abs(report.slope) / 2), .cost = report.size_of_cost};
    return finish();
  }
  test_damping_ *= report.has(Report::indefinite) ? test_damping_rise : 1;
  if (test_damping_ > largest_test_damping) {
    return finish();
  }
  return order(report.has(Report::indefinite) ? Kind::refactor : Kind::solve);
}

Order InteriorPointPolicy::finish() {
  order_.tests = false;
  order_.primal_length = 0;
  // Where a limit cannot be kept, the multipliers are the penalty weight's, and say nothing of the cost.
  order_.cost_to_fit = widening_ || here_.has(Report::gives_way) ? 0 : fitted_cost_scale();
  return order(Kind::finish);
}

double InteriorPointPolicy::fitted_cost_scale() const {
  return optimality_.cost_to_fit(setup_.members * order_.cost_scale) / setup_.members;
}

Order InteriorPointPolicy::after_finish(const Report& report) {
  if (std::exchange(widening_, false) && !report.has(Report::undefined)) {
    attempt_ = std::max(attempt_, Attempt::cold);
    rescaled_ = false;
    order_.refits = true;
    earlier_.reset();
    return start(Kind::resume);
  }
  if (order_.undoes) {
    return conclude(report);
  }
  // A tolerance in the user's units can be far finer than the scaled one.
  if (order_.converged && !keeps_limits(report) && polishes_ < most_polishes) {
    // What a further step has not removed may be the rows' elastic part, which falls with the penalty weight.
    // If a row cannot be met, that weight has been raised already.
    const bool stiffens = ++polishes_ > 1 && order_.penalty_weight <= usual_penalty_weight;
    order_.penalty_weight *= stiffens ? joint_penalty_rise : 1;
    return order(Kind::refactor);
  }
  passes_ = judge_->accepts(optimality_, setup_.members * report.cost_scale);
  is_optimal_ = keeps_limits(report) ? passes_ : is_optimal_;
  const bool is_last = is_optimal_ || refits_ >= most_refits;
  if (earlier_ && (!keeps_limits(report) || (is_last && !passes_ && report.cost > earlier_->cost))) {
    order_.undoes = true;
    order_.refits = false;
    return order(Kind::finish);
  }
  const std::optional<Order> again = solve_again(report);
  return again ? *again : conclude(report);
}

std::optional<Order> InteriorPointPolicy::solve_again(const Report& report) {
  if (report.has(Report::undefined)) {
    return std::nullopt;
  }
  earlier_ = keeps_limits(report) ? std::optional(report) : std::nullopt;
  // A penalty weight is a multiple of the cost's scale. If that was far too small, a limit gave way
  // needlessly.
  const bool is_infeasible = order_.converged && here_.has(Report::gives_way) &&
                             optimality_.cost < rescaling_ratio * setup_.members * order_.cost_scale;
  if (!is_optimal_ && !is_infeasible && refits_++ < most_refits) {
    order_.refits = true;
    polishes_ = 0;
    const bool gives_way = here_.has(Report::gives_way) && optimality_.cost > 0;
    const double cost_scale = gives_way ? optimality_.cost / setup_.members : fitted_cost_scale();
    rescaled_ = cost_scale < order_.cost_scale;  // the slopes at the start must not raise it again
    return resume(cost_scale);
  }
  // A constant in the cost makes the test coarse. A solve is exact to a part of its cost's scale, so with far
  // less at hand it is repeated.
  const bool scale_is_coarse =
      report.cost_scale > 0 && report.cost_scale < coarse_scale_ratio * order_.cost_scale;
  if (is_optimal_ && scale_is_coarse && !std::exchange(sharpened_, true)) {
    rescaled_ = true;
    order_.refits = false;
    return resume(report.cost_scale);
  }
  return std::nullopt;
}

Order InteriorPointPolicy::resume(double cost_scale) {
  order_.cost_scale = setup_.cost_scale = cost_scale;
  attempt_ = Attempt::cold;
  return start(Kind::resume);
}

Order InteriorPointPolicy::conclude(const Report& report) {
  const bool defined = !report.has(Report::undefined);
  const bool new_holds = keeps_limits(report);
  const bool old_holds = setup_.violation <= feasibility_tolerance && !report.has(Report::overran) && defined;
  feasible_ = old_holds || new_holds;
  // If no plans keep all limits, those of a converged solve break them least. That is not so where inputs
  // with `values` were pinned and a total is broken: other values might keep it, so the agents' shares are
  // safer.
  const bool other_values_may_help = setup_.has(Report::pinned) && report.overrun > feasibility_tolerance;
  const bool least_bad = order_.converged && defined && !other_values_may_help;
  order_.converged = feasible_ ? is_optimal_ || (passes_ && setup_.cost <= report.cost) : order_.converged;
  if (!feasible_ && !least_bad) {
    return order(Kind::abandon);
  }
  order_.refits = refits_ + widenings_ > 0 && is_optimal_ && optimality_.is_proved() && !order_.undoes;
  order_.keep_old = old_holds && (!new_holds || report.cost >= setup_.cost);
  return order(setup_.has(Report::shares) ? Kind::prepare : Kind::commit);
}

}  // namespace dempc::solver::joint
