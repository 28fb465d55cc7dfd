#pragma once

#include <cstdint>
#include <optional>

#include "agent/runtime/controller.hpp"
#include "agent/runtime/plant.hpp"
#include "proto/clock.hpp"

namespace dempc::agent {

/// When a controller steps, ticks and runs out of time. It also stands between the controller and an outside
/// plant, so that an agent that catches up with the clock sends no input whose sample has passed.
class Pace final : public Plant {
 public:
  Pace(const model::Scenario& scenario, Plant* plant);

  /// Set once the fleet has started.
  std::optional<proto::RunClock> clock;

  /// For ControllerOptions::plant.
  Plant* plant() { return plant_ == nullptr ? nullptr : this; }

  /// Gives the controller what is due, and returns how long it may then wait for messages.
  proto::Seconds drive(Controller& controller);
  /// For Transport::out_of_time.
  bool past_deadline(Controller& controller);

  std::optional<pb::Measurement> measure(std::uint64_t step) override;
  void apply(const pb::Step& step) override;

 private:
  proto::Seconds give_what_is_due(Controller& controller);
  /// When `share` of the step's sample has passed; never, without `realtime`.
  [[nodiscard]] proto::Instant time_of(std::uint64_t step, double share) const;

  const model::Scenario& scenario_;
  Plant* plant_;
  proto::Seconds tick_length_;
  proto::Instant next_tick_;
  proto::Instant next_sign_of_life_;
  bool measuring_ = false;
};

}  // namespace dempc::agent
