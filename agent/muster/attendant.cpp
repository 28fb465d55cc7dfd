#include "agent/muster/attendant.hpp"

#include <algorithm>
#include <utility>

#include "agent/muster/audition.hpp"
#include "agent/muster/claim.hpp"
#include "model/error.hpp"
#include "proto/lineups.hpp"
#include "proto/protocol.hpp"

namespace dempc::agent {

Attendant::Attendant(Participant& agent)
    : agent_(agent), in_force_(agent.scenario().number), sure_(!agent.scenario().moves) {
  if (agent.scenario().changes) {
    begin_to_muster();
  }
}

void Attendant::begin_to_muster() {
  if (!musters()) {
    pb::Standing& standing = agent_.exchange.standing.emplace();
    standing.set_step(agent_.now.step);
    standing.set_outside(!agent_.inside);
  }
}

const model::AgentSpec& Attendant::spec() const {
  // It may hear of an update that removes it, and never get that step's lineup.
  const bool is_overtaken = in_force_ > agent_.scenario().number &&
                            agent_.run.editions[in_force_].step.value_or(model::never) <= agent_.now.step;
  return (agent_.inside && !is_overtaken ? agent_.scenario() : agent_.run.edition(in_force_))
      .agents[agent_.outlook.self().id];
}

void Attendant::hold(const pb::Editions& editions) {
  const std::vector<model::Edition>& known = agent_.run.editions;
  if (editions.offered() >= known.size() || editions.in_force() >= known.size()) {
    return;
  }
  sure_ = sure_ &&
          !editions.at_start();  // an earlier life may have been told of an update, and not of its outcome
  begin_to_muster();
  agent_.exchange.standing->set_edition(editions.offered());
  if (agent_.outlook.self().id < agent_.run.edition(editions.in_force()).agents.size()) {
    in_force_ = std::max<std::size_t>(in_force_, editions.in_force());
  }
}

void Attendant::resume(const pb::Checkpoint& checkpoint) {
  const model::Scenario& edition = agent_.run.edition(checkpoint.edition());
  const model::AgentId id = agent_.outlook.self().id;
  if (!musters() && checkpoint.edition() == 0 && !checkpoint.outside()) {
    return;
  }
  sure_ = false;
  agent_.inside = !checkpoint.outside() && id < edition.agents.size() && edition.agents[id].leaves > 0;
  if (agent_.inside && edition.changes) {
    agent_.start_alone(edition.number);
  }
  begin_to_muster();
  agent_.exchange.standing->set_step(checkpoint.step());
  agent_.exchange.standing->set_outside(!agent_.inside);
}

void Attendant::begin_step() {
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

Task Attendant::attend(Method& method, bool is_broken) {
  sure_ = sure_ && agent_.scenario().leash == 0;
  report();
  for (std::uint32_t turn = 0; turn <= proto::most_auditions; turn = agent_.now.iteration + 1) {
    agent_.now = {.step = agent_.now.step, .iteration = turn};
    co_await agent_.exchange.muster(agent_.now.at(proto::first_slot));
    const pb::Message* answer = agent_.exchange.coordinator.lineup_for(agent_.now.at(proto::first_slot));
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
  go_on_without_lineup();
}

void Attendant::report() {
  pb::Standing& standing = *agent_.exchange.standing;
  const Outlook& outlook = agent_.outlook;
  standing.set_lineup(outlook.lineup()->id);
  const model::Scenario& scenario =
      agent_.scenario().moves ? agent_.scenario() : agent_.run.edition(standing.edition());
  if (!scenario.moves || outlook.self().id >= scenario.agents.size()) {
    return;
  }
  *standing.mutable_claim() = claim_of(scenario, outlook, agent_.now.step);
  standing.set_known_in(lined_up_in_.value_or(0));
  standing.clear_known();
  for (const Party& peer : std::span(outlook.parties).subspan(1)) {
    if (agent_.exchange.coordinator.is_sure_of(peer.heard_under)) {
      standing.add_known(static_cast<std::uint32_t>(peer.id));
    }
  }
}

std::shared_ptr<const model::Lineup> Attendant::lineup_of(const pb::Lineup& call) const {
  const std::shared_ptr<const model::Lineup>& present = agent_.outlook.lineup();
  return present->whole && present->id == call.id()
             ? present
             : proto::read_lineup(agent_.run, agent_.models, call, agent_.outlook.self().id);
}

Task Attendant::audition(const pb::Lineup& call, Method& method, bool is_broken) {
  const bool is_involved = call.is_update() || !call.on_trial().empty();
  sure_ = sure_ && !call.is_update();
  if (call.excluded() || (!is_involved && call.purpose() == pb::Lineup::FIT)) {
    co_return;
  }
  try {
    agent_.begin_trial(lineup_of(call));
  } catch (const model::InputError&) {
    co_return;
  }
  sure_ = sure_ && !is_involved;
  Audition trial(agent_, method, call);
  co_await trial.run();
  agent_.exchange.standing->clear_verdict();
  if (trial.verdict) {
    trial.verdict->set_fits(trial.verdict->fits() || (call.is_update() && is_broken));
    *agent_.exchange.standing->mutable_verdict() = *trial.verdict;
    fitted_ = trial.plan.empty() ? agent_.outlook.self().committed : trial.plan;
    fitted_for_ = call.edition();
  }
}

void Attendant::settle(const pb::Lineup& call) {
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
    take(lineup_of(call));
  } catch (const model::InputError&) {
    go_on_without_lineup();
    return;
  }
  if (takes_fitted) {
    agent_.outlook.self().committed = std::move(fitted_);
  }
  entered_ = !std::exchange(agent_.inside, true);
  if (entered_ || agent_.now.step == 0) {
    agent_.outlook.take_first_level();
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

void Attendant::take(std::shared_ptr<const model::Lineup> lineup) {
  constexpr int long_hold = 3;
  Outlook& outlook = agent_.outlook;
  if (lineup != outlook.lineup()) {
    agent_.follow(std::move(lineup));
  }
  // In a step whose lineup this agent missed, a peer may have been no neighbour, and have moved as it liked.
  const bool has_gap = std::exchange(lined_up_in_, agent_.now.step).value_or(0) + 1 != agent_.now.step;
  for (std::size_t party = 1; party < outlook.parties.size() && has_gap && agent_.scenario().moves; ++party) {
    outlook.parties[party].heard_under =
        outlook.post_of(party).silent ? outlook.parties[party].heard_under : 0;
  }
  held_steps_ = outlook.held() ? held_steps_ + 1 : 0;
  if (held_steps_ == long_hold) {
    agent_.outbox.warn("it keeps to its plan, as an agent whose plan it cannot learn may be in its way");
  }
}

/// Who leaves when is in the scenario, so that needs no coordinator.
void Attendant::go_on_without_lineup() {
  const model::Scenario& scenario = agent_.scenario();
  if (!is_sure() || scenario.moves) {
    return;
  }
  std::vector<model::AgentId> staying;
  for (const model::Post& post : agent_.outlook.lineup()->posts) {
    if (scenario.agents[post.agent].leaves > agent_.now.step) {
      staying.push_back(post.agent);
    }
  }
  if (staying.size() < agent_.outlook.lineup()->posts.size()) {
    agent_.follow(proto::lineup_of(scenario, agent_.models, staying));
    agent_.save();
  }
}

void Attendant::step_out(const std::string& reason) {
  if (!reason.empty()) {
    say_why(reason);
  }
  in_force_ = std::max(in_force_, agent_.scenario().number);
  agent_.inside = entered_ = false;
  agent_.exchange.standing->set_outside(true);
  agent_.exchange.set_progress(1, 0);
  agent_.save();
}

void Attendant::say_why(const std::string& reason) {
  if (std::exchange(reason_, reason) != reason) {
    agent_.outbox.warn("it waits to enter the fleet, as " + reason);
  }
}

}  // namespace dempc::agent
