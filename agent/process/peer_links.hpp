#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "model/scenario.hpp"
#include "proto/directory.pb.h"
#include "proto/fragments.hpp"
#include "proto/link.hpp"

namespace dempc::agent {

/// An agent's publisher, and a subscriber for each of its peers. With one socket for each peer, the socket
/// tells who speaks, and with keys it is open to that peer's key alone.
///
/// A subscriber asks for three topics: the first byte of every message, an address for those to it alone, and
/// a greeting of its own. The publisher answers the last with that greeting, which proves that all are in
/// force.
class PeerLinks {
 public:
  PeerLinks(const model::Scenario& scenario, model::AgentId id, const proto::Context& context);

  proto::Socket& publisher() { return publisher_; }

  void publish(std::string_view bytes);
  void send_to(model::AgentId peer, std::string_view bytes);

  /// Subscribes to a peer that is new, has moved or has restarted, and says whether it was one.
  bool subscribe(const pb::Peer& peer, const std::string& coordinator_host);

  void watch(proto::Poller& poller);
  /// Hands over what has come, with the peer that sent it, and greets new subscribers. A fragment that
  /// completes no message is handed over as nothing.
  void receive(const std::function<void(model::AgentId, std::optional<std::string_view>)>& take);
  /// Peers are silent until the fleet is `running`.
  void maintain(proto::Seconds passed, bool running);

  [[nodiscard]] bool all_confirmed() const;
  /// `NAME at ENDPOINT` for each known peer that has not confirmed.
  [[nodiscard]] std::vector<std::string> unreached() const;
  [[nodiscard]] std::vector<pb::Peer> known() const;

 private:
  struct Subscription {
    pb::Peer peer;
    proto::Link link;
    proto::Reassembly reassembly = {};
    bool confirmed = false;
  };

  const model::Scenario& scenario_;
  model::AgentId id_;
  const proto::Context& context_;
  std::string address_;
  std::string addressed_;  ///< the last message to one peer
  proto::Socket publisher_;
  std::map<model::AgentId, Subscription> subscriptions_;
};

}  // namespace dempc::agent
