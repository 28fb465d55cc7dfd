#include "agent/membership/membership_client.hpp"

#include <algorithm>
#include <utility>

#include "agent/membership/claim.hpp"
#include "agent/methods/transition.hpp"
#include "model/error.hpp"
#include "proto/protocol.hpp"
#include "proto/topologies.hpp"

namespace dempc::agent {
namespace {

/// A shorter hold is the normal course of an update or a crossing, and gets no warning.
constexpr int steps_of_a_long_hold = 3;

}  // namespace

MembershipClient::MembershipClient(AgentState& agent, MethodContext& context, Method& method)
    : agent_(agent), context_(context), method_(method), in_force_(agent.scenario().number) {
  if (agent.scenario().changes) {
    activate();
  }
}

void MembershipClient::activate() {
  if (!is_active()) {
    pb::Standing& standing = agent_.exchange.standing.emplace();
    standing.set_step(agent_.now.step);
    standing.set_outside(!agent_.is_inside());
  }
}

void MembershipClient::mark_stale() {
  if (agent_.membership == MembershipState::current) {
    agent_.membership = MembershipState::stale;
  }
}

const model::AgentSpec& MembershipClient::spec() const {
  // It may hear of an update that removes it, and never get that step's topology.
  const bool is_overtaken =
      in_force_ > agent_.scenario().number &&
      agent_.history.revisions()[in_force_].step.value_or(model::never) <= agent_.now.step;
  return (agent_.is_inside() && !is_overtaken ? agent_.scenario() : agent_.history.scenario(in_force_))
      .agents[agent_.view.self().id];
}

void MembershipClient::note_revisions(const pb::Editions& revisions) {
  if (std::max(revisions.offered(), revisions.in_force()) >= agent_.history.revisions().size()) {
    return;
  }
  if (revisions.at_start()) {
    mark_stale();  // an earlier life may have been told of an update, and not of its outcome
  }
  activate();
  agent_.exchange.standing->set_edition(revisions.offered());
  if (agent_.view.self().id < agent_.history.scenario(revisions.in_force()).agents.size()) {
    in_force_ = std::max<std::size_t>(in_force_, revisions.in_force());
  }
}

void MembershipClient::resume(const pb::Checkpoint& checkpoint) {
  const model::Scenario& revision = agent_.history.scenario(checkpoint.edition());
  const model::AgentId id = agent_.view.self().id;
  if (!is_active() && checkpoint.edition() == 0 && !checkpoint.outside()) {
    return;
  }
  const bool is_inside =
      !checkpoint.outside() && id < revision.agents.size() && revision.agents[id].leaves > 0;
  agent_.membership = is_inside ? MembershipState::stale : MembershipState::outside;
  if (is_inside && revision.changes) {
    agent_.start_alone(revision.number);
  }
  activate();
  agent_.exchange.standing->set_step(checkpoint.step());
  agent_.exchange.standing->set_outside(!is_inside);
}

void MembershipClient::begin_step() {
  entered_ = false;
  if (!is_active()) {
    return;
  }
  candidate_.reset();
  unprepared_shares_.reset();
  agent_.exchange.standing->set_step(agent_.now.step);
  agent_.exchange.standing->clear_verdict();
  if (!agent_.is_inside() && spec().leaves > 0) {
    agent_.start_alone(in_force_);
  }
}

Task MembershipClient::open_step(bool is_violating) {
  if (agent_.scenario().fence_radius > 0) {
    mark_stale();  // its fence was of the last step
  }
  report();
  for (std::uint32_t turn = 0; turn <= proto::most_admission_checks; turn = agent_.now.iteration + 1) {
    agent_.now = {.step = agent_.now.step, .iteration = turn};
    co_await agent_.exchange.await_topology(agent_.now.at(proto::first_slot));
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
    if (call.purpose() == pb::Lineup::PREPARE) {
      co_await prepare_update(call);
    } else {
      co_await check_admission(call, is_violating);
      agent_.end_trial();
    }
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

Task MembershipClient::check_admission(const pb::Lineup& call, bool is_violating) {
  const bool is_involved = call.is_update() || !call.on_trial().empty();
  if (call.is_update()) {
    mark_stale();
  }
  if (call.excluded() || (!is_involved && call.purpose() == pb::Lineup::FIT)) {
    co_return;
  }
  try {
    agent_.begin_trial(topology_of(call));
  } catch (const model::InputError&) {
    co_return;
  }
  if (is_involved) {
    mark_stale();
  }
  AdmissionCheck check(agent_, method_, call);
  co_await check.run();
  agent_.exchange.standing->clear_verdict();
  if (check.verdict) {
    check.verdict->set_fits(check.verdict->fits() || (call.is_update() && is_violating));
    *agent_.exchange.standing->mutable_verdict() = *check.verdict;
    const std::optional<Agreement>& solved = check.solve.agreement;
    const bool is_solved_jointly = solved && call.is_update();
    candidate_ = {.revision = call.edition(),
                  .plan = is_solved_jointly    ? solved->plan
                          : check.plan.empty() ? agent_.view.self().committed
                                               : check.plan,
                  .shares = is_solved_jointly ? solved->shares : agent_.shares,
                  .is_solved_jointly = is_solved_jointly};
  }
}

/// The call has the topology of the revision in force, in which the gate judges each move.
Task MembershipClient::prepare_update(const pb::Lineup& call) {
  mark_stale();
  agent_.exchange.standing->clear_verdict();
  if (call.excluded() || !agent_.is_inside() || !take(call)) {
    co_return;
  }
  const Party& self = agent_.view.self();
  Shares both = agent_.shares;
  bool must_arrive = false;
  if (candidate_) {
    both.narrow(candidate_->shares);
    // A plan for other dynamics, say, cannot be followed before the update is in force.
    must_arrive = !candidate_->is_solved_jointly && candidate_->plan != self.committed &&
                  agent_.planner.violation(agent_.view.situation_alone(), candidate_->plan) <=
                      solver::feasibility_tolerance;
  }
  if (must_arrive || (candidate_ && candidate_->is_solved_jointly)) {
    context_.gate.set_target(candidate_->plan);
  }
  context_.iteration.begin_unrecorded();
  Transition transition(context_, &both);
  co_await transition.run();
  if (!candidate_ || transition.was_cut_short()) {
    co_return;
  }
  unprepared_shares_ = agent_.shares;
  context_.gate.reserve(candidate_->shares);
  pb::Verdict& verdict = *agent_.exchange.standing->mutable_verdict();
  verdict.set_lineup(call.id());
  verdict.set_fits(!must_arrive || self.committed == candidate_->plan);
  if (!verdict.fits()) {
    verdict.set_reason("another agent is in the way of the plan that it would need");
  }
}

void MembershipClient::settle(const pb::Lineup& call) {
  const pb::Verdict& verdict = agent_.exchange.standing->verdict();
  if (!agent_.is_inside() && (call.excluded() || !verdict.fits())) {
    say_why(verdict.reason().empty() ? "not all agents that it depends on have answered" : verdict.reason());
    return;
  }
  if (call.excluded()) {
    agent_.membership = MembershipState::removed;
    return;
  }
  const bool is_update = call.edition() != agent_.scenario().number;
  if (!take(call)) {
    go_on_without_topology();
    return;
  }
  entered_ = !agent_.is_inside();
  agent_.membership = MembershipState::current;
  agent_.exchange.standing->set_outside(false);
  if (is_update || entered_) {
    take_candidate();
  } else if (unprepared_shares_) {
    agent_.shares = *unprepared_shares_;  // the update has not taken effect in this step
  }
  if (entered_ || agent_.now.step == 0) {
    agent_.view.take_first_level();
  }
  if (entered_ && !std::exchange(reason_, "").empty()) {
    agent_.outbox.warn("it enters the fleet now");
  }
  if (entered_ || is_update) {
    agent_.save();
  }
  held_steps_ = agent_.view.held() ? held_steps_ + 1 : 0;
  if (held_steps_ == steps_of_a_long_hold) {
    agent_.outbox.warn("it keeps to its plan, as an agent whose plan it cannot learn may be in its way");
  }
}

/// A newcomer's plan was found among peers that have stood still since. So was that for an update, which the
/// agent follows already unless it was infeasible before. A joint solve's plan is left to the step's own.
void MembershipClient::take_candidate() {
  if (!candidate_ || candidate_->revision != agent_.scenario().number) {
    return;
  }
  if (!candidate_->is_solved_jointly) {
    agent_.view.self().committed = candidate_->plan;
  }
  if (unprepared_shares_) {
    agent_.shares = candidate_->shares;
  }
}

/// False if the call does not fit the scenario.
bool MembershipClient::take(const pb::Lineup& call) {
  NeighbourhoodView& view = agent_.view;
  try {
    if (std::shared_ptr<const model::Topology> topology = topology_of(call); topology != view.topology()) {
      agent_.follow(std::move(topology));
    }
  } catch (const model::InputError&) {
    return false;
  }
  agent_.exchange.standing->set_lineup(view.topology()->id);
  // In a step whose topology this agent missed, a peer may have been no neighbour, and have moved as it
  // liked.
  const bool has_gap = !last_topology_step_ || *last_topology_step_ + 1 < agent_.now.step;
  last_topology_step_ = agent_.now.step;
  for (std::size_t party = 1; party < view.parties.size() && has_gap && agent_.scenario().moves; ++party) {
    if (!view.links_of(party).silent) {
      view.parties[party].heard_under = 0;
    }
  }
  return true;
}

/// Who leaves when is in the scenario, so that needs no coordinator.
void MembershipClient::go_on_without_topology() {
  const model::Scenario& scenario = agent_.scenario();
  if (agent_.membership != MembershipState::current || scenario.moves) {
    return;
  }
  const model::Topology& present = *agent_.view.topology();
  std::vector<model::AgentId> staying;
  model::Reservations reservations{.shares = present.reserved_shares, .held = {}};
  for (const model::AgentLinks& links : present.agents) {
    if (scenario.agents[links.agent].leaves > agent_.now.step) {
      staying.push_back(links.agent);
    }
    if (links.held) {
      reservations.held.push_back(links.agent);
    }
  }
  if (staying.size() < present.agents.size()) {
    agent_.follow(proto::topology_of(scenario, agent_.models, staying, reservations));
  }
}

void MembershipClient::leave(const std::string& reason) {
  if (!reason.empty()) {
    say_why(reason);
  }
  in_force_ = std::max(in_force_, agent_.scenario().number);
  agent_.membership = MembershipState::outside;
  entered_ = false;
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
