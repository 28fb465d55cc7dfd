#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>

#include "proto/record.pb.h"

namespace dempc::agent {

/// What an agent controls.
class Plant {
 public:
  /// How soon `attend` is called again while it returns true.
  static constexpr std::chrono::duration<double> attend_interval{0.002};

  Plant() = default;
  Plant(const Plant&) = delete;
  Plant& operator=(const Plant&) = delete;
  virtual ~Plant() = default;

  /// The measurement at `step`, or nothing if it is not there yet; it is then asked for again. One without
  /// a state means that none will come, and the agent uses its prediction.
  virtual std::optional<pb::Measurement> measure(std::uint64_t step) = 0;

  /// Applies the input of `step`; the record also holds the state that it was computed for.
  virtual void apply(const pb::Step& step) = 0;

  /// Called between the others. True while it has an input to deliver, and so wants to be called again soon.
  virtual bool attend() { return false; }
};

}  // namespace dempc::agent
