#include "solver/backend/interior_point.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "solver/backend/tuning.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// See tuning.hpp, also for what is known of the tuning.

/// A start with a larger residual is far from feasible.
constexpr double far_start_residual = 0.5;
/// Times the root of mu: the damping of a path that has no cost.
constexpr double path_damping = 0.1;
/// The most that the last level may leave.
constexpr double converged_residual = 1e-7;
/// The factor by which a penalty weight that binds rises.
constexpr double penalty_weight_rise = 20;
/// An excess above this, under a penalty that binds, shows that the problem is infeasible.
constexpr double infeasible_excess = 1e-4;
/// At the first level it takes this much.
constexpr double plainly_infeasible_excess = 1e-2;
/// In units of mu: what a point that is only nearly centred may gain beyond the duality gap.
constexpr std::size_t cutoff_margin = 20;
/// In units of mu. A step that gains this changes no slack by more than 0.1%.
constexpr double exact_centring_tolerance = 1e-6;
/// The last Newton step may raise the residual up to this.
constexpr double harmless_residual = 1e-11;

/// The barrier falls through these. A usual start is at the second.
constexpr std::array barrier_levels{far_start_barrier, 1e-3, 3e-5, 1e-6, 3e-8, 1e-9};
constexpr std::size_t last_level = barrier_levels.size() - 1;
/// Where a cautious solve starts. Among many vehicles, a higher barrier pushed plans out of narrow passages.
constexpr std::size_t low_level = 3;
/// For a start far from feasible. Starts that cut through obstacles jammed at the bounds under a higher one.
constexpr double lowest_penalty_weight = 20;
constexpr double least_dual_regularisation = 1e-14;
constexpr int most_recoveries = 4;
/// Of a line search.
constexpr int most_trials = 16;

}  // namespace

Result InteriorPoint::solve(Problem& problem, const Interrupt& interrupted) {
  start(problem);
  const Result result = iterate(interrupted);
  problem.duals.costates = costates_;
  problem.duals.multipliers.assign(slacks_.multipliers().begin(), slacks_.multipliers().end());
  return result;
}

Result InteriorPoint::iterate(const Interrupt& interrupted) {
  Result result;
  for (; result.iterations < problem_->request().most_iterations; ++result.iterations) {
    if (interrupted && interrupted()) {
      result.status = Status::interrupted;
      return result;
    }
    problem_->keep_iterate();
    if (!factor()) {
      break;
    }
    result.non_convex = result.non_convex || correction_ > 0;
    find_direction(0);
    adapt();
    if (centred()) {
      if (raise_penalty_weight()) {
        continue;
      }
      if (const std::optional<Status> status = check_termination()) {
        result.status = *status;
        return result;
      }
      lower_barrier();
    }
    if (!search_line() && !recover()) {
      break;
    }
  }
  result.status = give_up();
  return result;
}

void InteriorPoint::start(Problem& problem) {
  problem_ = &problem;
  newton_.resize(problem.model());
  recoveries_ = short_steps_ = 0;
  damping_ = 0;
  dual_regularisation_ = usual_dual_regularisation;
  correction_ = last_correction_ = 0;
  iterate_ = problem.point;
  for (std::vector<double>* vector : {&step_, &metric_, &diagonal_, &objective_gradient_, &gradient_}) {
    vector->resize(iterate_.size());
  }
  for (std::vector<double>* vector : {&costates_, &next_costates_, &trial_costates_}) {
    vector->assign(problem.defects.size(), 0);
  }
  for (std::size_t place = 0; place < metric_.size(); ++place) {
    const double inverse = problem.inverse_scale[place];
    metric_[place] = (problem.pinned(place) ? pinning_weight : 1) * inverse * inverse;
  }
  const SolveRequest& request = problem.request();
  set_level(request.cautious ? low_level : 1);
  const double penalty_weight = request.cautious
                                    ? request.highest_penalty_weight
                                    : std::min(usual_penalty_weight, request.highest_penalty_weight);
  slacks_.start(problem.rows, mu_, penalty_weight, request.clearance);
  restart_filter();
  if (merit_.residual > far_start_residual) {
    // From far off, a high barrier and a low penalty weight keep the first steps from jamming at a bound.
    set_level(0);
    slacks_.start(problem.rows, mu_, lowest_penalty_weight, request.clearance);
    restart_filter();
  }
}

void InteriorPoint::set_level(std::size_t level) {
  level_ = level;
  mu_ = std::max(barrier_levels.at(level), problem_->request().least_barrier);
}

void InteriorPoint::restart_filter() {
  merit_ = merit(0);
  filter_.reset(merit_.residual);
}

/// The recursion succeeds just where the Hessian is positive definite along the dynamics, so the least
/// correction that lets it succeed gives the right inertia.
bool InteriorPoint::factor() {
  slacks_.add_curvature(problem_->rows, dual_regularisation_, problem_->model().unknowns, problem_->hessians);
  // The path to a stationary point has no cost, so it is kept from moving farther than it must.
  const double of_path = problem_->request().goal == Goal::stationary ? path_damping * std::sqrt(mu_) : 0;
  const double damping = std::max({damping_, mu_, least_curvature, of_path});
  correction_ = 0;
  while (correction_ < largest_correction) {
    const double added = damping + correction_;
    std::ranges::transform(metric_, diagonal_.begin(), [added](double weight) { return added * weight; });
    if (newton_.factor(problem_->hessians, diagonal_, problem_->transitions)) {
      last_correction_ = correction_ > 0 ? correction_ : last_correction_;
      return true;
    }
    if (correction_ > 0) {
      correction_ *= correction_rise;
    } else {
      correction_ = last_correction_ > 0 ? std::max(last_correction_ / correction_fall, least_curvature)
                                         : first_correction * mu_;
    }
  }
  return false;
}

void InteriorPoint::find_direction(double width_change) {
  objective_gradient_ = problem_->gradient;
  if (width_change != 0) {
    problem_->add_drift(width_change, objective_gradient_);
  }
  gradient_ = objective_gradient_;
  slacks_.add_gradient(problem_->rows, mu_, gradient_);
  newton_.solve(gradient_, problem_->defects, step_, next_costates_);
  move_ = slacks_.follow(problem_->rows, mu_, step_);
  slope_ = std::transform_reduce(step_.begin(), step_.end(), objective_gradient_.begin(), move_.slope);
}

/// What the barrier costs anyway, unless a point of the central path is itself the answer.
double InteriorPoint::negligible_gain() const {
  const bool is_answer = level_ == last_level && problem_->request().least_barrier > 0;
  return (is_answer ? exact_centring_tolerance : centring_tolerance) * mu_;
}

/// Whether a full Newton step would gain no more than that. Unlike the size of the gradient, the gain does
/// not depend on how sharp a corner is.
bool InteriorPoint::centred() const {
  const double allowed = negligible_gain();
  const double round_off = relative_round_off * std::abs(merit_.objective);
  return std::abs(slope_) <= allowed + round_off && move_.off_centre <= allowed &&
         merit_.residual <= (level_ == last_level ? converged_residual : std::sqrt(mu_)) &&
         move_.primal_length > centred_step_length;
}

/// Mends the two ways in which the residual can linger.
void InteriorPoint::adapt() {
  if (merit_.residual > lingering_residual &&
      dual_regularisation_ * move_.travel > lingering_part * merit_.residual) {
    // The multipliers have far to go, as at the edge of the reachable set.
    dual_regularisation_ =
        std::max(dual_regularisation_ / dual_regularisation_fall, least_dual_regularisation);
  } else if (std::abs(slope_) <= negligible_gain() && !centred()) {
    // Free variables creep along curved equations, for no gain.
    damping_ = std::min(damping_factor * std::max(damping_, std::sqrt(mu_)), 1.0);
  } else {
    damping_ /= damping_factor;
  }
}

/// True if the iteration has to start again.
bool InteriorPoint::raise_penalty_weight() {
  const double highest = problem_->request().highest_penalty_weight;
  const bool binds = slacks_.penalty_binds();
  const double penalty_weight =
      std::min(binds ? penalty_weight_rise * slacks_.penalty_weight() : usual_penalty_weight, highest);
  if (penalty_weight <= slacks_.penalty_weight()) {
    return false;
  }
  slacks_.raise_penalty_weight(penalty_weight);
  restart_filter();
  problem_->evaluate_derivatives(costates_, slacks_.multipliers());
  return true;
}

/// At a centred iterate: how the solve ends, unless it goes on.
std::optional<Status> InteriorPoint::check_termination() {
  if (looks_infeasible() && (level_ > 0 || slacks_.largest_excess() > plainly_infeasible_excess)) {
    return Status::infeasible;
  }
  if (level_ == last_level) {
    finish();
    return slacks_.largest_excess() > negligible_excess ? Status::infeasible : Status::converged;
  }
  // On the central path, the barrier keeps the cost at most mu for each row above its minimum.
  if (level_ > 1 &&
      problem_->cannot_beat_cutoff(mu_ * static_cast<double>(cutoff_margin + problem_->rows.size()))) {
    return Status::outdone;
  }
  return std::nullopt;
}

bool InteriorPoint::looks_infeasible() const {
  return !problem_->request().least_violation && slacks_.penalty_binds() &&
         slacks_.largest_excess() > infeasible_excess;
}

void InteriorPoint::lower_barrier() {
  set_level(level_ + 1);
  double width_change = 0;
  if (problem_->has_corners()) {
    // A minimum on a corner moves in proportion to the width. The old curvature and the gradient's drift
    // predict that, where a Newton step at the new width would overshoot.
    width_change = problem_->narrow(static_cast<double>(level_ - 1) / (last_level - 1));
    problem_->evaluate_values();
  }
  restart_filter();
  find_direction(width_change);
}

bool InteriorPoint::search_line() {
  short_steps_ = move_.primal_length < short_step_length ? short_steps_ + 1 : 0;
  if (short_steps_ > most_short_steps) {
    return false;
  }
  slacks_.advance_dual(move_.dual_length);
  const auto differentiate = [this](double length) {
    for (std::size_t index = 0; index < costates_.size(); ++index) {
      trial_costates_[index] = std::lerp(costates_[index], next_costates_[index], length);
    }
    problem_->set_step_length(length);
    return problem_->evaluate_derivatives(trial_costates_, slacks_.multipliers());
  };
  double length = move_.primal_length;
  for (int trials = 0; trials < most_trials; ++trials) {
    if (trials > 0) {
      length *= trials < gentle_backtracks ? gentle_backtrack : steep_backtrack;
    }
    move_point(length);
    // The first trial nearly always stands, so it gets its derivatives at once.
    if (!(trials == 0 ? differentiate(length) : problem_->evaluate_values())) {
      continue;
    }
    const Merit trial = merit(length);
    if (filter_.accepts(merit_, trial, length * slope_) && (trials == 0 || differentiate(length))) {
      iterate_ = problem_->point;
      costates_.swap(trial_costates_);
      merit_ = slacks_.advance_primal(problem_->rows, length) ? merit(0) : trial;
      return true;
    }
  }
  return false;
}

/// Takes the place of a restoration phase: with an excess in every row, any simulated plan is feasible.
bool InteriorPoint::recover() {
  if (++recoveries_ > most_recoveries) {
    return false;
  }
  Problem& problem = *problem_;
  const CompiledModel& model = problem.model();
  problem.point = iterate_;
  bool finite = problem.evaluate_values();
  for (std::size_t stage = 0; stage < model.horizon && finite && recoveries_ > 1; ++stage) {
    for (std::size_t state = 0; state < model.states; ++state) {
      problem.point[((stage + 1) * model.unknowns) + state] +=
          problem.defects[(stage * model.states) + state];
    }
    finite = problem.evaluate_values();
  }
  if (!finite) {
    return false;
  }
  iterate_ = problem.point;
  slacks_.recentre(problem.rows, mu_);
  std::ranges::fill(costates_, 0.0);
  short_steps_ = 0;
  restart_filter();
  return problem.evaluate_derivatives(costates_, slacks_.multipliers());
}

/// The last Newton step costs nothing more, and squares the residual.
void InteriorPoint::finish() {
  slacks_.advance_dual(move_.dual_length);
  costates_ = next_costates_;
  move_point(move_.primal_length);
  if (!problem_->evaluate_values() ||
      merit(move_.primal_length).residual > std::max(merit_.residual, harmless_residual)) {
    problem_->point = iterate_;
    problem_->evaluate_values();
  }
}

Status InteriorPoint::give_up() {
  problem_->point = iterate_;
  problem_->evaluate_values();
  // Round-off at a narrow corner can keep the last digits out of reach.
  const std::size_t far_enough = problem_->request().cautious ? low_level + 1 : low_level;
  if (level_ >= far_enough && merit_.residual < acceptable_residual) {
    return slacks_.largest_excess() > negligible_excess ? Status::infeasible : Status::converged;
  }
  return looks_infeasible() && merit_.residual < slacks_.largest_excess() ? Status::infeasible
                                                                          : Status::stalled;
}

void InteriorPoint::move_point(double length) {
  for (std::size_t place = 0; place < iterate_.size(); ++place) {
    problem_->point[place] = iterate_[place] + (length * step_[place]);
  }
}

Merit InteriorPoint::merit(double length) const {
  const Slacks::Measure rows = slacks_.measure(problem_->rows, length);
  return {.residual = rows.residual + problem_->scaled_defects(),
          .objective = problem_->cost + (rows.penalty - (mu_ * rows.logarithms))};
}

}  // namespace dempc::solver
