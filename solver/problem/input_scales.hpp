#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// How far each input typically moves. A bound says what is allowed, not what is usual, so half of an
/// input's range is its scale only if a move of about that size proves useful. Otherwise the scale follows
/// the size of the useful moves.
class InputScales {
 public:
  /// With `by_bounds`, any bounds that are not plainly a stand-in for none set the scale.
  explicit InputScales(bool by_bounds) : always_by_bounds_(by_bounds) {}

  /// True if a scale has changed.
  bool update(const ExactModel& exact, const model::Plan& present);
  /// Makes each scale a hundred times as large, within its bounds. False if none could grow.
  bool widen(const ExactModel& exact);

  [[nodiscard]] std::span<const double> scales() const { return scales_; }
  [[nodiscard]] bool follow_bounds() const {
    return always_by_bounds_ || std::ranges::all_of(by_bounds_, std::identity());
  }

 private:
  bool always_by_bounds_;
  std::vector<double> scales_;
  std::vector<double> first_useful_;  ///< the first useful move that was found; 0 until then
  std::vector<bool> by_bounds_;       ///< that one was of about the bounds' size, which settles it
};

/// The lowest and the highest value that an input may take at any stage.
std::pair<double, double> range_of_input(const ExactModel& exact, std::size_t variable);

}  // namespace dempc::solver
