#pragma once

#include <cstdint>
#include <optional>

#include "agent/runtime/controller.hpp"
#include "agent/runtime/pacer.hpp"
#include "agent/runtime/plant.hpp"
#include "proto/clock.hpp"

namespace dempc::agent {

/// Drives a controller by the wall clock: its ticks, and its steps as the Pacer says. It also stands between
/// the controller and an outside plant, so that an agent that catches up with the clock sends no input whose
/// sample has passed.
class ControlLoop final : public Plant {
 public:
  ControlLoop(const model::Scenario& scenario, Plant* plant);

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
  /// Seconds since the start of step 0; minus infinity until the fleet has started.
  [[nodiscard]] double elapsed() const;

  Pacer pacer_;
  Plant* plant_;
  proto::Seconds tick_length_;
  proto::Instant next_tick_;
  proto::Instant next_keep_alive_;
  bool measuring_ = false;  ///< the plant was asked, and has not answered yet
};

}  // namespace dempc::agent
