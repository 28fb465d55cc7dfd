#include "agent/negotiation/participant.hpp"

#include <utility>

namespace dempc::agent {
namespace {

std::shared_ptr<const model::Lineup> alone(const model::Scenario& scenario, model::AgentId id) {
  return std::make_shared<const model::Lineup>(model::part_around(scenario, id));
}

/// In the first edition that has the agent.
Outlook first_outlook(const model::Scenario& run, model::LocalModels& models, model::AgentId id,
                      bool inside) {
  std::size_t number = 0;
  while (number + 1 < run.editions.size() &&
         (id >= run.edition(number).agents.size() || !run.editions[number].step)) {
    ++number;
  }
  const model::Scenario& scenario = run.edition(number);
  return {scenario, models, id, inside && !scenario.moves ? scenario.lineup : alone(scenario, id)};
}

}  // namespace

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

Participant::Participant(const model::Scenario& fleet, model::LocalModels& local_models, model::AgentId id,
                         Outbox& output, Exchange::Listener listener)
    : run(fleet),
      models(local_models),
      outbox(output),
      inside(fleet.starts_inside(id)),
      outlook(first_outlook(fleet, models, id, inside)),
      exchange(fleet, id, output, std::move(listener)),
      planner(make_planner()),
      shares(scenario(), id, inside) {
  follow_peers();
}

void Participant::start_alone(std::size_t edition) {
  const model::AgentId id = outlook.self().id;
  outlook = Outlook(run.edition(edition), models, id, alone(run.edition(edition), id));
  outlook.advance_to(now.step);
  planner = make_planner();
  shares = Shares(scenario(), id, false);
  follow_peers();
}

void Participant::follow(std::shared_ptr<const model::Lineup> lineup) {
  const model::Scenario& edition = run.edition(lineup->edition);
  const bool is_update = &edition != &scenario();
  outlook.follow(edition, std::move(lineup));
  if (is_update) {
    planner = make_planner();
  } else {
    planner.follow(outlook.local_model());
  }
  shares.follow(edition, *outlook.lineup(), outlook.times());
  follow_peers();
}

void Participant::begin_trial(std::shared_ptr<const model::Lineup> lineup) {
  Outlook before = outlook;
  const model::Scenario& edition = run.edition(lineup->edition);
  outlook.follow(edition, std::move(lineup));
  before_trial_ =
      std::make_unique<Stance>(Stance{std::move(before), std::exchange(planner, make_planner()), shares});
  follow_peers();
}

void Participant::end_trial() {
  if (const std::unique_ptr<Stance> before = std::move(before_trial_)) {
    outlook = std::move(before->outlook);
    planner = std::move(before->planner);
    shares = std::move(before->shares);
    follow_peers();
  }
}

solver::Planner Participant::make_planner() {
  // Without a first plan there is nothing to fall back on, so that search is never stopped.
  return {outlook.local_model(), scenario().solver,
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
  if (now.phase == pb::PHASE_OPENING && !scenario().separable) {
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
  const Shares& held = before_trial_ ? before_trial_->shares : shares;
  write_plan(held.offsets, *checkpoint.mutable_shares());
  checkpoint.mutable_members()->Add(held.members.begin(), held.members.end());
  checkpoint.set_edition(
      static_cast<std::uint32_t>((before_trial_ ? before_trial_->outlook : outlook).scenario().number));
  checkpoint.set_outside(!inside);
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
  return {proto::key_of(run.seed, now), outlook.self().id, static_cast<std::uint64_t>(purpose)};
}

}  // namespace dempc::agent
