#pragma once

#include <span>
#include <vector>

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"
#include "solver/problem/input_scales.hpp"
#include "solver/problem/scales.hpp"

namespace dempc::solver {

/// Keeps an agent's scales in step with its state and with its solves.
class Scaling {
 public:
  /// Measures again whatever is out of date. The cost's scale and width are StationarySamples' to set.
  const Scales& update(const ExactModel& exact, const model::Plan& present);
  /// The agent's model has gained or lost constraints at the end of their list.
  void follow(const CompiledModel& model) {
    scales_.constraints.resize(scales_.variables.empty() ? 0 : model.source->constraints.size());
  }
  /// After a failure: makes the scales much wider. False if the bounds leave no room for that.
  bool widen(const ExactModel& exact, const model::Plan& present);

  /// Takes the inputs' scales from a solve that needed them. `present` is its plan. False if none changes.
  bool adopt(const ExactModel& exact, const model::Plan& present, const Scales& fitted);

  [[nodiscard]] const Scales& scales() const { return scales_; }
  [[nodiscard]] bool are_guessed() const { return inputs_.are_guessed(); }
  Scales& current() { return scales_; }

 private:
  [[nodiscard]] bool state_has_left(const model::Plan& present) const;
  void measure(const ExactModel& exact, const model::Plan& present);

  InputScales inputs_;
  Scales scales_;
  std::vector<double> measured_at_;  ///< the state
};

/// How far the finite `costs` typically lie from their median; 0 if they are all the same.
double cost_spread(std::span<const double> costs);

/// The width at which the rounded corners of `cost` change it by a small part of its `spread`, over `points`
/// (as for ExactModel::evaluate_points). The search starts from `guess`.
double corner_width(const ExactModel& exact, const Function& cost, std::span<const double> points,
                    double spread, double guess);

}  // namespace dempc::solver
