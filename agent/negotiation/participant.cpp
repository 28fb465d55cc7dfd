#include "agent/negotiation/participant.hpp"

#include <utility>

namespace dempc::agent {

std::optional<model::Plan> plan_of(solver::Answer answer) {
  if (answer.outcome == solver::Outcome::interrupted) {
    throw OutOfTime();
  }
  return std::move(answer.plan);
}

void add_effort(const solver::Effort& more, pb::Effort& effort) {
  effort.mutable_solve_us()->Add(more.solve_us.begin(), more.solve_us.end());
  effort.set_fallbacks(effort.fallbacks() + static_cast<std::uint32_t>(more.fallbacks));
}

Participant::Participant(const model::Scenario& fleet, model::LocalModels& models, model::AgentId id,
                         Outbox& output, Exchange::Listener listener)
    : scenario(fleet),
      outbox(output),
      outlook(fleet, models, id),
      exchange(fleet, id, output, std::move(listener)),
      planner(make_planner()),
      shares(fleet, id) {}

solver::Planner Participant::make_planner() {
  // Without a first plan there is nothing to fall back on, so that search is never stopped.
  return {outlook.local_model(), scenario.solver,
          [this] { return outlook.self().known && interruptible && outbox.out_of_time(); }};
}

void Participant::publish_commit(std::uint32_t slot, bool conflict) {
  const Party& self = outlook.self();
  pb::Message message;
  pb::Commit& body = *message.mutable_commit();
  write_plan(self.committed, *body.mutable_plan());
  body.set_level(self.level);
  if (now.phase != pb::PHASE_OPENING) {
    body.set_resting(self.resting);
    body.set_conflict(conflict);
  } else if (self.updates.ByteSizeLong() > 0) {
    *body.mutable_updates() = self.updates;
  }
  if (now.phase == pb::PHASE_OPENING && !scenario.separable) {
    body.mutable_actual()->Assign(self.actual.begin(), self.actual.end());
  }
  exchange.publish(message, now.at(slot));
}

void Participant::save() {
  const Party& self = outlook.self();
  pb::Checkpoint checkpoint;
  checkpoint.set_step(now.step);
  if (self.known) {
    write_plan(self.committed, *checkpoint.mutable_plan());
  }
  write_plan(shares.offsets, *checkpoint.mutable_shares());
  checkpoint.set_level(self.level);
  *checkpoint.mutable_updates() = self.updates;
  checkpoint.set_roster(exchange.coordinator.roster_version());
  outbox.save(checkpoint);
}

void Participant::apply_updates() {
  if (outlook.apply_updates()) {
    planner = make_planner();
  }
}

void Participant::take_effort(pb::Effort& effort) {
  add_effort(planner.take_effort(), effort);
}

model::Random Participant::random(Purpose purpose) const {
  return {proto::key_of(scenario.seed, now), outlook.self().id, static_cast<std::uint64_t>(purpose)};
}

}  // namespace dempc::agent
