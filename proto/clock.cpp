#include "proto/clock.hpp"

#include <algorithm>

namespace dempc::proto {

Seconds round_length(const model::Scenario& scenario) {
  constexpr double most_calls_in_a_second = 2000;
  const double longest = std::max(0.5, static_cast<double>(scenario.agents.size()) / most_calls_in_a_second);
  return Seconds(std::clamp(scenario.network.timeout / 4, 0.005, longest));
}

Seconds parting_wait(const model::Scenario& scenario) {
  return std::max(Seconds(std::clamp(scenario.network.timeout, 1.0, 1.25)), 2.5 * round_length(scenario));
}

RunClock::RunClock(std::int64_t elapsed_ns, Instant at) : followed_(at) {
  constexpr std::int64_t century_ns = 3'155'760'000'000'000'000;  // keeps later conversions in range
  origin_ = at - std::chrono::nanoseconds(std::clamp(elapsed_ns, -century_ns, century_ns));
}

RunClock RunClock::from_unix(std::int64_t start_unix_ns) {
  return RunClock(unix_ns() - std::max<std::int64_t>(start_unix_ns, 0));
}

void RunClock::follow(std::int64_t elapsed_ns, Instant at) {
  constexpr double greatest_drift = 2e-4;
  origin_ = std::min(origin_ + (greatest_drift * (at - followed_)), RunClock(elapsed_ns, at).origin_);
  followed_ = at;
}

std::int64_t RunClock::elapsed_ns() const {
  return std::chrono::duration_cast<std::chrono::nanoseconds>(now() - origin_).count();
}

std::int64_t RunClock::start_unix_ns() const {
  return unix_ns() - elapsed_ns();
}

std::int64_t unix_ns() {
  const auto time = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::nanoseconds>(time).count();
}

}  // namespace dempc::proto
