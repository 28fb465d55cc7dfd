#pragma once

#include <map>
#include <optional>
#include <string_view>

#include "agent/runtime/agent_folder.hpp"
#include "agent/runtime/control_loop.hpp"
#include "agent/runtime/controller.hpp"
#include "agent/runtime/host.hpp"
#include "model/error.hpp"
#include "model/history.hpp"

namespace dempc::agent {

/// The coordinator does not take this process.
class Refused : public model::InputError {
 public:
  using model::InputError::InputError;
};

/// An agent's side of proto/directory.proto. Other messages go to the controller.
class FleetLink final : public Transport {
 public:
  FleetLink(const model::History& history, const AgentOptions& options, model::AgentId id, Host& host,
            ControlLoop& loop);

  /// Once the host is bound: stores what a restart needs.
  void store();

  void send(const pb::Message& message, std::string_view bytes) override { host_.send(message, bytes); }
  bool out_of_time() override { return loop_.past_deadline(*controller) || host_.is_overdue(); }
  [[nodiscard]] bool shares_logs_with(model::AgentId peer) const override;

  // For the host.
  void begin_round(proto::Seconds passed);
  /// Sends the presence, if it has changed or is due again.
  void report();
  void take_from_peer(pb::Message message, std::string_view bytes);
  void take_sign_of_life(model::AgentId peer);
  void take_from_coordinator(const pb::Message& message, std::string_view bytes);
  /// Throws Refused, unless the agent can go on without the coordinator.
  void take_refusal(const pb::Refusal& refusal);
  /// Gives the controller the topology that it waits for, once the peers in that listen. What it published
  /// before would be lost.
  void pass_topology_on();
  void follow_revisions();
  void drop() const;

  /// The last that admitted this agent.
  [[nodiscard]] const pb::Orders& orders() const { return orders_; }
  /// Since then.
  [[nodiscard]] proto::Seconds silence() const { return silence_; }
  [[nodiscard]] const std::optional<AgentFolder>& folder() const { return folder_; }

  [[nodiscard]] const pb::Presence& presence() const { return presence_; }
  /// For a change, which the next turn reports.
  pb::Presence& change_presence();

  /// Gets the messages, and logs them, while it is set.
  Controller* controller = nullptr;

 private:
  struct PeerNotes {
    bool shares_folder = false;
    std::uint64_t clock = 0;  ///< of its last message
  };

  void enter_folder(const std::filesystem::path& path);
  void listen(const google::protobuf::RepeatedPtrField<pb::Peer>& peers);
  void send_unlogged(const pb::Service& service);
  void hand_in_chunk(const pb::Chunk& wanted);
  void take_orders(const pb::Orders& orders);

  const model::History& history_;
  const AgentOptions& options_;
  model::AgentId id_;
  Host& host_;
  ControlLoop& loop_;
  std::optional<AgentFolder> folder_;
  std::map<model::AgentId, PeerNotes> notes_;
  std::optional<pb::Message> topology_;  ///< that is held back
  proto::Instant topology_came_;
  pb::Chunk last_wanted_;
  proto::Instant chunk_sent_;
  pb::Presence presence_;
  pb::Orders orders_;
  proto::Seconds silence_{0};
  bool changed_ = true;
  bool unsent_ = true;
  bool refusal_shown_ = false;
};

}  // namespace dempc::agent
