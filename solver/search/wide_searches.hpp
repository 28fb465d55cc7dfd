#pragma once

#include <algorithm>

namespace dempc::solver {

/// When many starts are worth their time: in the first search, and while the agent is stuck, at intervals
/// that double as long as they find nothing.
class WideSearches {
 public:
  static constexpr std::size_t longest_wait = 64;  ///< steps; no tuning is on record

  /// `step` counts in samples.
  [[nodiscard]] bool due(double step, bool stuck) const { return first_ || (stuck && step > next_ - 0.5); }

  /// Called before the search, so that one which runs out of time is not begun again at once.
  void begin(double step) {
    first_ = false;
    wait_ = std::min(2 * wait_, static_cast<double>(longest_wait));
    next_ = step + wait_;
  }

  void paid() { wait_ = 1; }
  /// The problem has become another, so the next search is as the first.
  void start_afresh() { first_ = true; }

 private:
  bool first_ = true;
  double wait_ = 1;
  double next_ = 0;
};

}  // namespace dempc::solver
