#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "agent/runtime/agent_process.hpp"
#include "agent/runtime/peer_links.hpp"
#include "agent/runtime/queued_message.hpp"
#include "agent/runtime/update_fetch.hpp"
#include "model/history.hpp"
#include "proto/message.pb.h"
#include "proto/shutdown.hpp"

namespace dempc::agent {

class FleetLink;

/// What the agents of one process share: its sockets, its run folder and its scenario. It hands each message
/// to the FleetLink that it is for. Those between its own agents take no socket.
class Host {
 public:
  Host(model::History& history, const AgentOptions& options);

  /// Each of the process's agents, before the calls below.
  void add(model::AgentId id, FleetLink& link) { links_[id] = &link; }
  /// On the port that it had in an earlier life, if it can. Sets `port` and `advertised`.
  void bind(std::uint16_t earlier_port);
  /// Joins the run folder, unless it has. Throws InputError.
  const std::filesystem::path& enter(const std::filesystem::path& wanted);

  /// Sends what its agents have to report, waits up to `longest` for messages, and handles them. Throws
  /// Refused.
  void turn(proto::Seconds longest);

  void send(const pb::Message& message, std::string_view bytes);
  /// It is then only lost if the connection breaks.
  bool reaches_coordinator() { return coordinator_.socket().connected(); }
  /// The coordinator has this many updates and outcomes.
  void note_sequence(std::size_t sequence);
  /// The process has been told to stop, and a solve must.
  bool is_overdue() { return grace_.is_over(options_.interrupted && options_.interrupted()); }

  [[nodiscard]] PeerLinks& peers() { return peers_; }
  /// A peer has been heard to negotiate, so the fleet has started.
  [[nodiscard]] bool fleet_heard() const { return fleet_heard_; }

  std::uint16_t port = 0;
  std::string advertised;
  model::AgentId acting = 0;  ///< the agent whose code runs, or last ran

 private:
  void begin_round();
  void take_update();
  void take_from_peer(model::AgentId host, std::string_view bytes);
  void take_fragment(model::AgentId host);
  void take_from_coordinator(std::string_view bytes);
  void hand_over(pb::Message& message, std::string_view bytes);
  /// False once the turn has had its time.
  bool deliver_local_messages();
  FleetLink& link_of(model::AgentId id);

  model::History& history_;
  const AgentOptions& options_;
  proto::Endpoint bound_;
  proto::Context context_;
  proto::Link coordinator_;
  proto::Reassembly from_coordinator_;
  PeerLinks peers_;
  proto::Poller poller_;
  UpdateFetch updates_;
  std::map<model::AgentId, FleetLink*> links_;
  std::deque<QueuedMessage> local_messages_;
  std::filesystem::path folder_;
  std::map<model::AgentId, proto::Instant>
      fragments_since_;  ///< by host: since when only fragments have come from it
  proto::Grace grace_;
  pb::Message message_;
  proto::Instant next_round_;
  proto::Instant turn_ends_;
  bool fleet_heard_ = false;
};

}  // namespace dempc::agent
