#include "agent/methods/negotiator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace dempc::agent {
namespace {

const char* name_of(solver::Outcome outcome) {
  switch (outcome) {
    case solver::Outcome::solved:
      return "solved";
    case solver::Outcome::unchanged:
      return "unchanged";
    case solver::Outcome::no_better:
      return "no better";
    case solver::Outcome::violating:
      return "violating";
    case solver::Outcome::interrupted:
      return "interrupted";
    case solver::Outcome::failed:
      break;
  }
  return "failed";
}

}  // namespace

Negotiator::Negotiator(AgentState& agent) : agent_(agent) {}

void Negotiator::begin_phase(solver::Goal goal) {
  goal_ = goal;
  agent_.now = {.step = agent_.now.step,
                .phase = goal_ == solver::Goal::stationary ? pb::PHASE_STATIONARY : pb::PHASE_TRAJECTORY};
  for (Party& party : agent_.view.parties) {
    party.resting = false;
  }
  stirring_ = false;
}

bool Negotiator::next_iteration() {
  if (std::cmp_equal(agent_.now.iteration, agent_.scenario().negotiation.iterations) ||
      std::ranges::all_of(agent_.view.parties, &Party::resting)) {
    return false;
  }
  ++agent_.now.iteration;
  stirred_ = std::exchange(stirring_, false);
  decision_.Clear();
  begin_round(0);
  proto::write_tag(agent_.now, *decision_.mutable_tag());
  decision_.set_level(agent_.view.self().level);
  decision_.set_next_level(agent_.view.self().level);
  return true;
}

void Negotiator::begin_common_iteration(int number) {
  begin_phase(goals().back());
  next_iteration();
  agent_.now.iteration = static_cast<std::uint32_t>(number);
  proto::write_tag(agent_.now, *decision_.mutable_tag());
  for (Party& party : agent_.view.parties) {
    party.commits = true;
  }
}

void Negotiator::begin_round(std::uint32_t round) {
  agent_.now.round = round;
  earlier_outcome_ = round == 0 ? pb::Decision::KEPT : std::max(earlier_outcome_, decision_.outcome());
  decision_.set_outcome(pb::Decision::KEPT);
  for (Party& party : agent_.view.parties) {
    party.moved = false;
  }
}

bool Negotiator::phase_stopped() {
  if (!agent_.exchange.coordinator.stopped(agent_.now)) {
    return false;
  }
  if (agent_.now.iteration == 1) {  // so that every phase has a row
    note_naive_cost();
    note_informed_cost();
    record_decision();
  }
  return true;
}

bool Negotiator::unsettled() const {
  return !agent_.planner.settled(goal_, agent_.view.situation(), agent_.view.self().committed);
}

bool Negotiator::has_right_of_way(std::size_t party) const {
  const Party& peer = agent_.view.parties[party];
  return agent_.exchange.coordinator.has_right_of_way(peer.id, peer.heard_under);
}

bool Negotiator::free_to_move() const {
  for (std::size_t party = 1; party < agent_.view.parties.size(); ++party) {
    if (agent_.view.constrained_by(party) && !has_right_of_way(party) &&
        !agent_.exchange.listening(party - 1, agent_.now.at(proto::commit_slot + 1))) {
      return false;
    }
  }
  return !agent_.exchange.cut_off() && !agent_.view.held();
}

std::optional<model::Plan> Negotiator::best_response() {
  if (!free_to_move()) {
    return std::nullopt;
  }
  solver::Answer answer = agent_.planner.improve(goal_, agent_.view.situation(), agent_.view.self().committed,
                                                 random(Purpose::starts));
  decision_.set_solver_status(name_of(answer.outcome));
  return plan_of(std::move(answer));
}

std::optional<model::Plan> Negotiator::best_alone() {
  std::optional<model::Plan> best;
  for (const solver::Goal goal : goals()) {
    solver::Answer answer = agent_.planner.improve(goal, view().situation(), best ? *best : self().committed,
                                                   random(Purpose::starts));
    decision_.set_solver_status(name_of(answer.outcome));
    if (auto better = plan_of(std::move(answer))) {
      best = std::move(better);
    }
  }
  return best;
}

void Negotiator::check_time() {
  if (out_of_time()) {
    throw OutOfTime();
  }
}

std::optional<model::Plan> Negotiator::nearest(const model::Plan& target) {
  return plan_of(agent_.planner.nearest(goal_, view().situation(), self().committed, target));
}

double Negotiator::violation(const model::Plan& plan, bool among_peers) const {
  return agent_.planner.violation(view().situation_among([&](std::size_t) { return among_peers; }), plan);
}

double Negotiator::tolerance(double objective) const {
  return agent_.planner.tolerance(goal_, view().situation(), self().committed) +
         (1e-13 * std::abs(objective));
}

void Negotiator::reject(pb::Decision::Outcome outcome, std::size_t because_of) {
  decision_.set_outcome(outcome);
  decision_.add_because_of(static_cast<std::uint32_t>(party(because_of).id));
}

void Negotiator::adopt(std::optional<model::Plan> plan) {
  Party& self = agent_.view.self();
  self.moved = plan.has_value();
  self.proposed = std::move(plan).value_or(model::Plan());
  decision_.set_proposed(decision_.proposed() || self.moved);
  decision_.set_outcome(self.moved ? pb::Decision::ACCEPTED : pb::Decision::KEPT);
}

void Negotiator::narrow_shares(const model::Plan& offsets) {
  agent_.agreement.reset();  // an earlier one rested on the wider shares
  agent_.shares.narrow(offsets);
  agent_.save();
}

void Negotiator::agree(Agreement agreement) {
  agent_.shares.offsets = agreement.offsets;
  adopt(agreement.plan);
  agent_.agreement = std::move(agreement);
}

void Negotiator::note_solves(solver::Outcome outcome, const solver::Effort& effort) {
  decision_.set_solver_status(name_of(outcome));
  add_effort(effort, *decision_.mutable_effort());
}

void Negotiator::propose(std::optional<model::Plan> plan, std::uint32_t slot, const Choice& choice) {
  adopt(std::move(plan));
  const Party& self = view().self();
  pb::Message message;
  write_plan(self.committed, *message.mutable_proposal()->mutable_committed());
  write_plan(self.proposed, *message.mutable_proposal()->mutable_proposed());
  message.mutable_proposal()->set_offer(static_cast<std::uint32_t>(choice.offer));
  message.mutable_proposal()->set_runner_up(static_cast<std::uint32_t>(choice.runner_up));
  agent_.exchange.publish(message, agent_.now.at(slot));
}

Task Negotiator::commit(bool content) {
  Party& self = agent_.view.self();
  self.level = decision_.next_level();
  if (decision_.outcome() == pb::Decision::ACCEPTED) {
    self.committed = std::move(self.proposed);
    agent_.save();
  }
  self.proposed = {};
  stirring_ = stirring_ || std::ranges::any_of(agent_.view.parties, &Party::moved);
  if (self.commits && !self.resting) {
    self.resting = content && agent_.scenario().negotiation.early_stop &&
                   agent_.scenario().negotiation.sync == model::Sync::neighbours && !stirring_;
    agent_.publish_commit(proto::commit_slot, decision_.outcome() > pb::Decision::ACCEPTED);
  }
  for (std::size_t party = 1; party < agent_.view.parties.size(); ++party) {
    if (agent_.view.parties[party].commits && !agent_.view.parties[party].resting) {
      expect(party, proto::commit_slot);
    }
  }
  co_await gather(proto::commit_slot);
}

const pb::Message* Negotiator::last_heard(std::size_t party) const {
  const bool is_fresh =
      party < last_heard_.size() && proto::read_tag(last_heard_[party].tag()).same_round(agent_.now);
  return is_fresh ? &last_heard_[party] : nullptr;
}

void Negotiator::hear(std::size_t party, pb::Message& message) {
  if (message.has_commit() || message.has_proposal()) {
    agent_.view.absorb(party, message, agent_.now);
  }
  if (message.has_consent() ||
      (agent_.scenario().negotiation.method != model::Method::hierarchy && !message.has_commit())) {
    last_heard_.resize(std::max(last_heard_.size(), parties()));
    last_heard_[party].Swap(&message);
  }
}

void Negotiator::record_decision() {
  decision_.set_outcome(std::max(earlier_outcome_, decision_.outcome()));
  decision_.set_cost(agent_.view.own_cost(goal_));
  agent_.take_effort(*decision_.mutable_effort());
  agent_.outbox.decide(decision_);
  if (goal_ == solver::Goal::stationary) {
    agent_.exchange.set_progress(self().level, decision_.cost());
  } else if (goal_ == solver::Goal::free || scenario().negotiation.solves_as_one()) {
    agent_.exchange.set_progress(self().level, view().own_cost(solver::Goal::stationary));
  }
}

}  // namespace dempc::agent
