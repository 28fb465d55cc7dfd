#include "agent/exchange/peer_channel.hpp"

#include <algorithm>

namespace dempc::agent {

const pb::Message* PeerChannel::last_heard(std::size_t party) const {
  const bool is_fresh =
      party < last_heard_.size() && proto::read_tag(last_heard_[party].tag()).same_round(agent_.now);
  return is_fresh ? &last_heard_[party] : nullptr;
}

void PeerChannel::hear(std::size_t party, pb::Message& message) {
  if (message.has_commit() || message.has_proposal()) {
    agent_.view.absorb(party, message, agent_.now);
  }
  if (!message.has_commit()) {
    last_heard_.resize(std::max(last_heard_.size(), agent_.view.parties.size()));
    last_heard_[party].Swap(&message);
  }
}

}  // namespace dempc::agent
