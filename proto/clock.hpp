#pragma once

#include <chrono>
#include <cstdint>

#include "model/scenario.hpp"

namespace dempc::proto {

using Seconds = std::chrono::duration<double>;
using Instant = std::chrono::time_point<std::chrono::steady_clock, Seconds>;

inline Instant now() {
  return std::chrono::steady_clock::now();
}

/// The longest that a process sleeps before it asks whether it has been interrupted.
inline constexpr Seconds longest_sleep{0.1};

/// The interval at which a process repeats its position and looks after its links. Long waits are counted in
/// these rounds and not read from the clock, so a process that was suspended does not blame the others.
Seconds round_length(const model::Scenario& scenario);

/// How long a process that has been told to stop still waits for a silent one.
Seconds parting_wait(const model::Scenario& scenario);

/// The time since step 0 was due. Processes tell each other only this, so their clocks need not agree.
class RunClock {
 public:
  explicit RunClock(std::int64_t elapsed_ns, Instant at = now());
  static RunClock from_unix(std::int64_t start_unix_ns);

  /// Takes another process's reading. A message can only be late, so the earliest origin is the best; the
  /// origin moves the other way only as fast as two crystals can drift apart.
  void follow(std::int64_t elapsed_ns, Instant at = now());

  [[nodiscard]] Instant origin() const { return origin_; }
  [[nodiscard]] std::int64_t elapsed_ns() const;
  [[nodiscard]] std::int64_t start_unix_ns() const;

 private:
  Instant origin_;
  Instant followed_;
};

std::int64_t unix_ns();

}  // namespace dempc::proto
