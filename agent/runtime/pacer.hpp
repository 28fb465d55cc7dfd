#pragma once

#include <cmath>
#include <cstdint>

#include "proto/protocol.hpp"

namespace dempc::agent {

/// When a step is due, and when its negotiation must end. It has no clock: the caller says what time it is,
/// counted from the start of step 0, in the unit of `sample_time`.
///
/// With `realtime`, step k is due at k * sample_time, and its deadline is at (k + proto::deadline_share) *
/// sample_time. Without, every step is due at once and has no deadline.
class Pacer {
 public:
  enum class Action : std::uint8_t {
    wait,        ///< for messages, up to `Next::until`
    begin_step,  ///< measure and negotiate
    begin_late,  ///< measure, and apply the committed plan without negotiating
    end_step,    ///< break the negotiation off, and apply the committed plan
  };
  struct Next {
    Action action = Action::wait;
    double until = HUGE_VAL;
  };

  Pacer(double sample_time, bool realtime) : sample_time_(sample_time), realtime_(realtime) {}

  /// What an agent is to do that is in `step`, or has yet to begin it if it is `between_steps`.
  [[nodiscard]] Next next(std::uint64_t step, bool between_steps, double now) const {
    if (is_late(step, now)) {
      return {.action = between_steps ? Action::begin_late : Action::end_step};
    }
    if (!between_steps) {
      return {.until = time_of(step, proto::deadline_share)};
    }
    return realtime_ && now < time_of(step, 0) ? Next{.until = time_of(step, 0)}
                                               : Next{.action = Action::begin_step};
  }
  /// Whether the step's deadline has come.
  [[nodiscard]] bool is_late(std::uint64_t step, double now) const {
    return now >= time_of(step, proto::deadline_share);
  }
  /// Whether its whole sample has passed, so that its input is of no use to a plant.
  [[nodiscard]] bool is_over(std::uint64_t step, double now) const { return now >= time_of(step, 1); }

 private:
  [[nodiscard]] double time_of(std::uint64_t step, double share_of_sample) const {
    return realtime_ ? (static_cast<double>(step) + share_of_sample) * sample_time_ : HUGE_VAL;
  }

  double sample_time_;
  bool realtime_;
};

}  // namespace dempc::agent
