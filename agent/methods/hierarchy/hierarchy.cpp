#include "agent/methods/hierarchy/hierarchy.hpp"

#include <cmath>

namespace dempc::agent {
namespace {

/// Waits for the proposals of the peers whose levels lie from `first` to `last`.
Exchange::Wait hear_levels(MethodContext& agent, std::uint32_t first, std::uint32_t last) {
  for (std::size_t party = 1; party < agent.view.parties.size(); ++party) {
    const Party& peer = agent.view.parties[party];
    if (!peer.resting && peer.level >= first && peer.level <= last) {
      agent.channel.expect(party, peer.level);
    }
  }
  return agent.channel.gather(last);
}

/// Definition 1: the plans of the same and later slots have raised the agent's cost.
void test_for_conflict(MethodContext& agent) {
  const pb::Decision& decision = agent.iteration.decision();
  if (!std::isfinite(decision.naive()) || decision.informed() <= decision.naive() ||
      decision.informed() <= decision.naive() + agent.problem.tolerance(decision.naive())) {
    return;
  }
  for (std::size_t party = 1; party < agent.view.parties.size(); ++party) {
    if (const Party& peer = agent.view.parties[party]; peer.moved && peer.level >= decision.level()) {
      agent.gate.withdraw(party);
    }
  }
}

/// From all levels, the present one included: two agents that both had to change could swap for ever.
std::uint32_t random_level(const MethodContext& agent) {
  const auto levels = static_cast<std::size_t>(agent.view.topology()->levels);
  return static_cast<std::uint32_t>(agent.problem.random(Purpose::level).below(levels)) + 1;
}

}  // namespace

Task Hierarchy::negotiate() {
  constexpr std::uint32_t last_level = proto::consent_slot - 1;
  const Party& self = agent_.view.self();
  const pb::Decision& decision = agent_.iteration.decision();

  for (const solver::Goal goal : agent_.iteration.goals()) {
    agent_.iteration.begin_phase(goal);
    while (agent_.iteration.next()) {
      // (a) In the agent's own slot: solve against what the earlier slots proposed, and note the naive cost.
      if (self.resting) {
        co_await hear_levels(agent_, 1, last_level);
        agent_.iteration.note_naive_cost();
      } else {
        const bool may_improve =
            (agent_.iteration.now().iteration == 1 || agent_.iteration.follows_a_move()) &&
            agent_.problem.unsettled();
        co_await agent_.channel.enter_slot(self.level, may_improve);
        if (agent_.iteration.phase_stopped()) {
          break;
        }
        co_await hear_levels(agent_, 1, self.level - 1);
        agent_.gate.propose(agent_.problem.best_response(), self.level);
        agent_.channel.leave_slot(self.level);
        agent_.iteration.note_naive_cost();
        co_await hear_levels(agent_, self.level, last_level);
      }

      // (b) Compare the informed cost. In conflict, reject the plan and draw a new level.
      agent_.iteration.note_informed_cost();
      test_for_conflict(agent_);
      co_await agent_.gate.seek_consent();
      if (decision.outcome() == pb::Decision::CONFLICT || decision.outcome() == pb::Decision::CLASH) {
        agent_.iteration.set_next_level(random_level(agent_));
      }

      // (c) The communication protocol.
      co_await agent_.gate.commit(true);
      agent_.iteration.end();
    }
  }
}

}  // namespace dempc::agent
