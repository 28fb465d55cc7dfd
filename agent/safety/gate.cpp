#include "agent/safety/gate.hpp"

#include <algorithm>
#include <utility>

#include "model/breach.hpp"

namespace dempc::agent {

bool Gate::may_move() const {
  for (std::size_t party = 1; party < agent_.view.parties.size(); ++party) {
    if (agent_.view.constrained_by(party) && !has_right_of_way(party) &&
        !agent_.exchange.listening(party - 1, agent_.now.at(proto::commit_slot + 1))) {
      return false;
    }
  }
  return !agent_.exchange.cut_off() && !agent_.view.held();
}

void Gate::propose(std::optional<model::Plan> plan, std::uint32_t slot, const Choice& choice) {
  take_proposal(std::move(plan));
  const Party& self = agent_.view.self();
  pb::Message message;
  write_plan(self.committed, *message.mutable_proposal()->mutable_committed());
  write_plan(self.proposed, *message.mutable_proposal()->mutable_proposed());
  message.mutable_proposal()->set_offer(static_cast<std::uint32_t>(choice.offer));
  message.mutable_proposal()->set_runner_up(static_cast<std::uint32_t>(choice.runner_up));
  channel_.publish(message, slot);
}

void Gate::take_proposal(std::optional<model::Plan> plan) {
  Party& self = agent_.view.self();
  const bool is_refused = plan && (agent_.view.held() || !keeps_own_limits(*plan));
  iteration_.note_proposal(plan.has_value());
  self.moved = plan && !is_refused;
  self.proposed = self.moved ? std::move(*plan) : model::Plan();
  if (is_refused) {
    iteration_.note_rejection(pb::Decision::REFUSED, 0);
  }
}

/// If the committed plan breaks them, as it can after a disturbance, it is enough to be no worse.
bool Gate::keeps_own_limits(const model::Plan& plan) const {
  if (!plan.is_finite()) {
    return false;
  }
  model::Situation situation = agent_.view.situation_alone();
  if (is_agreed(plan) && (agent_.agreement->hopeless || agent_.view.is_driven())) {
    return true;  // only the solve had all the new plans, and it has judged this one by the exact model
  }
  if (!is_agreed(plan) && binding_shares() != nullptr) {  // new shares are cut to fit the agreed plan
    situation.shares = binding_shares()->ends(situation.times);
  }
  const double violation = agent_.planner.violation(situation, plan);
  return violation <= model::breach_tolerance ||
         violation <= agent_.planner.violation(situation, agent_.view.self().committed);
}

Task Gate::seek_consent() {
  const NeighbourhoodView& view = agent_.view;
  consent_settled_in_ = agent_.now;
  give_consent();
  if (!stands()) {
    co_return;
  }
  for (std::size_t party = 1; party < view.parties.size(); ++party) {
    if (view.constrained_by(party)) {
      channel_.expect(party, proto::consent_slot);
    }
  }
  co_await channel_.gather(proto::consent_slot);
  for (std::size_t party = 1; party < view.parties.size(); ++party) {
    const pb::Decision::Outcome answer =
        view.constrained_by(party) ? answer_of(party) : pb::Decision::ACCEPTED;
    if (answer != pb::Decision::ACCEPTED) {
      iteration_.note_rejection(answer, party);
    }
  }
}

void Gate::give_consent() {
  const NeighbourhoodView& view = agent_.view;
  pb::Message message;
  for (std::size_t party = 1; party < view.parties.size(); ++party) {
    const Party& peer = view.parties[party];
    if (!peer.moved || peer.proposed.empty() || !view.constrained_by(party)) {
      continue;
    }
    pb::Consent& consent = *message.mutable_consent();  // an empty one still answers
    if (is_clear(party, view.self().committed, peer.proposed) &&
        is_clear(party, view.self().proposed, peer.proposed)) {
      consent.add_agents(static_cast<std::uint32_t>(peer.id));
    }
  }
  if (message.has_consent()) {
    channel_.publish(message, proto::consent_slot);
  }
}

pb::Decision::Outcome Gate::answer_of(std::size_t party) const {
  const Party& self = agent_.view.self();
  const Party& peer = agent_.view.parties[party];
  if (!is_clear(party, self.proposed, peer.committed) || !is_clear(party, self.proposed, peer.proposed)) {
    return pb::Decision::CLASH;
  }
  if (const pb::Message* answer = channel_.last_heard(party); answer != nullptr && answer->has_consent()) {
    const bool given = std::ranges::count(answer->consent().agents(), self.id) > 0;
    return given ? pb::Decision::ACCEPTED : pb::Decision::CLASH;
  }
  return has_right_of_way(party) ? pb::Decision::ACCEPTED : pb::Decision::UNHEARD;
}

bool Gate::is_clear(std::size_t party, const model::Plan& own, const model::Plan& other) const {
  return own.empty() || other.empty() || !agent_.view.clash(party, own, other);
}

bool Gate::has_right_of_way(std::size_t party) const {
  const Party& peer = agent_.view.parties[party];
  return agent_.exchange.coordinator.has_right_of_way(peer.id, peer.heard_under);
}

Task Gate::commit(bool content) {
  if (consent_settled_in_ != agent_.now && agent_.view.is_constrained()) {
    co_await seek_consent();
  }
  Party& self = agent_.view.self();
  self.level = iteration_.decision().next_level();
  if (stands()) {
    self.committed = std::move(self.proposed);
    agent_.save();
    if (agent_.agreement) {
      agent_.agreement->is_followed = self.committed == agent_.agreement->plan;
    }
    if (self.committed == self.target) {
      self.target = {};
      iteration_.note_arrival();
    }
  }
  self.proposed = {};
  co_await iteration_.end_round(content);
}

void Gate::reserve(const Shares& next) {
  agent_.agreement.reset();  // an earlier one rested on the wider shares
  agent_.shares.narrow(next);
  agent_.save();
}

void Gate::accept(Agreement agreement) {
  if (!agent_.view.has_inequality_with_a_peer() || agreement.plan == agent_.view.self().committed) {
    accept_without_consent(std::move(agreement));
    return;
  }
  agent_.shares = agreement.shares;
  set_target(agreement.plan);
  agent_.agreement = std::move(agreement);
}

void Gate::accept_without_consent(Agreement agreement) {
  agent_.shares = agreement.shares;
  take_proposal(agent_.agreement.emplace(std::move(agreement)).plan);
  consent_settled_in_ = agent_.now;
}

}  // namespace dempc::agent
