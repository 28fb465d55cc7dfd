#include "agent/methods/hierarchy/hierarchy.hpp"

#include <cmath>

#include "agent/safety/consent.hpp"

namespace dempc::agent {
namespace {

/// Waits for the proposals of the peers whose levels lie from `first` to `last`.
Exchange::Wait hear_levels(Negotiator& agent, std::uint32_t first, std::uint32_t last) {
  for (std::size_t party = 1; party < agent.parties(); ++party) {
    const Party& peer = agent.party(party);
    if (!peer.resting && peer.level >= first && peer.level <= last) {
      agent.expect(party, peer.level);
    }
  }
  return agent.gather(last);
}

/// Definition 1: the plans of the same and later slots have raised the agent's cost.
void test_for_conflict(Negotiator& agent) {
  const pb::Decision& decision = agent.decision();
  if (!std::isfinite(decision.naive()) || decision.informed() <= decision.naive() ||
      decision.informed() <= decision.naive() + agent.tolerance(decision.naive())) {
    return;
  }
  for (std::size_t party = 1; party < agent.parties(); ++party) {
    if (const Party& peer = agent.party(party); peer.moved && peer.level >= decision.level()) {
      agent.reject(pb::Decision::CONFLICT, party);
    }
  }
}

/// From all levels, the present one included: two agents that both had to change could swap for ever.
std::uint32_t random_level(const Negotiator& agent) {
  const auto levels = static_cast<std::size_t>(agent.topology().levels);
  return static_cast<std::uint32_t>(agent.random(Purpose::level).below(levels)) + 1;
}

}  // namespace

Task Hierarchy::negotiate() {
  constexpr std::uint32_t last_level = proto::consent_slot - 1;
  const Party& self = agent_.self();
  const pb::Decision& decision = agent_.decision();

  for (const solver::Goal goal : agent_.goals()) {
    agent_.begin_phase(goal);
    while (agent_.next_iteration()) {
      // (a) In the agent's own slot: solve against what the earlier slots proposed, and note the naive cost.
      if (self.resting) {
        co_await hear_levels(agent_, 1, last_level);
        agent_.note_naive_cost();
      } else {
        const bool may_improve = (agent_.now().iteration == 1 || agent_.stirred()) && agent_.unsettled();
        co_await agent_.enter_slot(self.level, may_improve);
        if (agent_.phase_stopped()) {
          break;
        }
        co_await hear_levels(agent_, 1, self.level - 1);
        agent_.propose(agent_.best_response(), self.level);
        agent_.leave_slot(self.level);
        agent_.note_naive_cost();
        co_await hear_levels(agent_, self.level, last_level);
      }

      // (b) Compare the informed cost. In conflict, reject the plan and draw a new level.
      agent_.note_informed_cost();
      test_for_conflict(agent_);
      co_await seek_consent(agent_);
      if (decision.outcome() == pb::Decision::CONFLICT || decision.outcome() == pb::Decision::CLASH) {
        agent_.set_next_level(random_level(agent_));
      }

      // (c) The communication protocol.
      co_await agent_.commit(true);
      agent_.record_decision();
    }
  }
}

}  // namespace dempc::agent
