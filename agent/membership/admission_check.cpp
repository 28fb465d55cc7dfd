#include "agent/membership/admission_check.hpp"

#include <algorithm>

#include "model/breach.hpp"

namespace dempc::agent {

bool AdmissionCheck::is_on_trial(const pb::Lineup& call, model::AgentId agent) {
  return call.is_update() || std::ranges::find(call.on_trial(), agent) != call.on_trial().end();
}

Task AdmissionCheck::run() {
  NeighbourhoodView& view = agent_.view;
  Exchange& exchange = agent_.exchange;
  const bool on_trial = is_on_trial(call_, view.self().id);
  const bool solves = call_.purpose() == pb::Lineup::SOLVE;
  const auto slot_of = [&](std::size_t party) {
    return agent_.now.at(proto::first_slot + static_cast<std::uint32_t>(view.links_of(party).colour));
  };
  agent_.publish_commit(proto::first_slot);
  if (!on_trial && !solves) {
    co_return;
  }
  for (std::size_t party = 1; party < view.parties.size(); ++party) {
    view.parties[party].sent_under = ~call_.id();
    exchange.expect(party - 1,
                    on_trial && comes_before(party) ? slot_of(party) : agent_.now.at(proto::first_slot));
  }
  co_await exchange.gather(on_trial ? slot_of(0).at(slot_of(0).slot - 1) : agent_.now.at(proto::first_slot));
  agent_.apply_updates();

  std::string fault;
  if (on_trial) {
    fault = heard_all() ? find_plan() : "";
    pb::Message message;
    write_plan(call_.is_update() || plan.empty() ? view.self().committed : plan,
               *message.mutable_proposal()->mutable_committed());
    write_plan(plan, *message.mutable_proposal()->mutable_proposed());
    exchange.publish(message, slot_of(0));
  }
  if (solves) {
    ++agent_.now.round;
    co_await method_.try_out(solve);
  }
  const std::optional<bool> solved = solve.is_feasible;
  const bool has_not_tried = plan.empty() && fault.empty();
  if (!on_trial || has_not_tried || (solved && exchange.missed_anyone())) {
    co_return;
  }
  verdict.emplace().set_lineup(call_.id());
  verdict->set_fits(solved.value_or(fault.empty()));
  if (!verdict->fits()) {
    verdict->set_reason(
        solved && (call_.is_update() || fault.empty())
            ? "no plans of it and the agents that it is coupled to keep all their limits and totals"
            : fault);
  }
}

bool AdmissionCheck::comes_before(std::size_t party) const {
  const NeighbourhoodView& view = agent_.view;
  return is_on_trial(call_, view.parties[party].id) && view.constrained_by(party) &&
         view.links_of(party).colour < view.links().colour;
}

/// A peer that answers under this topology will not move before it knows the outcome.
bool AdmissionCheck::heard_all() const {
  const NeighbourhoodView& view = agent_.view;
  for (std::size_t party = 1; party < view.parties.size(); ++party) {
    const Party& peer = view.parties[party];
    const bool matters =
        view.constrained_by(party) || std::ranges::binary_search(view.links().drivers, peer.id);
    if (matters && (peer.sent_under != call_.id() || agent_.exchange.missed(party - 1))) {
      return false;
    }
  }
  return true;
}

/// Among the peers that are in the fleet, and the newcomers before it that have found a plan. With
/// `later_ones`, also among those that are yet to look for theirs in an update.
model::Situation AdmissionCheck::among(bool later_ones) const {
  const NeighbourhoodView& view = agent_.view;
  model::Situation situation = view.situation_among([&](std::size_t party) {
    const Party& peer = view.parties[party];
    return call_.is_update()
               ? later_ones || comes_before(party)
               : !is_on_trial(call_, peer.id) || (comes_before(party) && !peer.proposed.empty());
  });
  if (!call_.is_update()) {
    situation.shares = agent_.shares.ends(situation.times);
  }
  return situation;
}

/// Sets `plan`, or says why there is none.
std::string AdmissionCheck::find_plan() {
  const NeighbourhoodView& view = agent_.view;
  const model::Plan& present = view.self().committed;
  if (view.held() && !call_.is_update()) {
    return "an agent whose plan it cannot learn may be in its way";
  }
  model::Plan found = present;
  if (agent_.planner.violation(among(true), present) > solver::feasibility_tolerance) {
    const solver::Answer answer = agent_.planner.repair(among(true), present, agent_.random(Purpose::starts));
    const bool solved = answer.outcome == solver::Outcome::solved;
    const model::Plan best = plan_of(answer).value_or(present);
    if (!solved && agent_.planner.violation(among(false), present) > solver::feasibility_tolerance) {
      const solver::Violation worst = agent_.planner.worst_violation(among(true), best);
      return worst.kind < solver::Violation::Kind::bound
                 ? "it finds no plan that keeps its limits to the end"
                 : "it finds no plan that keeps " + view.limit_text(worst.constraint, worst.variable);
    }
    found = solved ? best : present;  // the later ones must then give way
  }
  // A plan is not to blame for the state at which it starts.
  const model::Situation situation = among(false);
  std::vector<model::Column> slots;
  model::bind_situation(*view.local_model(), situation, found, 0, 0, slots);
  for (const model::Breach& breach : find_breaches(*view.local_model(), slots)) {
    if (breach.party == 0 || situation.parties[breach.party].constrains) {
      return "its present state breaks " + view.limit_text(breach.constraint, breach.index);
    }
  }
  plan = std::move(found);
  return "";
}

}  // namespace dempc::agent
