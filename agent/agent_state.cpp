#include "agent/agent_state.hpp"

#include <utility>

namespace dempc::agent {
namespace {

std::shared_ptr<const model::Topology> alone(const model::Scenario& scenario, model::AgentId id) {
  return std::make_shared<const model::Topology>(model::part_around(scenario, id));
}

/// In the first revision that has the agent.
NeighbourhoodView first_view(const model::History& history, model::LocalModels& models, model::AgentId id,
                             bool inside) {
  const model::Scenario& scenario = history.first_with(id);
  return {scenario, models, id, inside && !scenario.moves ? scenario.topology : alone(scenario, id)};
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

AgentState::AgentState(const model::History& run_history, model::LocalModels& local_models, model::AgentId id,
                       Outbox& output, Exchange::Listener listener)
    : history(run_history),
      models(local_models),
      outbox(output),
      inside(history.starts_inside(id)),
      view(first_view(history, models, id, inside)),
      exchange(history.first(), id, output, std::move(listener)),
      planner(make_planner()),
      shares(scenario(), id, inside) {
  follow_peers();
}

void AgentState::start_alone(std::size_t revision) {
  const model::AgentId id = view.self().id;
  view = NeighbourhoodView(history.scenario(revision), models, id, alone(history.scenario(revision), id));
  view.advance_to(now.step);
  planner = make_planner();
  shares = Shares(scenario(), id, false);
  follow_peers();
}

void AgentState::follow(std::shared_ptr<const model::Topology> topology) {
  const model::Scenario& revision = history.scenario(topology->revision);
  const bool is_update = &revision != &scenario();
  view.follow(revision, std::move(topology));
  if (is_update) {
    planner = make_planner();
  } else {
    planner.follow(view.local_model());
  }
  shares.follow(revision, *view.topology(), view.times());
  follow_peers();
}

void AgentState::begin_trial(std::shared_ptr<const model::Topology> topology) {
  NeighbourhoodView before = view;
  const model::Scenario& revision = history.scenario(topology->revision);
  view.follow(revision, std::move(topology));
  before_trial_ =
      std::make_unique<Stance>(Stance{std::move(before), std::exchange(planner, make_planner()), shares});
  follow_peers();
}

void AgentState::end_trial() {
  if (const std::unique_ptr<Stance> before = std::move(before_trial_)) {
    view = std::move(before->view);
    planner = std::move(before->planner);
    shares = std::move(before->shares);
    follow_peers();
  }
}

solver::Planner AgentState::make_planner() {
  // Without a first plan there is nothing to fall back on, so that search is never stopped.
  return {view.local_model(), scenario().solver,
          [this] { return view.self().known && interruptible && outbox.out_of_time(); }};
}

void AgentState::publish_commit(std::uint32_t slot, bool conflict) {
  const Party& self = view.self();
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

void AgentState::save() {
  const Party& self = view.self();
  pb::Checkpoint checkpoint;
  checkpoint.set_step(now.step);
  if (self.known) {
    write_plan(self.committed, *checkpoint.mutable_plan());
  }
  const Shares& held = before_trial_ ? before_trial_->shares : shares;
  write_plan(held.offsets, *checkpoint.mutable_shares());
  checkpoint.mutable_members()->Add(held.members.begin(), held.members.end());
  checkpoint.set_edition(
      static_cast<std::uint32_t>((before_trial_ ? before_trial_->view : view).scenario().number));
  checkpoint.set_outside(!inside);
  checkpoint.set_level(self.level);
  *checkpoint.mutable_updates() = self.updates;
  checkpoint.set_roster(exchange.coordinator.roster_version());
  outbox.save(checkpoint);
}

void AgentState::apply_updates() {
  if (view.apply_updates()) {
    planner = make_planner();
  }
}

void AgentState::take_effort(pb::Effort& effort) {
  add_effort(planner.take_effort(), effort);
}

model::Random AgentState::random(Purpose purpose) const {
  return {proto::key_of(history.first().seed, now), view.self().id, static_cast<std::uint64_t>(purpose)};
}

}  // namespace dempc::agent
