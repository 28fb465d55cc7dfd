#include "agent/negotiation/opening.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "model/error.hpp"
#include "proto/numbers.hpp"

namespace dempc::agent {
namespace {

constexpr int every_colour = std::numeric_limits<int>::max();

int colour_of(const Participant& agent, std::size_t party) {
  return agent.scenario.agents[agent.outlook.parties[party].id].colour;
}

/// The situation with only those peers in the way that have been heard and whose colour is below `limit`.
const model::Situation& among_colours_below(const Participant& agent, int limit) {
  return agent.outlook.situation_among([&](std::size_t party) {
    return agent.outlook.parties[party].known && colour_of(agent, party) < limit;
  });
}

/// A bad start is the scenario's fault only where the plant is at the scenario's initial state.
bool starts_as_written(const Participant& agent, const Party& party) {
  const std::vector<double>& initial = agent.scenario.agents[party.id].initial;
  for (std::size_t state = 0; state < initial.size(); ++state) {
    if (party.committed(state, 0) != initial[state]) {
      return false;
    }
  }
  return agent.now.step == 0 && party.updates.ByteSizeLong() == 0;
}

void find_first_plan(Participant& agent, const pb::Step& step) {
  Party& self = agent.outlook.self();
  solver::Answer answer = agent.planner.first_plan(
      among_colours_below(agent, 0), proto::numbers(step.state()), agent.random(Purpose::starts));
  if (answer.outcome != solver::Outcome::solved && starts_as_written(agent, self)) {
    const model::AgentSpec& spec = agent.scenario.agents[self.id];
    throw model::InputError(fmt::format(
        "{}: agent '{}' has no reachable stationary point: no plan from its initial state comes to rest "
        "within its bounds and constraints in {} samples; try a longer horizon or wider bounds",
        spec.place, spec.name, agent.scenario.horizon));
  }
  if (answer.plan) {
    self.committed = std::move(*answer.plan);
  }
  self.known = true;
}

/// False if there is no feasible plan; the committed one is then the least bad.
bool repair_among_colours_below(Participant& agent, int limit) {
  model::Plan& plan = agent.outlook.self().committed;
  solver::Answer answer =
      agent.planner.repair(among_colours_below(agent, limit), plan, agent.random(Purpose::starts));
  const bool feasible = answer.outcome == solver::Outcome::solved;
  if (auto repaired = plan_of(std::move(answer))) {
    plan = std::move(*repaired);
  }
  return feasible;
}

/// Waits for the plans of the peers under a common constraint whose colours lie from `first` to `last`.
Exchange::Wait hear_colours(Participant& agent, int first, int last) {
  for (std::size_t party = 1; party < agent.outlook.parties.size(); ++party) {
    const int colour = colour_of(agent, party);
    if (agent.outlook.constrained_by(party) && colour >= first && colour <= last) {
      agent.exchange.expect(party - 1, agent.now.at(proto::first_slot + static_cast<std::uint32_t>(colour)));
    }
  }
  return agent.exchange.gather(agent.now.at(proto::first_slot + static_cast<std::uint32_t>(last)));
}

void refuse_tangled_start(Participant& agent) {
  Outlook& outlook = agent.outlook;
  for (std::size_t party = 1; party < outlook.parties.size(); ++party) {
    const Party& peer = outlook.parties[party];
    if (!outlook.constrained_by(party) || agent.exchange.missed_anyone() || !starts_as_written(agent, peer) ||
        !starts_as_written(agent, outlook.self())) {
      continue;
    }
    if (const auto* broken = outlook.clash(party, outlook.self().committed, peer.committed, true)) {
      throw model::InputError(fmt::format(
          "{}: agents '{}' and '{}' found no first plans that come to rest and keep '{}'", broken->place,
          agent.scenario.agents[outlook.self().id].name, agent.scenario.agents[peer.id].name, broken->text));
    }
  }
}

/// Agents under a common constraint differ in colour, so colours give them an order.
Task untangle(Participant& agent) {
  const int colour = colour_of(agent, 0);
  co_await hear_colours(agent, 1, colour - 1);
  if (plan_violation(agent) > solver::feasibility_tolerance) {
    if (!repair_among_colours_below(agent, every_colour)) {
      repair_among_colours_below(agent, colour);  // those that follow must then give way
    }
    agent.save();
  }
  agent.publish_commit(proto::first_slot + static_cast<std::uint32_t>(colour));
  co_await hear_colours(agent, colour + 1, agent.scenario.colours);
  refuse_tangled_start(agent);
}

}  // namespace

double plan_violation(Participant& agent) {
  return agent.planner.violation(among_colours_below(agent, every_colour), agent.outlook.self().committed);
}

void fit_plan(Participant& agent, pb::Step& step) {
  Party& self = agent.outlook.self();
  for (int state = 0; state < step.state_size(); ++state) {
    self.committed(static_cast<std::size_t>(state), 0) = step.state(state);
  }
  if (!self.known) {
    find_first_plan(agent, step);
    agent.save();
    return;
  }
  // A clash with a peer's plan is left to the negotiation: a repair moves the agent without consent.
  if (agent.planner.violation(among_colours_below(agent, 0), self.committed) >
      solver::feasibility_tolerance) {
    step.set_repaired(true);
    repair_among_colours_below(agent, every_colour);
    agent.save();
  }
}

Task trade_plans(Participant& agent) {
  agent.publish_commit(proto::first_slot);
  bool constrained = false;
  for (std::size_t party = 1; party < agent.outlook.parties.size(); ++party) {
    agent.exchange.expect(party - 1, agent.now.at(proto::first_slot));
    constrained = constrained || agent.outlook.constrained_by(party);
  }
  co_await agent.exchange.gather(agent.now.at(proto::first_slot));
  agent.apply_updates();
  if (agent.now.step == 0 && constrained) {
    co_await untangle(agent);
  }
}

}  // namespace dempc::agent
