#include "agent/safety/consent.hpp"

#include <algorithm>

namespace dempc::agent {
namespace {

bool proposal_is_clear_of(const NeighbourhoodView& view, std::size_t party, const model::Plan& plan) {
  const model::Plan& proposed = view.self().proposed;
  return proposed.empty() || plan.empty() || view.clash(party, proposed, plan) == nullptr;
}

void give_consent(Negotiator& agent) {
  const NeighbourhoodView& view = agent.view();
  pb::Message message;
  for (std::size_t party = 1; party < view.parties.size(); ++party) {
    const Party& peer = view.parties[party];
    if (!peer.moved || peer.proposed.empty() || !view.constrained_by(party)) {
      continue;
    }
    pb::Consent& consent = *message.mutable_consent();  // an empty one still answers
    if (view.clash(party, view.self().committed, peer.proposed) == nullptr &&
        proposal_is_clear_of(view, party, peer.proposed)) {
      consent.add_agents(static_cast<std::uint32_t>(peer.id));
    }
  }
  if (message.has_consent()) {
    agent.publish(message, proto::consent_slot);
  }
}

pb::Decision::Outcome answer_of(Negotiator& agent, std::size_t party) {
  const NeighbourhoodView& view = agent.view();
  const Party& peer = view.parties[party];
  if (!proposal_is_clear_of(view, party, peer.committed) ||
      !proposal_is_clear_of(view, party, peer.proposed)) {
    return pb::Decision::CLASH;
  }
  if (const pb::Message* answer = agent.last_heard(party); answer != nullptr && answer->has_consent()) {
    const auto& agents = answer->consent().agents();
    const bool given = std::ranges::find(agents, view.self().id) != agents.end();
    return given ? pb::Decision::ACCEPTED : pb::Decision::CLASH;
  }
  return agent.has_right_of_way(party) ? pb::Decision::ACCEPTED : pb::Decision::UNHEARD;
}

}  // namespace

Task seek_consent(Negotiator& agent) {
  give_consent(agent);
  if (agent.decision().outcome() != pb::Decision::ACCEPTED) {
    co_return;
  }
  const std::size_t parties = agent.parties();
  for (std::size_t party = 1; party < parties; ++party) {
    if (agent.view().constrained_by(party)) {
      agent.expect(party, proto::consent_slot);
    }
  }
  co_await agent.gather(proto::consent_slot);
  for (std::size_t party = 1; party < parties; ++party) {
    if (!agent.view().constrained_by(party)) {
      continue;
    }
    if (const pb::Decision::Outcome outcome = answer_of(agent, party); outcome != pb::Decision::ACCEPTED) {
      agent.reject(outcome, party);
    }
  }
}

}  // namespace dempc::agent
