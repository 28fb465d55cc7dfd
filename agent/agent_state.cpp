#include "agent/agent_state.hpp"

#include <algorithm>
#include <utility>

namespace dempc::agent {
namespace {

NeighbourhoodView first_view(const model::History& history, model::LocalModels& models, model::AgentId id) {
  const model::Scenario& scenario = history.first_with(id);
  return history.starts_inside(id) && !scenario.moves
             ? NeighbourhoodView(scenario, models, id, scenario.topology)
             : NeighbourhoodView::alone(scenario, models, id, 0);
}

MembershipState first_membership(const model::History& history, model::AgentId id) {
  if (!history.starts_inside(id)) {
    return MembershipState::outside;
  }
  return history.first().moves ? MembershipState::stale : MembershipState::current;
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

AgentState::AgentState(const model::History& run, model::LocalModels& local_models, model::AgentId id,
                       Outbox& output, Exchange::Listener listener)
    : history(run),
      models(local_models),
      outbox(output),
      membership(first_membership(run, id)),
      view(first_view(run, models, id)),
      exchange(run.first(), id, output, std::move(listener)),
      planner(make_planner()),
      shares(run, scenario(), id, is_inside() ? scenario().topology.get() : nullptr) {
  follow_peers();
}

void AgentState::start_alone(std::size_t revision) {
  const model::AgentId id = view.self().id;
  view = NeighbourhoodView::alone(history.scenario(revision), models, id, now.step);
  planner = make_planner();
  shares = Shares(history, scenario(), id, nullptr);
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
  shares.follow(revision);
  follow_peers();
}

void AgentState::begin_trial(std::shared_ptr<const model::Topology> topology) {
  NeighbourhoodView before = view;
  const model::Scenario& revision = history.scenario(topology->revision);
  view.follow(revision, std::move(topology));
  before_trial_ =
      std::make_unique<Snapshot>(Snapshot{std::move(before), std::exchange(planner, make_planner()), shares});
  if (&revision != &before_trial_->view.scenario()) {
    shares = shares.revised(*view.topology());
  }
  follow_peers();
}

void AgentState::end_trial() {
  if (const std::unique_ptr<Snapshot> before = std::move(before_trial_)) {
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
  write_plan(self.target, *body.mutable_target());
  body.set_idle_rounds(self.has_target() ? self.idle_rounds : 0);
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
  const NeighbourhoodView& real = before_trial_ ? before_trial_->view : view;
  const Party& self = real.self();
  pb::Checkpoint checkpoint;
  checkpoint.set_step(now.step);
  if (self.known) {
    write_plan(self.committed, *checkpoint.mutable_plan());
  }
  (before_trial_ ? before_trial_->shares : shares).write(checkpoint);
  checkpoint.set_edition(static_cast<std::uint32_t>(real.scenario().number));
  checkpoint.set_outside(!is_inside());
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
  return {proto::key_of(scenario().seed, now), view.self().id, static_cast<std::uint64_t>(purpose)};
}

}  // namespace dempc::agent
