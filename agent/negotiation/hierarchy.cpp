#include "agent/negotiation/hierarchy.hpp"

#include <cmath>

#include "agent/negotiation/consent.hpp"

namespace dempc::agent {
namespace {

/// Waits for the proposals of the peers whose levels lie from `first` to `last`.
Exchange::Wait hear_levels(Negotiator& agent, std::uint32_t first, std::uint32_t last) {
  for (std::size_t party = 1; party < agent.outlook.parties.size(); ++party) {
    const Party& peer = agent.outlook.parties[party];
    if (!peer.resting && peer.level >= first && peer.level <= last) {
      agent.expect(party, peer.level);
    }
  }
  return agent.gather(last);
}

/// Definition 1: the plans of the same and later slots have raised the agent's cost.
void test_for_conflict(Negotiator& agent) {
  pb::Decision& decision = agent.decision;
  if (!std::isfinite(decision.naive()) ||
      decision.informed() <= decision.naive() + solver::cost_tolerance(decision.naive())) {
    return;
  }
  for (std::size_t party = 1; party < agent.outlook.parties.size(); ++party) {
    if (const Party& peer = agent.outlook.parties[party]; peer.moved && peer.level >= decision.level()) {
      decision.add_because_of(static_cast<std::uint32_t>(peer.id));
      decision.set_outcome(pb::Decision::CONFLICT);
    }
  }
}

/// From all levels, the present one included: two agents that both had to change could swap for ever.
std::uint32_t random_level(const Negotiator& agent) {
  const auto levels = static_cast<std::size_t>(agent.scenario.negotiation.levels);
  return static_cast<std::uint32_t>(agent.random(Purpose::level).below(levels)) + 1;
}

}  // namespace

Task negotiate_by_hierarchy(Negotiator& agent) {
  constexpr std::uint32_t last_level = proto::consent_slot - 1;
  const Party& self = agent.outlook.self();
  pb::Decision& decision = agent.decision;

  for (int phase = 0; phase < 2; ++phase) {
    agent.begin_phase(phase == 0 ? solver::Goal::stationary : solver::Goal::trajectory);
    while (agent.next_iteration()) {
      // (a) In the agent's own slot: solve against what the earlier slots proposed, and note the naive cost.
      if (self.resting) {
        co_await hear_levels(agent, 1, last_level);
        decision.set_naive(agent.objective());
      } else {
        const bool may_improve = (agent.now.iteration == 1 || agent.stirred) && agent.unsettled();
        co_await agent.exchange.enter_slot(agent.now.at(self.level), may_improve);
        if (agent.phase_stopped()) {
          break;
        }
        co_await hear_levels(agent, 1, self.level - 1);
        agent.propose(agent.best_response(), self.level);
        agent.exchange.leave_slot(agent.now.at(self.level));
        decision.set_naive(agent.objective());
        co_await hear_levels(agent, self.level, last_level);
      }

      // (b) Compare the informed cost. In conflict, reject the plan and draw a new level.
      decision.set_informed(agent.objective());
      test_for_conflict(agent);
      co_await seek_consent(agent);
      if (decision.outcome() == pb::Decision::CONFLICT || decision.outcome() == pb::Decision::CLASH) {
        decision.set_next_level(random_level(agent));
      }

      // (c) The communication protocol.
      co_await agent.commit(true);
      agent.record_decision();
    }
  }
}

}  // namespace dempc::agent
