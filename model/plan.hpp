#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace dempc::model {

/// States and inputs at stages 0 to H - 1, and at stage H the stationary point that they reach; with
/// `terminal: free`, the last states and the last inputs again. Variables are numbered as in Model, and one
/// variable's stages lie side by side.
class Plan {
 public:
  Plan() = default;
  Plan(std::size_t variables, std::size_t horizon) : stages_(horizon + 1), values_(variables * stages_) {}

  [[nodiscard]] std::size_t horizon() const { return stages_ - 1; }
  [[nodiscard]] std::size_t variables() const { return values_.size() / stages_; }
  [[nodiscard]] bool empty() const { return values_.empty(); }

  double& operator()(std::size_t variable, std::size_t stage) {
    return values_[(variable * stages_) + stage];
  }
  const double& operator()(std::size_t variable, std::size_t stage) const {
    return values_[(variable * stages_) + stage];
  }
  [[nodiscard]] double stationary_point(std::size_t variable) const { return (*this)(variable, horizon()); }

  [[nodiscard]] std::span<double> values() { return values_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

  /// The same plan `steps` samples later: it holds stage H for that much longer.
  void shift(std::size_t steps = 1) {
    for (std::size_t variable = 0; variable < variables(); ++variable) {
      for (std::size_t stage = 0; stage < horizon(); ++stage) {
        (*this)(variable, stage) = (*this)(variable, std::min(stage + steps, horizon()));
      }
    }
  }

  bool operator==(const Plan&) const = default;

  [[nodiscard]] bool is_finite() const {
    return std::ranges::all_of(values_, [](double value) { return std::isfinite(value); });
  }

 private:
  std::size_t stages_ = 1;
  std::vector<double> values_;
};

}  // namespace dempc::model
