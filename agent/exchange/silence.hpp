#pragma once

#include "proto/protocol.hpp"

namespace dempc::agent {

/// Whether another process is waited for. One that falls silent is lost at once, but comes back only at
/// the boundary of a step.
class Silence {
 public:
  void heard() { ticks_ = 0; }

  void tick() {
    if (ticks_ <= proto::ticks_per_timeout) {
      ++ticks_;
    }
    lost_ = lost_ || silent();
  }

  void begin_step() { lost_ = silent(); }

  [[nodiscard]] bool silent() const { return ticks_ > proto::ticks_per_timeout; }
  [[nodiscard]] bool lost() const { return lost_; }

 private:
  int ticks_ = 0;
  bool lost_ = false;
};

}  // namespace dempc::agent
