#pragma once

#include <cstdint>
#include <utility>

#include "agent/exchange/silence.hpp"
#include "model/scenario.hpp"
#include "proto/message.pb.h"
#include "proto/tag.hpp"

namespace dempc::agent {

/// What an agent has heard from the coordinator: the open slot, the roster and the topology.
class CoordinatorView {
 public:
  void add(const pb::Message& message);

  /// A restarted agent must not act on a roster older than one that it has vouched for.
  void resume(std::uint64_t roster_version) { version_ = roster_version; }

  [[nodiscard]] const proto::Tag& opened() const { return opened_; }
  [[nodiscard]] bool stopped(const proto::Tag& iteration) const { return stopped_.same_round(iteration); }
  /// The answer to the report at this tag, if it has come. Its own tag may count further admission checks.
  [[nodiscard]] const pb::Message* topology_for(const proto::Tag& report) const;
  /// Of the last release, once.
  std::uint32_t take_depth() { return std::exchange(depth_, 0); }
  [[nodiscard]] std::uint64_t roster_version() const { return version_; }
  /// Whether the fleet goes on with this agent and without `peer`.
  [[nodiscard]] bool goes_on_without(model::AgentId peer) const;

  /// Whether the agent may change its plan without the consent of `peer`, whose plans it last heard under
  /// roster `heard_under`. The peer must be absent, and must have known since the agent's own last absence
  /// that the agent is there: then it has moved only with the agent's consent. Two agents never both have
  /// the right, whatever is lost or late.
  [[nodiscard]] bool has_right_of_way(model::AgentId peer, std::uint64_t heard_under) const;

  /// Whether a peer that was heard under that roster has since moved only with the agent's consent.
  [[nodiscard]] bool is_sure_of(std::uint64_t heard_under) const {
    return heard_under > 0 && heard_under >= roster_.present_since();
  }

  Silence silence;

 private:
  proto::Tag opened_;
  proto::Tag stopped_;
  std::uint32_t depth_ = 0;
  std::uint64_t version_ = 0;
  pb::Roster roster_;
  pb::Message topology_;
};

}  // namespace dempc::agent
