#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// Seeded inputs that spread over their usual range, to learn where the agent can go. A rollout holds one
/// input for the first half of the horizon and another for the rest.
class Rollouts {
 public:
  Rollouts() = default;
  Rollouts(const ExactModel& exact, const model::Plan& present, std::span<const double> scales,
           std::size_t count, model::Random& random);

  [[nodiscard]] std::size_t size() const { return count_; }

  /// All rollouts at stage 0, as points for ExactModel::evaluate_points.
  [[nodiscard]] std::vector<double> first_points(const ExactModel& exact, const model::Plan& present) const;
  /// Moves `points` from `stage` to the next, within the bounds of the states.
  void advance(const ExactModel& exact, std::size_t stage, std::vector<double>& points) const;

  /// A start for the solver: one rollout, bent so that it ends at stage H of `plan`. If the plant
  /// runs away under it, the states go there in a straight line.
  void follow(const ExactModel& exact, std::size_t index, std::span<const double> scales,
              model::Plan& plan) const;

 private:
  [[nodiscard]] double input(const ExactModel& exact, std::size_t variable, std::size_t stage,
                             std::size_t index) const;

  std::size_t count_ = 0;
  std::vector<double> inputs_;  ///< by input, half of the horizon, then rollout
};

}  // namespace dempc::solver
