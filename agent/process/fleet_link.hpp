#pragma once

#include <map>
#include <optional>
#include <string_view>

#include "agent/controller.hpp"
#include "agent/process/agent_folder.hpp"
#include "agent/process/agent_process.hpp"
#include "agent/process/pace.hpp"
#include "agent/process/peer_links.hpp"
#include "model/error.hpp"
#include "proto/link.hpp"
#include "proto/shutdown.hpp"

namespace dempc::agent {

/// The coordinator does not take this process.
class Refused : public model::InputError {
 public:
  using model::InputError::InputError;
};

/// An agent's sockets, and its side of proto/directory.proto. Other messages go to the controller.
class FleetLink final : public Transport {
 public:
  FleetLink(const model::Scenario& scenario, const AgentOptions& options, Pace& pace);

  /// Reports a change of `presence`, waits up to `longest` for messages, and handles them. Throws Refused.
  void turn(proto::Seconds longest);
  /// Stores what a restart needs.
  void store();

  void send(const pb::Message& message, std::string_view bytes) override;
  bool out_of_time() override;
  [[nodiscard]] bool shares_logs_with(model::AgentId peer) const override;

  /// The last that admitted this agent.
  [[nodiscard]] const pb::Orders& orders() const { return orders_; }
  /// Since then.
  [[nodiscard]] proto::Seconds silence() const { return silence_; }
  /// A peer has been heard to negotiate, so the fleet has started.
  [[nodiscard]] bool fleet_heard() const { return fleet_heard_; }
  [[nodiscard]] const PeerLinks& peers() const { return peers_; }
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
    std::optional<proto::Instant> trickling_since;
  };

  void enter_folder(const std::filesystem::path& path);
  void bind_publisher();
  void subscribe(const google::protobuf::RepeatedPtrField<pb::Peer>& peers);
  void report();
  void send_unlogged(const pb::Service& service);
  void take_from_peer(model::AgentId peer, std::string_view bytes);
  void take_fragment(model::AgentId peer);
  void hand_in_chunk(const pb::Chunk& wanted);
  void take_from_coordinator(std::string_view bytes);
  void take_orders(const pb::Orders& orders);
  void take_refusal(const pb::Refusal& refusal);
  void drop() const;

  const model::Scenario& scenario_;
  const AgentOptions& options_;
  Pace& pace_;
  proto::Endpoint bound_;
  proto::Context context_;
  proto::Link coordinator_;
  PeerLinks peers_;
  proto::Poller poller_;
  std::optional<AgentFolder> folder_;
  std::map<model::AgentId, PeerNotes> notes_;
  proto::Grace grace_;
  pb::Chunk last_wanted_;
  proto::Instant chunk_sent_;
  pb::Presence presence_;
  pb::Orders orders_;
  pb::Message message_;
  proto::Instant next_round_;
  proto::Seconds silence_{0};
  bool changed_ = true;
  bool unsent_ = true;
  bool fleet_heard_ = false;
  bool refusal_shown_ = false;
};

}  // namespace dempc::agent
