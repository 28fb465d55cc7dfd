#include "agent/safety/first_plans.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/safety/repair.hpp"
#include "model/error.hpp"

namespace dempc::agent {
namespace {

/// An agent that cannot clear all others in one pass gives way as far as it can, which may do in the next.
constexpr int separating_passes = 3;

int colour_of(const AgentState& agent, std::size_t party) {
  return agent.view.links_of(party).colour;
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
    const solver::Violation worst = planner.worst_violation(view.situation_alone(), *plan);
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

bool is_infeasible(const AgentState& agent) {
  return agent.violation(agent.view.situation_among_known()) > solver::feasibility_tolerance;
}

/// Whether the committed plan is infeasible, and the scenario is to blame.
bool starts_badly(const AgentState& agent) {
  return !agent.exchange.missed_anyone() && is_infeasible(agent) &&
         std::ranges::all_of(agent.view.parties,
                             [&](const Party& party) { return starts_as_written(agent, party); });
}

/// The agent had a first plan by itself, so whatever its plan breaks now, its peers are the cause.
[[noreturn]] void blame_constraint(const AgentState& agent) {
  const NeighbourhoodView& view = agent.view;
  const auto [party, constraint] = view.tightest_constraint();
  const bool rests = agent.scenario().terminal == model::Terminal::rest;
  throw model::InputError(fmt::format(
      "{}: agents '{}' and '{}' found no first plans that {}keep '{}'; {}make it 'soft'", constraint->place,
      agent.scenario().agents[view.self().id].name, agent.scenario().agents[view.parties[party].id].name,
      rests ? "come to rest and " : "", constraint->text,
      rests ? "if they need not rest, write 'terminal: free'; or " : "widen it, or "));
}

}  // namespace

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
      agent.planner.first_plan(agent.view.situation_alone(), state, agent.random(Purpose::starts),
                               agent.scenario().agents[self.id].initial_inputs);
  if (answer.outcome != solver::Outcome::solved && starts_as_written(agent, self) &&
      !agent.view.is_driven()) {
    throw model::InputError(why_no_plan(agent.view, agent.planner, answer.plan));
  }
  if (answer.plan) {
    self.committed = std::move(*answer.plan);
  }
  self.known = true;
}

void check_first_plan(const model::Scenario& scenario, model::LocalModels& models, model::AgentId id) {
  if (!(*scenario.full_topology)[id].drivers.empty()) {
    return;
  }
  const NeighbourhoodView view = NeighbourhoodView::alone(scenario, models, id, scenario.agents[id].joins);
  solver::Planner planner(view.local_model(), scenario.solver);
  const solver::Answer answer = planner.first_plan(view.situation(), scenario.agents[id].initial,
                                                   {scenario.seed, id}, scenario.agents[id].initial_inputs);
  if (answer.outcome != solver::Outcome::solved) {
    throw model::InputError(why_no_plan(view, planner, answer.plan));
  }
}

/// Agents under a common constraint differ in colour, so colours give them an order.
Task separate_first_plans(AgentState& agent) {
  const int colour = colour_of(agent, 0);
  const auto comes_before = [&](std::size_t party) {
    return agent.view.parties[party].known && colour_of(agent, party) < colour;
  };
  for (int pass = 0; pass < separating_passes; ++pass) {
    co_await hear_colours(agent, pass, 1, colour - 1);
    if (is_infeasible(agent)) {
      if (!repair(agent, agent.view.situation_among_known())) {
        repair(agent, agent.view.situation_among(comes_before));  // those that follow must then give way
      }
      agent.save();
    }
    agent.publish_commit(slot_of(agent, pass, colour));
    co_await hear_colours(agent, pass, colour + 1, agent.view.topology()->colours);
  }
}

void refuse_clashing_start(const AgentState& agent) {
  if (starts_badly(agent)) {
    blame_constraint(agent);
  }
}

void refuse_bad_common_start(const AgentState& agent) {
  const NeighbourhoodView& view = agent.view;
  const bool depends_on_peers = view.is_driven() || view.is_constrained();
  if (!agent.agreement || !agent.agreement->hopeless || !depends_on_peers || !starts_badly(agent)) {
    return;
  }
  if (!view.is_driven() ||
      agent.violation(view.situation_among_known()) > agent.violation(view.situation_alone())) {
    blame_constraint(agent);
  }
  // Agents that drive each other may take longer than the horizon to come to rest. The watchdog says so.
  if (agent.planner.worst_violation(view.situation_alone(), view.self().committed).kind !=
      solver::Violation::Kind::rest) {
    throw model::InputError(why_no_plan(view, agent.planner, view.self().committed));
  }
}

}  // namespace dempc::agent
