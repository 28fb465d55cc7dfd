#include "agent/membership/membership_client.hpp"

#include <algorithm>
#include <utility>

#include "agent/membership/admission_check.hpp"
#include "agent/membership/claim.hpp"
#include "model/error.hpp"
#include "proto/protocol.hpp"
#include "proto/topologies.hpp"

namespace dempc::agent {

MembershipClient::MembershipClient(AgentState& agent)
    : agent_(agent), in_force_(agent.scenario().number), sure_(!agent.scenario().moves) {
  if (agent.scenario().changes) {
    begin_to_muster();
  }
}

void MembershipClient::begin_to_muster() {
  if (!musters()) {
    pb::Standing& standing = agent_.exchange.standing.emplace();
    standing.set_step(agent_.now.step);
    standing.set_outside(!agent_.inside);
  }
}

const model::AgentSpec& MembershipClient::spec() const {
  // It may hear of an update that removes it, and never get that step's topology.
  const bool is_overtaken =
      in_force_ > agent_.scenario().number &&
      agent_.history.revisions()[in_force_].step.value_or(model::never) <= agent_.now.step;
  return (agent_.inside && !is_overtaken ? agent_.scenario() : agent_.history.scenario(in_force_))
      .agents[agent_.view.self().id];
}

void MembershipClient::hold(const pb::Editions& revisions) {
  const std::span<const model::Revision> known = agent_.history.revisions();
  if (revisions.offered() >= known.size() || revisions.in_force() >= known.size()) {
    return;
  }
  sure_ = sure_ &&
          !revisions.at_start();  // an earlier life may have been told of an update, and not of its outcome
  begin_to_muster();
  agent_.exchange.standing->set_edition(revisions.offered());
  if (agent_.view.self().id < agent_.history.scenario(revisions.in_force()).agents.size()) {
    in_force_ = std::max<std::size_t>(in_force_, revisions.in_force());
  }
}

void MembershipClient::resume(const pb::Checkpoint& checkpoint) {
  const model::Scenario& revision = agent_.history.scenario(checkpoint.edition());
  const model::AgentId id = agent_.view.self().id;
  if (!musters() && checkpoint.edition() == 0 && !checkpoint.outside()) {
    return;
  }
  sure_ = false;
  agent_.inside = !checkpoint.outside() && id < revision.agents.size() && revision.agents[id].leaves > 0;
  if (agent_.inside && revision.changes) {
    agent_.start_alone(revision.number);
  }
  begin_to_muster();
  agent_.exchange.standing->set_step(checkpoint.step());
  agent_.exchange.standing->set_outside(!agent_.inside);
}

void MembershipClient::begin_step() {
  entered_ = false;
  if (!musters()) {
    return;
  }
  fitted_ = {};
  agent_.exchange.standing->set_step(agent_.now.step);
  agent_.exchange.standing->clear_verdict();
  if (!agent_.inside && spec().leaves > 0) {
    agent_.start_alone(in_force_);
  }
}

Task MembershipClient::attend(Method& method, bool is_broken) {
  sure_ = sure_ && agent_.scenario().fence_radius == 0;
  report();
  for (std::uint32_t turn = 0; turn <= proto::most_admission_checks; turn = agent_.now.iteration + 1) {
    agent_.now = {.step = agent_.now.step, .iteration = turn};
    co_await agent_.exchange.muster(agent_.now.at(proto::first_slot));
    const pb::Message* answer = agent_.exchange.coordinator.topology_for(agent_.now.at(proto::first_slot));
    if (answer == nullptr || answer->lineup().purpose() == pb::Lineup::NONE) {
      break;
    }
    agent_.now.iteration = answer->tag().iteration();
    const pb::Lineup call = answer->lineup();
    if (call.purpose() == pb::Lineup::FINAL) {
      settle(call);
      co_return;
    }
    co_await audition(call, method, is_broken);
    agent_.end_trial();
  }
  go_on_without_topology();
}

void MembershipClient::report() {
  pb::Standing& standing = *agent_.exchange.standing;
  const NeighbourhoodView& view = agent_.view;
  standing.set_lineup(view.topology()->id);
  const model::Scenario& scenario =
      agent_.scenario().moves ? agent_.scenario() : agent_.history.scenario(standing.edition());
  if (!scenario.moves || view.self().id >= scenario.agents.size()) {
    return;
  }
  *standing.mutable_claim() = claim_of(scenario, view, agent_.now.step);
  standing.set_known_in(last_topology_step_.value_or(0));
  standing.clear_known();
  for (const Party& peer : std::span(view.parties).subspan(1)) {
    if (agent_.exchange.coordinator.is_sure_of(peer.heard_under)) {
      standing.add_known(static_cast<std::uint32_t>(peer.id));
    }
  }
}

std::shared_ptr<const model::Topology> MembershipClient::topology_of(const pb::Lineup& call) const {
  const std::shared_ptr<const model::Topology>& present = agent_.view.topology();
  return present->whole && present->id == call.id()
             ? present
             : proto::read_topology(agent_.history, agent_.models, call, agent_.view.self().id);
}

Task MembershipClient::audition(const pb::Lineup& call, Method& method, bool is_broken) {
  const bool is_involved = call.is_update() || !call.on_trial().empty();
  sure_ = sure_ && !call.is_update();
  if (call.excluded() || (!is_involved && call.purpose() == pb::Lineup::FIT)) {
    co_return;
  }
  try {
    agent_.begin_trial(topology_of(call));
  } catch (const model::InputError&) {
    co_return;
  }
  sure_ = sure_ && !is_involved;
  AdmissionCheck trial(agent_, method, call);
  co_await trial.run();
  agent_.exchange.standing->clear_verdict();
  if (trial.verdict) {
    trial.verdict->set_fits(trial.verdict->fits() || (call.is_update() && is_broken));
    *agent_.exchange.standing->mutable_verdict() = *trial.verdict;
    fitted_ = trial.plan.empty() ? agent_.view.self().committed : trial.plan;
    fitted_for_ = call.edition();
  }
}

void MembershipClient::settle(const pb::Lineup& call) {
  const pb::Verdict& verdict = agent_.exchange.standing->verdict();
  if (!agent_.inside && (call.excluded() || !verdict.fits())) {
    say_why(verdict.reason().empty() ? "not all agents that it depends on have answered" : verdict.reason());
    return;
  }
  if (call.excluded()) {
    dismissed_ = true;
    return;
  }
  const bool is_update = call.edition() != agent_.scenario().number;
  const bool takes_fitted =
      (is_update || !agent_.inside) && !fitted_.empty() && fitted_for_ == call.edition();
  const std::vector<std::size_t> members = agent_.shares.members;
  try {
    take(topology_of(call));
  } catch (const model::InputError&) {
    go_on_without_topology();
    return;
  }
  if (takes_fitted) {
    agent_.view.self().committed = std::move(fitted_);
  }
  entered_ = !std::exchange(agent_.inside, true);
  if (entered_ || agent_.now.step == 0) {
    agent_.view.take_first_level();
  }
  if (entered_ && !std::exchange(reason_, "").empty()) {
    agent_.outbox.warn("it enters the fleet now");
  }
  agent_.exchange.standing->set_outside(false);
  sure_ = true;
  if (entered_ || is_update || members != agent_.shares.members) {
    agent_.save();
  }
}

void MembershipClient::take(std::shared_ptr<const model::Topology> topology) {
  constexpr int long_hold = 3;
  NeighbourhoodView& view = agent_.view;
  if (topology != view.topology()) {
    agent_.follow(std::move(topology));
  }
  // In a step whose topology this agent missed, a peer may have been no neighbour, and have moved as it
  // liked.
  const bool has_gap = std::exchange(last_topology_step_, agent_.now.step).value_or(0) + 1 != agent_.now.step;
  for (std::size_t party = 1; party < view.parties.size() && has_gap && agent_.scenario().moves; ++party) {
    view.parties[party].heard_under = view.links_of(party).silent ? view.parties[party].heard_under : 0;
  }
  held_steps_ = view.held() ? held_steps_ + 1 : 0;
  if (held_steps_ == long_hold) {
    agent_.outbox.warn("it keeps to its plan, as an agent whose plan it cannot learn may be in its way");
  }
}

/// Who leaves when is in the scenario, so that needs no coordinator.
void MembershipClient::go_on_without_topology() {
  const model::Scenario& scenario = agent_.scenario();
  if (!is_sure() || scenario.moves) {
    return;
  }
  std::vector<model::AgentId> staying;
  for (const model::AgentLinks& links : agent_.view.topology()->agents) {
    if (scenario.agents[links.agent].leaves > agent_.now.step) {
      staying.push_back(links.agent);
    }
  }
  if (staying.size() < agent_.view.topology()->agents.size()) {
    agent_.follow(proto::topology_of(scenario, agent_.models, staying));
    agent_.save();
  }
}

void MembershipClient::step_out(const std::string& reason) {
  if (!reason.empty()) {
    say_why(reason);
  }
  in_force_ = std::max(in_force_, agent_.scenario().number);
  agent_.inside = entered_ = false;
  agent_.exchange.standing->set_outside(true);
  agent_.exchange.set_progress(1, 0);
  agent_.save();
}

void MembershipClient::say_why(const std::string& reason) {
  if (std::exchange(reason_, reason) != reason) {
    agent_.outbox.warn("it waits to enter the fleet, as " + reason);
  }
}

}  // namespace dempc::agent
