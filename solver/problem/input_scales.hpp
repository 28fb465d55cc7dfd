#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// How far each input typically moves. The first guess is half its range, or without plausible bounds its
/// size. A solve for which that does not do fits a scale to its derivatives; see Problem::fitted_scales.
class InputScales {
 public:
  /// This and the next two are true if a scale has changed.
  bool update(const ExactModel& exact, const model::Plan& present);
  bool adopt(std::span<const double> fitted);
  /// Makes each scale a hundred times as large, within its bounds.
  bool widen(const ExactModel& exact);

  [[nodiscard]] std::span<const double> scales() const { return scales_; }
  [[nodiscard]] bool are_guessed() const { return std::ranges::none_of(is_fitted_, std::identity()); }

 private:
  std::vector<double> scales_;
  std::vector<bool> is_fitted_;
};

/// The lowest and the highest value that an input may take at any stage.
std::pair<double, double> range_of_input(const ExactModel& exact, std::size_t variable);

}  // namespace dempc::solver
