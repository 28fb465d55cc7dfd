#include "solver/backend/optimality.hpp"

#include <algorithm>
#include <numeric>

#include "solver/backend/tuning.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

/// The largest gap that passes, as a part of the cost.
constexpr double optimality_tolerance = 1e-5;
/// A cost of at most this many gaps cannot be told from 0.
constexpr double vanishing_ratio = 3;

}  // namespace

bool Optimality::is_proved() const {
  return cost > vanishing_size && gap <= optimality_tolerance * cost;
}

double Optimality::cost_to_fit(double cost_scale) const {
  // Under a linear cost, the gain of an undamped step has no bound.
  const double found = std::max(cost, std::isfinite(gap) ? std::min(gap, steepest_refit * cost_scale) : 0);
  // A scale that was about right has still left too large a gap.
  return found > scale_change * cost_scale
             ? found
             : std::min(found > vanishing_size ? found : HUGE_VAL, cost_scale / scale_change);
}

bool OptimalityJudge::accepts(const Optimality& found, double cost_at_hand) {
  if (!std::isfinite(found.gap)) {
    return false;
  }
  if (found.is_proved()) {
    largest_cost_ = std::max(largest_cost_, found.cost);
    return true;
  }
  if (found.gap <= 0) {
    return true;
  }
  first_stake_ = first_stake_ > 0 ? first_stake_ : std::max(found.cost, std::min(found.gap, cost_at_hand));
  // Two solves with finer scales that leave nothing but the gap show that the optimum costs nothing.
  const bool vanishes = found.cost <= vanishing_ratio * found.gap &&
                        found.gap <= optimality_tolerance * optimality_tolerance * first_stake_;
  // A penalty that was once paid makes the largest cost too coarse a measure, and a wide bound the cost at
  // hand.
  return found.gap <= optimality_tolerance * std::min(largest_cost_, cost_at_hand) || vanishes ||
         cost_at_hand == 0;
}

double test_metric(const Problem& problem, std::size_t place) {
  const double inverse = std::min(problem.inverse_scale[place], 1 / std::abs(problem.point[place]));
  return inverse * inverse;
}

double add_rows_for_test(Problem& problem, std::span<const double> multipliers, std::span<double> gradient) {
  const Rows& rows = problem.rows;
  double complementarity = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    double multiplier = multipliers[row];
    double weight = std::max(test_row_weight, std::abs(multiplier));
    if (!rows.is_equation(row)) {
      // As in a Newton step to a barrier of 0: a row that does not hold the plan loses its multiplier.
      multiplier = std::max(multiplier, vanishing_size);
      const double held = multiplier / (multiplier + (weight * std::max(-rows.values[row], 0.0)));
      weight *= held;
      multiplier *= held;
    }
    rows.add_curvature(row, weight, problem.model().unknowns, problem.hessians);
    rows.add_slopes(row, multiplier, gradient);
    complementarity -= multiplier * rows.values[row];
  }
  return complementarity;
}

Optimality OptimalityTest::run(Problem& problem) {
  step_.assign(problem.point.size(), 0);
  costates_.assign(problem.defects.size(), 0);
  if (!problem.evaluate_derivatives(problem.duals.costates, problem.duals.multipliers)) {
    return {};
  }
  gradient_ = problem.gradient;
  const double complementarity = add_rows_for_test(problem, problem.duals.multipliers, gradient_);
  Optimality found{.cost = problem.size_of_cost()};
  if (factor(problem)) {
    newton_.solve(gradient_, problem.defects, step_, costates_);
    const double slope = std::transform_reduce(step_.begin(), step_.end(), gradient_.begin(), 0.0);
    found.gap = problem.for_each_stage(complementarity + (std::abs(slope) / 2));
  }
  return found;
}

bool OptimalityTest::factor(const Problem& problem) {
  newton_.resize(problem.model());
  diagonal_.resize(problem.point.size());
  double damping = test_damping;
  while (damping <= largest_test_damping) {
    for (std::size_t place = 0; place < diagonal_.size(); ++place) {
      diagonal_[place] = (problem.pinned(place) ? pinning_weight : damping) * test_metric(problem, place);
    }
    if (newton_.factor(problem.hessians, diagonal_, problem.transitions)) {
      return true;
    }
    damping *= test_damping_rise;
  }
  return false;
}

}  // namespace dempc::solver
