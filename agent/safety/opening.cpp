#include "agent/safety/opening.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "model/error.hpp"
#include "proto/numbers.hpp"

namespace dempc::agent {
namespace {

/// An agent that cannot clear all others in one pass gives way as far as it can, which may do in the next.
constexpr int untangling_passes = 3;
constexpr int every_colour = std::numeric_limits<int>::max();

int colour_of(const AgentState& agent, std::size_t party) {
  return agent.view.links_of(party).colour;
}

/// The situation with only those peers in the way that have been heard and whose colour is below `limit`.
model::Situation among_colours_below(const AgentState& agent, int limit) {
  return agent.view.situation_among(
      [&](std::size_t party) { return agent.view.parties[party].known && colour_of(agent, party) < limit; });
}

model::Situation within_shares(const AgentState& agent, int limit) {
  model::Situation situation = among_colours_below(agent, limit);
  situation.shares = agent.shares.ends(situation.times);
  return situation;
}

/// A plan that the joint solve is about to replace is not worth a repair.
bool repairs_last(const model::Scenario& scenario) {
  return scenario.negotiation.solves_as_one() && !scenario.separable;
}

bool is_driven(const AgentState& agent) {
  return !agent.view.links().drivers.empty();
}

/// A bad start is the scenario's fault only where the plant is at the scenario's initial state.
bool starts_as_written(const AgentState& agent, const Party& party) {
  const std::vector<double>& initial = agent.scenario().agents[party.id].initial;
  for (std::size_t state = 0; state < initial.size(); ++state) {
    if (party.committed(state, 0) != initial[state]) {
      return false;
    }
  }
  return agent.now.step == 0 && party.updates.ByteSizeLong() == 0;
}

/// Why `plan`, the one that violates least, is none.
std::string why_no_plan(const NeighbourhoodView& view, const solver::Planner& planner,
                        const std::optional<model::Plan>& plan) {
  using Kind = solver::Violation::Kind;
  const model::AgentSpec& spec = view.scenario().agents[view.self().id];
  const bool rests = view.scenario().terminal == model::Terminal::rest;
  std::string cause = "its model is not finite on the way";
  if (plan) {
    const solver::Violation worst =
        planner.worst_violation(view.situation_among([](std::size_t) { return false; }), *plan);
    const std::string& name = view.scenario().models[spec.model].variable_name(worst.variable);
    if (worst.kind == Kind::constraint) {
      cause = fmt::format("the closest breaks '{}' by {:.3g}", worst.constraint->text, worst.amount);
    } else if (worst.kind != Kind::dynamics) {
      cause = fmt::format(fmt::runtime(worst.kind == Kind::rest ? "in the closest, '{}' keeps moving"
                                                                : "the closest breaks a bound of '{}'"),
                          name);
    }
  }
  if (!rests) {
    return fmt::format(
        "{}: agent '{}' has no feasible first plan: none from its initial state keeps its bounds and "
        "constraints for {} samples; {}. Widen that limit, or make it 'soft'",
        spec.place, spec.name, view.scenario().horizon, cause);
  }
  return fmt::format(
      "{}: agent '{}' has no reachable stationary point: no plan from its initial state comes to rest "
      "within its bounds and constraints in {} samples; {}. If it need not rest, as a batch or a journey "
      "does not, write "
      "'terminal: free'; otherwise try a longer horizon or wider bounds",
      spec.place, spec.name, view.scenario().horizon, cause);
}

void find_first_plan(AgentState& agent) {
  if (agent.scenario().refusal) {
    throw model::InputError(*agent.scenario().refusal);
  }
  Party& self = agent.view.self();
  std::vector<double> state(agent.view.local_model()->self().states);
  for (std::size_t index = 0; index < state.size(); ++index) {
    state[index] = self.committed(index, 0);
  }
  solver::Answer answer =
      agent.planner.first_plan(among_colours_below(agent, 0), state, agent.random(Purpose::starts));
  if (answer.outcome != solver::Outcome::solved && starts_as_written(agent, self) && !is_driven(agent)) {
    throw model::InputError(why_no_plan(agent.view, agent.planner, answer.plan));
  }
  if (answer.plan) {
    self.committed = std::move(*answer.plan);
  }
  self.known = true;
}

/// False if there is no feasible plan; the committed one is then the least bad.
bool repair(AgentState& agent, const model::Situation& situation) {
  model::Plan& plan = agent.view.self().committed;
  solver::Answer answer = agent.planner.repair(situation, plan, agent.random(Purpose::starts));
  const bool feasible = answer.outcome == solver::Outcome::solved;
  if (auto repaired = plan_of(std::move(answer))) {
    plan = std::move(*repaired);
  }
  return feasible;
}

std::uint32_t slot_of(const AgentState& agent, int pass, int colour) {
  return proto::first_slot + static_cast<std::uint32_t>((pass * agent.view.topology()->colours) + colour);
}

/// Waits for the plans of the peers under a common constraint whose colours lie from `first` to `last`.
Exchange::Wait hear_colours(AgentState& agent, int pass, int first, int last) {
  for (std::size_t party = 1; party < agent.view.parties.size(); ++party) {
    const int colour = colour_of(agent, party);
    if (agent.view.constrained_by(party) && colour >= first && colour <= last) {
      agent.exchange.expect(party - 1, agent.now.at(slot_of(agent, pass, colour)));
    }
  }
  return agent.exchange.gather(agent.now.at(slot_of(agent, pass, last)));
}

/// Whether the committed plan is infeasible, and the scenario is to blame.
bool starts_badly(AgentState& agent) {
  return !agent.exchange.missed_anyone() &&
         agent.planner.violation(among_colours_below(agent, every_colour), agent.view.self().committed) >
             solver::feasibility_tolerance &&
         std::ranges::all_of(agent.view.parties,
                             [&](const Party& party) { return starts_as_written(agent, party); });
}

bool is_constrained(const AgentState& agent) {
  for (std::size_t party = 1; party < agent.view.parties.size(); ++party) {
    if (agent.view.constrained_by(party)) {
      return true;
    }
  }
  return false;
}

/// The agent had a first plan by itself, so whatever its plan breaks now, its peers are the cause.
[[noreturn]] void refuse_tangled_start(AgentState& agent) {
  const NeighbourhoodView& view = agent.view;
  const auto [party, constraint] = view.tightest_constraint();
  const bool rests = agent.scenario().terminal == model::Terminal::rest;
  throw model::InputError(fmt::format(
      "{}: agents '{}' and '{}' found no first plans that {}keep '{}'; {}make it 'soft'", constraint->place,
      agent.scenario().agents[view.self().id].name, agent.scenario().agents[view.parties[party].id].name,
      rests ? "come to rest and " : "", constraint->text,
      rests ? "if they need not rest, write 'terminal: free'; or " : "widen it, or "));
}

/// Agents under a common constraint differ in colour, so colours give them an order.
Task untangle(AgentState& agent) {
  const int colour = colour_of(agent, 0);
  for (int pass = 0; pass < untangling_passes; ++pass) {
    co_await hear_colours(agent, pass, 1, colour - 1);
    if (agent.planner.violation(among_colours_below(agent, every_colour), agent.view.self().committed) >
        solver::feasibility_tolerance) {
      if (!repair(agent, among_colours_below(agent, every_colour))) {
        repair(agent, among_colours_below(agent, colour));  // those that follow must then give way
      }
      agent.save();
    }
    agent.publish_commit(slot_of(agent, pass, colour));
    co_await hear_colours(agent, pass, colour + 1, agent.view.topology()->colours);
  }
  if (!agent.scenario().negotiation.solves_as_one() && starts_badly(agent)) {
    refuse_tangled_start(agent);
  }
}

}  // namespace

double plan_violation(AgentState& agent) {
  const model::Situation situation =
      agent.agreement ? among_colours_below(agent, every_colour) : within_shares(agent, every_colour);
  return agent.planner.violation(situation, agent.view.self().committed);
}

void refuse_bad_common_start(AgentState& agent) {
  if (!agent.agreement || !agent.agreement->hopeless || (!is_driven(agent) && !is_constrained(agent)) ||
      !starts_badly(agent)) {
    return;
  }
  const model::Plan& plan = agent.view.self().committed;
  const solver::Violation worst =
      agent.planner.worst_violation(among_colours_below(agent, every_colour), plan);
  if (!is_driven(agent) || worst.amount > agent.planner.violation(among_colours_below(agent, 0), plan)) {
    refuse_tangled_start(agent);
  }
  throw model::InputError(why_no_plan(agent.view, agent.planner, plan));
}

void secure_plan(AgentState& agent, pb::Step& step) {
  // Far below the usual tolerance, since the members' excesses add up in a total.
  constexpr double tolerance = 1e-2 * solver::feasibility_tolerance;
  if (repairs_last(agent.scenario()) && !agent.agreement &&
      agent.planner.violation(within_shares(agent, 0), agent.view.self().committed) > tolerance) {
    step.set_repaired(true);
    agent.interruptible = false;
    repair(agent, within_shares(agent, every_colour));
    agent.interruptible = true;
    agent.save();
  }
}

void fit_plan(AgentState& agent, pb::Step& step) {
  Party& self = agent.view.self();
  const std::span<const double> start =
      step.estimate().empty()
          ? proto::numbers(step.state())
          : proto::numbers(step.estimate()).first(agent.view.local_model()->self().states);
  for (std::size_t state = 0; state < start.size(); ++state) {
    self.committed(state, 0) = start[state];
  }
  if (!self.known) {
    find_first_plan(agent);
    agent.save();
    return;
  }
  agent.planner.extend(among_colours_below(agent, 0), self.committed);
  // A clash with a peer's plan is left to the negotiation: a repair moves the agent without consent.
  if (!repairs_last(agent.scenario()) &&
      agent.planner.violation(among_colours_below(agent, 0), self.committed) >
          solver::feasibility_tolerance) {
    step.set_repaired(true);
    repair(agent, among_colours_below(agent, every_colour));
    agent.save();
  }
}

void check_first_plan(const model::Scenario& scenario, model::AgentId id) {
  const model::AgentSpec& spec = scenario.agents[id];
  if (!(*scenario.full_topology)[id].drivers.empty()) {
    return;
  }
  model::LocalModels models(scenario);
  NeighbourhoodView view(scenario, models, id,
                         std::make_shared<const model::Topology>(model::part_around(scenario, id)));
  view.advance_to(spec.joins);
  view.apply_updates();
  solver::Planner planner(view.local_model(), scenario.solver);
  const solver::Answer answer = planner.first_plan(view.situation(), spec.initial, {scenario.seed, id});
  if (answer.outcome != solver::Outcome::solved) {
    throw model::InputError(why_no_plan(view, planner, answer.plan));
  }
}

Task trade_plans(AgentState& agent) {
  agent.publish_commit(proto::first_slot);

  for (std::size_t party = 1; party < agent.view.parties.size(); ++party) {
    agent.exchange.expect(party - 1, agent.now.at(proto::first_slot));
  }
  co_await agent.exchange.gather(agent.now.at(proto::first_slot));
  agent.apply_updates();
  if (agent.now.step == 0 && is_constrained(agent)) {
    co_await untangle(agent);
  }
}

}  // namespace dempc::agent
