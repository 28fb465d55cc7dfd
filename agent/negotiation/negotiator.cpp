#include "agent/negotiation/negotiator.hpp"

#include <algorithm>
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

Negotiator::Negotiator(const model::Scenario& fleet, model::LocalModels& models, model::AgentId id,
                       Outbox& output)
    : scenario(fleet),
      outbox(output),
      outlook(fleet, models, id),
      exchange(fleet, id, output,
               [this](std::size_t peer, const pb::Message& message) { hear(peer + 1, message); }),
      planner(make_planner()),
      last_heard_(outlook.parties.size()) {}

solver::Planner Negotiator::make_planner() {
  // Without a first plan there is nothing to fall back on, so that search is never stopped.
  return {outlook.local_model(), scenario.solver,
          [this] { return outlook.self().known && outbox.out_of_time(); }};
}

void Negotiator::begin_phase(solver::Goal phase_goal) {
  goal = phase_goal;
  now = {.step = now.step,
         .phase = goal == solver::Goal::stationary ? pb::PHASE_STATIONARY : pb::PHASE_TRAJECTORY};
  for (Party& party : outlook.parties) {
    party.resting = false;
  }
  stirring_ = false;
}

bool Negotiator::next_iteration() {
  if (std::cmp_equal(now.iteration, scenario.negotiation.iterations) ||
      std::ranges::all_of(outlook.parties, &Party::resting)) {
    return false;
  }
  ++now.iteration;
  stirred = std::exchange(stirring_, false);
  decision.Clear();
  begin_round(0);
  proto::write_tag(now, *decision.mutable_tag());
  decision.set_level(outlook.self().level);
  decision.set_next_level(outlook.self().level);
  return true;
}

void Negotiator::begin_round(std::uint32_t round) {
  now.round = round;
  decision.set_outcome(pb::Decision::KEPT);
  for (Party& party : outlook.parties) {
    party.moved = false;
  }
}

bool Negotiator::phase_stopped() {
  if (!exchange.coordinator.stopped(now)) {
    return false;
  }
  if (now.iteration == 1) {  // so that every phase has a row
    decision.set_naive(objective());
    decision.set_informed(decision.naive());
    record_decision();
  }
  return true;
}

bool Negotiator::unsettled() {
  return !planner.settled(goal, outlook.situation(), outlook.self().committed);
}

bool Negotiator::has_right_of_way(std::size_t party) const {
  const Party& peer = outlook.parties[party];
  return exchange.coordinator.has_right_of_way(peer.id, peer.heard_under);
}

bool Negotiator::free_to_move() const {
  for (std::size_t party = 1; party < outlook.parties.size(); ++party) {
    if (outlook.constrained_by(party) && !has_right_of_way(party) &&
        !exchange.listening(party - 1, now.at(proto::commit_slot + 1))) {
      return false;
    }
  }
  return !exchange.cut_off();
}

std::optional<model::Plan> Negotiator::best_response() {
  if (!free_to_move()) {
    return std::nullopt;
  }
  solver::Answer answer =
      planner.improve(goal, outlook.situation(), outlook.self().committed, random(Purpose::starts));
  decision.set_solver_status(name_of(answer.outcome));
  return plan_of(std::move(answer));
}

std::optional<model::Plan> Negotiator::plan_of(solver::Answer answer) {
  if (answer.outcome == solver::Outcome::interrupted) {
    throw OutOfTime();
  }
  return std::move(answer.plan);
}

void Negotiator::propose(std::optional<model::Plan> plan, std::uint32_t slot, const Choice& choice) {
  Party& self = outlook.self();
  self.moved = plan.has_value();
  self.proposed = std::move(plan).value_or(model::Plan());
  decision.set_proposed(decision.proposed() || self.moved);
  decision.set_outcome(self.moved ? pb::Decision::ACCEPTED : pb::Decision::KEPT);

  pb::Message message;
  write_plan(self.committed, *message.mutable_proposal()->mutable_committed());
  write_plan(self.proposed, *message.mutable_proposal()->mutable_proposed());
  message.mutable_proposal()->set_offer(static_cast<std::uint32_t>(choice.offer));
  message.mutable_proposal()->set_runner_up(static_cast<std::uint32_t>(choice.runner_up));
  exchange.publish(message, now.at(slot));
}

Task Negotiator::commit(bool content) {
  Party& self = outlook.self();
  self.level = decision.next_level();
  if (decision.outcome() == pb::Decision::ACCEPTED) {
    self.committed = std::move(self.proposed);
    save();
  }
  self.proposed = {};
  stirring_ = stirring_ || std::ranges::any_of(outlook.parties, &Party::moved);
  if (self.commits && !self.resting) {
    self.resting = content && scenario.negotiation.early_stop &&
                   scenario.negotiation.sync == model::Sync::neighbours && !stirring_;
    publish_commit(proto::commit_slot);
  }
  for (std::size_t party = 1; party < outlook.parties.size(); ++party) {
    if (outlook.parties[party].commits && !outlook.parties[party].resting) {
      expect(party, proto::commit_slot);
    }
  }
  co_await gather(proto::commit_slot);
}

void Negotiator::publish_commit(std::uint32_t slot) {
  const Party& self = outlook.self();
  pb::Message message;
  pb::Commit& body = *message.mutable_commit();
  write_plan(self.committed, *body.mutable_plan());
  body.set_level(self.level);
  if (now.phase != pb::PHASE_OPENING) {
    body.set_resting(self.resting);
    body.set_conflict(decision.outcome() > pb::Decision::ACCEPTED);
  } else if (self.updates.ByteSizeLong() > 0) {
    *body.mutable_updates() = self.updates;
  }
  exchange.publish(message, now.at(slot));
}

void Negotiator::save() {
  const Party& self = outlook.self();
  pb::Checkpoint checkpoint;
  checkpoint.set_step(now.step);
  if (self.known) {
    write_plan(self.committed, *checkpoint.mutable_plan());
  }
  checkpoint.set_level(self.level);
  *checkpoint.mutable_updates() = self.updates;
  checkpoint.set_roster(exchange.coordinator.roster_version());
  outbox.save(checkpoint);
}

void Negotiator::apply_updates() {
  if (outlook.apply_updates()) {
    planner = make_planner();
  }
}

void Negotiator::take_effort(pb::Effort& effort) {
  const solver::Effort taken = planner.take_effort();
  effort.mutable_solve_us()->Add(taken.solve_us.begin(), taken.solve_us.end());
  effort.set_fallbacks(effort.fallbacks() + static_cast<std::uint32_t>(taken.fallbacks));
}

model::Random Negotiator::random(Purpose purpose) const {
  return {proto::key_of(scenario.seed, now), outlook.self().id, static_cast<std::uint64_t>(purpose)};
}

const pb::Message* Negotiator::last_heard(std::size_t party) const {
  const pb::Message& message = last_heard_[party];
  return proto::read_tag(message.tag()).same_round(now) ? &message : nullptr;
}

void Negotiator::hear(std::size_t party, const pb::Message& message) {
  if (message.has_commit() || message.has_proposal()) {
    outlook.absorb(party, message, now);
  }
  if (message.has_consent() ||
      (scenario.negotiation.method == model::Method::coalition && !message.has_commit())) {
    last_heard_[party] = message;
  }
}

void Negotiator::record_decision() {
  decision.set_cost(outlook.own_cost(goal));
  take_effort(*decision.mutable_effort());
  outbox.decide(decision);
  if (goal == solver::Goal::stationary) {
    exchange.set_progress(outlook.self().level, decision.cost());
  }
}

}  // namespace dempc::agent
