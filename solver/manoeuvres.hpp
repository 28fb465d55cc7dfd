#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "model/random.hpp"
#include "solver/scene.hpp"

namespace dempc::solver {

/// Seeded inputs that spread over the bounds, to learn where the agent can go. A manoeuvre holds one input
/// for the first half of the horizon and another for the rest.
class Manoeuvres {
 public:
  Manoeuvres() = default;
  Manoeuvres(const Scene& scene, const model::Plan& present, std::size_t count, model::Random& random);

  [[nodiscard]] std::size_t size() const { return count_; }

  /// All manoeuvres at stage 0, as points for Scene::evaluate_points.
  [[nodiscard]] std::vector<double> first_points(const Scene& scene, const model::Plan& present) const;
  /// Moves `points` from `stage` to the next, within the bounds of the states.
  void advance(const Scene& scene, std::size_t stage, std::vector<double>& points) const;

  /// A start for the solver: one manoeuvre, bent so that it ends at stage H of `plan`. If the plant
  /// runs away under it, the states go there in a straight line.
  void follow(const Scene& scene, std::size_t index, std::span<const double> scales, model::Plan& plan) const;

 private:
  [[nodiscard]] double input(const Scene& scene, std::size_t variable, std::size_t stage,
                             std::size_t index) const;

  std::size_t count_ = 0;
  std::vector<double> inputs_;  ///< by input, half of the horizon, then manoeuvre
};

/// Half the range of an input, or a guess at it where a bound is missing.
double input_scale(const Scene& scene, const model::Plan& present, std::size_t variable);

}  // namespace dempc::solver
