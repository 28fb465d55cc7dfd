#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "agent/runtime/fleet_link.hpp"
#include "agent/runtime/plant_link.hpp"
#include "model/history.hpp"
#include "proto/notice.hpp"

namespace dempc::agent {

/// One agent's life in a process: it joins, controls, and hands in. No call waits for the network.
class AgentLife {
 public:
  AgentLife(const model::History& history, model::LocalModels& models, const AgentOptions& options,
            model::AgentId id, Host& host);

  /// Does what is due, and returns how long it may then wait for messages.
  proto::Seconds advance(bool interrupted);
  /// Its controller or plant has thrown that.
  void fail(const std::string& reason);

  [[nodiscard]] bool is_over() const { return stage_ == Stage::over; }
  /// Only its results are left to hand in.
  [[nodiscard]] bool has_stopped() const { return stage_ > Stage::controlling; }
  [[nodiscard]] FleetLink& link() { return fleet_; }

 private:
  enum class Stage : std::uint8_t { joining, controlling, stopping, handing_in, over };

  void say(const std::string& text) const;
  proto::Seconds join(bool must_end);
  [[nodiscard]] bool may_start() const;
  void explain_wait() const;
  void open_controller();
  void start();
  proto::Seconds control(bool must_end);
  void stop();
  void close(pb::Presence::Ending ending);
  proto::Seconds hand_in(bool interrupted);

  const model::History& history_;
  model::LocalModels& models_;
  const AgentOptions& options_;
  model::AgentId id_;
  Host& host_;
  proto::Seconds patience_;
  std::unique_ptr<PlantLink> plant_;
  ControlLoop loop_;
  FleetLink fleet_;
  std::unique_ptr<Controller> controller_;
  Stage stage_ = Stage::joining;
  proto::Instant began_ = proto::now();
  proto::Reminder reminder_;
};

}  // namespace dempc::agent
