#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// The peers that a solve may leave out. Where a radius chooses them, most are too far off to matter, and
/// their rows would be most of the work. One counts from the time when it is in a plan's way, for that step.
class LazyConstraints {
 public:
  /// For a solve from this plan.
  void begin(const ExactModel& exact, const model::Plan& start);
  /// True if the answer runs into one that was left out, so that it must be solved again.
  bool add_violated(const ExactModel& exact, const model::Plan& answer);

  /// Ascending.
  [[nodiscard]] std::span<const std::size_t> parties() const { return left_out_; }

 private:
  double time_ = 0;
  std::vector<bool> matters_;  ///< by party
  std::vector<std::size_t> left_out_;
};

}  // namespace dempc::solver
