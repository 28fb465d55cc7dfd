#pragma once

#include <atomic>
#include <optional>

#include "proto/clock.hpp"

/// A process that is told to stop must do so within two seconds, whatever it is doing.
namespace dempc::proto {

/// Set once a process has nothing more to solve, and only waits for results, hands them in or writes them.
/// Until then the program ends a process that has been told to stop, and has not.
inline std::atomic<bool>& handing_in() {
  static constinit std::atomic<bool> flag = false;
  return flag;
}

/// Lets a solve end by itself if it is short, so that an orderly stop does not count as a missed deadline.
class Grace {
 public:
  bool is_over(bool interrupted) {
    if (interrupted && !ends_) {
      ends_ = now() + Seconds(0.3);
    }
    return ends_ && now() > *ends_;
  }

 private:
  std::optional<Instant> ends_;
};

}  // namespace dempc::proto
