#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "solver/problem/problem.hpp"

namespace dempc::solver {

/// The rows' part of the interior point method. A row g <= 0 becomes g + s - e = 0 with a slack s > 0 and
/// an excess e > 0 that costs penalty_weight * e. So every problem has an interior, and a multiplier y lies
/// between 0 and the penalty weight. In an equation s costs as much as e, so y may have either sign, and the
/// equation holds exactly unless |y| reaches the penalty weight. The bounds of inputs alone have no excess.
class Slacks {
 public:
  /// What a Newton step does to the slacks and multipliers.
  struct Move {
    double primal_length = 1;  ///< the longest that keeps s and e positive
    double dual_length = 1;
    double slope = 0;       ///< of the barrier and the penalty
    double travel = 0;      ///< the sum of the sizes of the soft rows' multipliers' steps
    double off_centre = 0;  ///< the largest product of the steps of a slack and its multiplier
  };
  struct Measure {
    double residual = 0;    ///< the sum of |g + s - e|
    double penalty = 0;     ///< the sum of what s and e cost
    double logarithms = 0;  ///< the sum of log s + log e
  };

  void start(const Rows& rows, double mu, double penalty_weight, double least_slack);
  /// After `start`: moves a row's multiplier to one that an earlier solve ended with.
  void warm(const Rows& rows, std::size_t row, double earlier, double mu);
  /// Puts s, e and y where they are best for the rows' present values, which leaves no residual.
  void recentre(const Rows& rows, double mu);

  /// Adds J' W J to the stages' Hessians. `dual_regularisation` bounds each weight by its inverse.
  void add_curvature(const Rows& rows, double dual_regularisation, std::size_t variables,
                     std::span<double> hessians);
  void add_gradient(const Rows& rows, double mu, std::span<double> gradient);
  /// Completes the Newton step whose variables' part is `step`.
  Move follow(const Rows& rows, double mu, std::span<const double> step);

  /// At `length` along the step, where the rows must have been evaluated.
  [[nodiscard]] Measure measure(const Rows& rows, double length) const;
  /// A constraint that curves away leaves more room than foreseen, and its slack takes that. True if one did.
  bool advance_primal(const Rows& rows, double length);
  void advance_dual(double length);
  /// For a caller that advances on trial: notes the slacks, and goes back to them.
  void keep();
  void return_to_kept();

  [[nodiscard]] double penalty_weight() const { return penalty_weight_; }
  /// Whether a multiplier has come near the penalty weight.
  [[nodiscard]] bool penalty_binds() const;
  void raise_penalty_weight(double penalty_weight);

  [[nodiscard]] std::span<const double> multipliers() const { return multiplier_; }
  [[nodiscard]] double largest_excess() const;
  /// The sum of each slack and excess times its multiplier, and the number of those products.
  [[nodiscard]] std::pair<double, double> complementarity() const;

 private:
  [[nodiscard]] bool is_binding(double dual) const;

  std::size_t first_soft_ = 0;
  std::vector<std::size_t> equations_;
  double penalty_weight_ = 0;
  std::vector<double> slack_;
  std::vector<double> excess_;
  std::vector<double> multiplier_;
  // The dual variables of s and e, kept apart from y for their digits.
  std::vector<double> footroom_;  ///< y, or in an equation penalty_weight + y
  std::vector<double> headroom_;  ///< penalty_weight - y
  std::vector<double> inverse_footroom_;
  std::vector<double> inverse_headroom_;
  std::vector<double> weight_;
  std::vector<double> offset_;  ///< the multiplier's step if the variables stayed
  std::vector<double> slack_step_;
  std::vector<double> excess_step_;
  std::vector<double> multiplier_step_;
  std::vector<double> kept_slack_;
  std::vector<double> kept_excess_;
};

}  // namespace dempc::solver
