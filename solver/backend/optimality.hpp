#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "solver/backend/newton_system.hpp"
#include "solver/problem/problem.hpp"

// The test of optimality. With the multipliers y that a solve ended with, a plan costs more than the optimum
// by
//
//   gap = -sum y g + r' K^-1 r / 2,
//
// to second order. r is the gradient of the Lagrangian and K its Hessian along the dynamics, so the second
// term is what a Newton step would gain. Neither term changes with the unit of a variable or a row, as that
// step has no barrier and no damping but what round-off calls for.
namespace dempc::solver {

/// What the test has found. Both figures are means over the stages, in the cost's own unit.
struct Optimality {
  double gap = HUGE_VAL;
  double cost = 0;  ///< the size of a stage's cost, without the terms that nobody can move

  [[nodiscard]] bool is_proved() const;
  /// The size of a stage's cost to which the next solve should be fitted, after one with that scale.
  [[nodiscard]] double cost_to_fit(double cost_scale) const;
};

/// Says whether a gap is small enough. Where the optimum costs nothing, no gap is small against the cost of
/// the plan, so it remembers what has been at stake before.
class OptimalityJudge {
 public:
  /// Before the first attempt at a problem.
  void begin() { first_stake_ = 0; }
  /// `cost_at_hand` is that of Problem.
  bool accepts(const Optimality& found, double cost_at_hand);
  /// Of the plans that were proved optimal.
  [[nodiscard]] double largest_cost() const { return largest_cost_; }

 private:
  double largest_cost_ = 0;
  double first_stake_ = 0;  ///< the cost or the gap of the first attempt
};

/// Added to the scaled Hessian in the test's Newton step. It rises by the factor while that is not convex.
inline constexpr double test_damping = 1e-13;
inline constexpr double test_damping_rise = 1e3;
inline constexpr double largest_test_damping = 1e10;
/// The weight that the step gives a scaled row that holds the plan, unless its multiplier is larger. Any
/// weight bounds the gap. The solver's own would drown a small curvature in round-off.
inline constexpr double test_row_weight = 1;

/// What that damping is multiplied by at a place. A value that has outgrown its scale counts instead of it.
double test_metric(const Problem& problem, std::size_t place);

/// Adds the rows to the problem's Hessians and to `gradient`, for that step. Returns -sum y g.
double add_rows_for_test(Problem& problem, std::span<const double> multipliers, std::span<double> gradient);

/// The test of a problem that stands alone. The object is only a workspace.
class OptimalityTest {
 public:
  /// At the problem's point, with its duals.
  Optimality run(Problem& problem);
  /// The Newton step of the last run; zeros if it found none.
  [[nodiscard]] std::span<const double> step() const { return step_; }

 private:
  bool factor(const Problem& problem);

  NewtonSystem newton_;
  std::vector<double> gradient_;
  std::vector<double> diagonal_;
  std::vector<double> step_;
  std::vector<double> costates_;
};

}  // namespace dempc::solver
