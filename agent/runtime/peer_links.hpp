#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "model/history.hpp"
#include "proto/directory.pb.h"
#include "proto/fragments.hpp"
#include "proto/link.hpp"

namespace dempc::agent {

/// A process's publisher, and a subscriber for each process that has a peer of one of its agents. A process
/// goes by its first agent, its *host*. The socket tells which one speaks, and with keys it is open to that
/// one's key alone.
///
/// A *subscription* joins one agent, the listener, to another, the speaker. For each, the subscriber asks for
/// three topics: the first byte of every message, the listener's address, and a handshake of that
/// subscription. The last tells the publisher that the speaker is heard, and its answer with that handshake
/// tells the subscriber.
class PeerLinks {
 public:
  /// `agents` are those of this process, and ascend.
  PeerLinks(const model::History& history, std::span<const model::AgentId> agents, proto::Context& context);

  proto::Socket& publisher() { return publisher_; }

  [[nodiscard]] bool is_local(model::AgentId agent) const;
  /// To the speaker's peers in other processes.
  void publish(model::AgentId speaker, std::string_view bytes);
  void send_to(model::AgentId peer, std::string_view bytes);

  /// Subscribes the listener to a peer. True if that is new, has moved or has restarted.
  bool listen(model::AgentId listener, const pb::Peer& peer, const std::string& coordinator_host);
  /// Ends its subscriptions to all but these.
  void keep_only(model::AgentId listener, const google::protobuf::RepeatedPtrField<pb::Peer>& peers);
  /// Of this process's agents.
  [[nodiscard]] std::span<const model::AgentId> listeners_of(model::AgentId speaker) const;
  /// Whether an agent of this process takes that one to be at the host.
  [[nodiscard]] bool speaks_at(model::AgentId speaker, model::AgentId host) const;
  [[nodiscard]] std::vector<model::AgentId> speakers_at(model::AgentId host) const;
  /// Whether that process runs several agents.
  [[nodiscard]] bool runs_several(model::AgentId host) const { return sources_.at(host).runs_several; }

  void watch(proto::Poller& poller);
  /// Hands over what has come, with the host that sent it, while `take` says to go on; and answers the
  /// handshakes of new subscribers. A fragment that completes no message is handed over as nothing.
  void receive(const std::function<bool(model::AgentId, std::optional<std::string_view>)>& take);
  /// Peers are silent until the fleet is `running`.
  void maintain(proto::Seconds passed, bool running);

  /// The listener hears all its peers.
  [[nodiscard]] bool all_confirmed(model::AgentId listener) const;
  /// All its peers hear it.
  [[nodiscard]] bool is_heard_by_all(model::AgentId speaker) const;
  /// From now on that counts as true of its present peers.
  void stop_waiting(model::AgentId speaker);
  /// `NAME at ENDPOINT` for each known peer that has not confirmed.
  [[nodiscard]] std::vector<std::string> unreached(model::AgentId listener) const;
  [[nodiscard]] std::vector<pb::Peer> known(model::AgentId listener) const;

 private:
  struct Source {
    proto::Link link;
    std::uint64_t life = 0;  ///< of its host, if that is a peer
    proto::Reassembly reassembly = {};
    std::set<std::pair<model::AgentId, model::AgentId>> subscriptions = {};
    bool runs_several = false;
    bool heard = false;
    bool idle = false;  ///< it had no subscription at the last look
  };
  struct Subscription {
    pb::Peer peer;
    std::optional<model::AgentId> host;  ///< once it is known to be in another process
    bool confirmed = false;
  };
  using Subscriptions = std::map<model::AgentId, Subscription>;  ///< by speaker

  [[nodiscard]] const Subscriptions& subscriptions_of(model::AgentId listener) const;
  Source& source_for(const pb::Peer& peer, const proto::Endpoint& endpoint);
  void detach(model::AgentId listener, Subscription& subscription);
  void answer_handshakes();

  const model::History& history_;
  std::vector<model::AgentId> agents_;
  proto::Context& context_;
  std::string addressed_;  ///< the last message to one peer
  proto::Socket publisher_;
  std::map<model::AgentId, Source> sources_;                         ///< by host
  std::map<model::AgentId, Subscriptions> subscriptions_;            ///< by listener
  std::map<model::AgentId, std::vector<model::AgentId>> listeners_;  ///< by speaker
  std::set<std::pair<model::AgentId, model::AgentId>>
      handshakes_;  ///< listeners anywhere, with speakers here
};

}  // namespace dempc::agent
