#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/problem/rollouts.hpp"
#include "solver/problem/solve_request.hpp"

namespace dempc::solver {

/// A seeded store of stationary points. Their exact costs, which take one call of a tape, show the basins
/// that are worth a solve.
///
///   samples.rate(exact model);
///   while (const auto site = samples.most_promising(best_cost)) {
///     samples.visit(exact model, *site, start);  // then solve from `start`, and tell samples.explored()
///   }
class StationarySamples {
 public:
  /// Draws new points around the state of `present`, and measures `scales.cost` and `scales.width` there.
  void draw(const ExactModel& exact, const model::Plan& present, model::Random& random, Scales& scales);

  /// Whether there are points, drawn for about these scales.
  [[nodiscard]] bool suits(const Scales& scales) const;
  /// Whether the points cover all stationary points, whatever the state and the time.
  [[nodiscard]] bool complete() const { return complete_; }

  /// Finds the sampled minima: the points that are feasible and cheaper than those nearest to them.
  void rate(const ExactModel& exact);
  /// How much the cost varies without its penalties, as last rated.
  [[nodiscard]] double spread() const;
  [[nodiscard]] bool several_basins() const { return several_basins_; }
  /// Whether a feasible point, as last rated, is cheaper than `cost` by much of the spread.
  [[nodiscard]] bool shows_far_below(double cost) const {
    constexpr double far_part = 0.05;  // no tuning is on record
    return cheapest_ < cost - (far_part * spread());
  }
  /// Whether a point that breaks a constraint is cheaper than `cost`.
  [[nodiscard]] bool forbids_below(double cost) const { return cheapest_forbidden_ < cost; }

  /// The cheapest open minimum whose basin may go below `cost`.
  [[nodiscard]] std::optional<std::size_t> most_promising(double cost) const;
  /// Any feasible point that is cheaper than `cost`; the cheaper, the likelier.
  [[nodiscard]] std::optional<std::size_t> random_below(double cost, model::Random& random) const;
  [[nodiscard]] double cost_of(std::size_t site) const { return costs_[site]; }
  /// Closes a minimum, and makes `plan` a start that ends there.
  void visit(const ExactModel& exact, std::size_t site, model::Plan& plan);
  /// Closes the minima that lead to the stationary point of `solved`, whose cost is `cost`.
  void explored(const model::Plan& solved, double cost);

 private:
  struct SampledMinimum {
    std::size_t site = 0;
    double lowest_estimate = 0;  ///< the least cost that its basin may hold
  };

  void measure_cost(const ExactModel& exact, Scales& scales);
  void link_neighbours();
  [[nodiscard]] bool covers_inputs(const ExactModel& exact) const;
  void exclude_infeasible(const ExactModel& exact);
  [[nodiscard]] bool is_near(std::size_t site, const model::Plan& plan) const;

  Rollouts rollouts_;
  std::vector<double> scales_;
  std::vector<double> points_;  ///< as for ExactModel::evaluate_points
  std::size_t degree_ = 0;
  std::vector<std::uint8_t> neighbours_;  ///< `degree_` for each point
  std::vector<double> radii_;             ///< squared scaled distance to the farthest of them
  bool complete_ = false;
  double least_spread_ = 1;

  std::vector<double> costs_;
  double spread_ = 0;
  std::vector<SampledMinimum> minima_;  ///< cheapest first
  bool several_basins_ = false;
  double cheapest_ = 0;
  double cheapest_forbidden_ = 0;
};

}  // namespace dempc::solver
