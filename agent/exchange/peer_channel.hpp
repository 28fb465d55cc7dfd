#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "agent/agent_state.hpp"

namespace dempc::agent {

/// Messages to and from the peers, in the slots of the present round. Peers are numbered as parties.
///
///   channel.publish(message, slot);
///   channel.expect(party, slot);
///   co_await channel.gather(slot);
///   const pb::Message* answer = channel.last_heard(party);
class PeerChannel {
 public:
  explicit PeerChannel(AgentState& agent) : agent_(agent) {}

  void send(std::size_t party, pb::Message& message, std::uint32_t slot) {
    agent_.exchange.send_to(party - 1, message, agent_.now.at(slot));
  }
  void publish(pb::Message& message, std::uint32_t slot) {
    agent_.exchange.publish(message, agent_.now.at(slot));
  }
  void expect(std::size_t party, std::uint32_t slot) {
    agent_.exchange.expect(party - 1, agent_.now.at(slot));
  }
  Exchange::Wait gather(std::uint32_t slot) { return agent_.exchange.gather(agent_.now.at(slot)); }

  /// Waits for the barrier, if there is one. `active` says that the agent may be able to improve.
  Exchange::Wait enter_slot(std::uint32_t slot, bool active) {
    return agent_.exchange.enter_slot(agent_.now.at(slot), active);
  }
  void leave_slot(std::uint32_t slot) {
    agent_.exchange.leave_slot(agent_.now.at(slot), agent_.view.topology()->levels);
  }

  /// The peer's last message of this round other than its commit; null if there is none.
  [[nodiscard]] const pb::Message* last_heard(std::size_t party) const;
  /// Whether a message that was waited for in this step never came.
  [[nodiscard]] bool missed_anyone() const { return agent_.exchange.missed_anyone(); }

  /// Takes a message that a wait has brought. For the Agent, not for methods.
  void hear(std::size_t party, pb::Message& message);

 private:
  AgentState& agent_;
  std::vector<pb::Message> last_heard_;
};

}  // namespace dempc::agent
