#include "deploy/advice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "deploy/trial.hpp"
#include "model/error.hpp"
#include "record/fleet_model.hpp"

namespace dempc::deploy {
namespace {

/// Of a state's largest move in one sample.
constexpr double poor_match = 0.15;
/// Of the closed-loop cost.
constexpr double much_better = 0.1;

/// The largest of one state over a run.
struct Sizes {
  double move = 0;
  double error = 0;
};

/// To first order, the joint ode sees each neighbour's state as it is in the middle of the sample.
void measure_hold(record::FleetModel& fleet, const record::FleetStep& step, const record::FleetStep& next,
                  std::vector<std::vector<Sizes>>& sizes) {
  record::FleetStep halfway = step;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    auto& state = *halfway[agent].record.mutable_state();
    std::ranges::transform(state, next[agent].record.state(), state.begin(),
                           [](double from, double to) { return (from + to) / 2; });
  }
  const std::uint64_t number = step.front().record.step();

  fleet.set_closed_loop(step, number);
  std::vector<std::vector<double>> held;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const std::span<const double> states = fleet.next_states(agent);
    held.emplace_back(states.begin(), states.end());
  }
  fleet.set_closed_loop(halfway, number);
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const pb::Step& record = step[agent].record;
    fleet.set_variables(agent, record);
    const std::span<const double> truer = fleet.next_states(agent);
    sizes[agent].resize(static_cast<std::size_t>(record.state_size()));
    for (std::size_t state = 0; state < sizes[agent].size(); ++state) {
      Sizes& size = sizes[agent][state];
      const double from = record.state(static_cast<int>(state));
      size.move = std::max({size.move, std::abs(held[agent][state] - from), std::abs(truer[state] - from),
                            1e-9 * std::abs(from)});
      size.error = std::max(size.error, std::abs(truer[state] - held[agent][state]));
    }
    fleet.set_variables(agent, halfway[agent].record);
  }
}

struct TrialResult {
  double cost = 0;
  std::size_t infeasible_steps = 0;
};

TrialResult result_of(const model::Scenario& scenario, std::span<const record::FleetStep> steps) {
  record::FleetModel fleet{model::History(scenario)};
  TrialResult result;
  for (const record::FleetStep& step : steps) {
    fleet.set_closed_loop(step, step.front().record.step());
    result.cost += fleet.figures().cost;
    result.infeasible_steps += static_cast<std::size_t>(
        std::ranges::any_of(step, [](const record::AgentStep& one) { return one.record.violation() > 0; }));
  }
  return result;
}

/// The first steps of a scenario as it is, and with other settings.
struct Comparison {
  std::size_t steps = 0;
  TrialResult usual;
  TrialResult other;

  [[nodiscard]] bool other_is_much_cheaper() const {
    return usual.cost - other.cost > (much_better * std::abs(other.cost)) + 1e-9;
  }
};

/// Of no steps if the fleet is too large for it, or the settings cannot serve it.
Comparison compare(const model::Scenario& scenario, const std::vector<std::string>& settings,
                   proto::Seconds longest) try {
  constexpr std::uint64_t most_steps = 60;
  // Building the other models for a large or dense fleet can take minutes.
  constexpr std::size_t most_peers = 2000;
  std::size_t peers = 0;
  for (const model::AgentLinks& links : scenario.topology->agents) {
    peers += links.peers.size();
  }
  if (peers > most_peers || scenario.changes) {
    return {};
  }
  const model::Scenario changed =
      model::parse_scenario(scenario.text, "scenario.yaml", settings, scenario.attachments);
  const std::vector<record::FleetStep> usual = try_out(scenario, most_steps, longest);
  const std::vector<record::FleetStep> other = try_out(changed, most_steps, longest);
  const std::size_t steps = std::min(usual.size(), other.size());
  return {.steps = steps,
          .usual = result_of(scenario, std::span(usual).first(steps)),
          .other = result_of(changed, std::span(other).first(steps))};
} catch (const model::InputError&) {
  return {};
}

}  // namespace

std::optional<std::string> warning_of_held_neighbours(const model::Scenario& scenario) {
  const std::vector<model::AgentLinks>& all_links = scenario.full_topology->agents;
  const auto holds = [&](const model::AgentLinks& links) {
    return !links.drivers.empty() && scenario.model_of(links.agent).continuous;
  };
  if (std::ranges::none_of(all_links, holds)) {
    return std::nullopt;
  }
  constexpr std::uint64_t most_steps = 20;  // a sample of the run that keeps the check short
  const std::vector<record::FleetStep> steps = try_out(scenario, most_steps);
  record::FleetModel fleet{model::History(scenario)};
  std::vector<std::vector<Sizes>> sizes(scenario.agents.size());
  for (std::size_t step = 0; step + 1 < steps.size(); ++step) {
    measure_hold(fleet, steps[step], steps[step + 1], sizes);
  }
  std::optional<std::string> warning;
  double worst = poor_match;
  for (model::AgentId id = 0; id < sizes.size(); ++id) {
    const model::AgentSpec& agent = scenario.agents[id];
    for (std::size_t state = 0; state < sizes[id].size() && holds(all_links[id]); ++state) {
      if (const double part = sizes[id][state].error / sizes[id][state].move; part > worst) {
        worst = part;
        warning = fmt::format(
            "{}: neighbours' states are held over a sample, which is a poor match for the joint ode: '{}' of "
            "{} is "
            "off by about {:.0f}% of its largest move. Shorten sample_time, or join tightly coupled parts in "
            "one agent",
            agent.place, scenario.model_of(id).states[state], agent.name, 100 * part);
      }
    }
  }
  return warning;
}

std::optional<std::string> advice_on_method(const model::Scenario& scenario) {
  const model::NegotiationSettings& negotiation = scenario.negotiation;
  if (negotiation.method_named || negotiation.method != model::Method::hierarchy ||
      scenario.topology->colours == 1) {
    return std::nullopt;
  }
  const Comparison found = compare(scenario, {"negotiation.method=joint"}, longest_trial);
  if (!found.other_is_much_cheaper()) {
    return std::nullopt;
  }
  return fmt::format(
      "'joint' would do much better: over the first {} steps the fleet's cost is {:.4g}, against {:.4g} "
      "under the default 'hierarchy'. Write 'negotiation: {{method: joint}}'",
      found.steps, found.other.cost, found.usual.cost);
}

std::optional<std::string> warning_of_rest(const model::Scenario& scenario, proto::Seconds longest) {
  if (scenario.terminal_named) {
    return std::nullopt;
  }
  const Comparison found = compare(
      scenario, {"terminal=free", fmt::format("negotiation.method={}", name_of(scenario.negotiation.method))},
      longest);
  std::string evidence;
  if (found.usual.infeasible_steps > found.other.infeasible_steps) {
    evidence = fmt::format("{} of the first {} steps have no feasible plan, against {} without that",
                           found.usual.infeasible_steps, found.steps, found.other.infeasible_steps);
  } else if (found.usual.infeasible_steps == found.other.infeasible_steps && found.other_is_much_cheaper()) {
    evidence = fmt::format("the first {} steps cost {:.4g}, against {:.4g} without that", found.steps,
                           found.usual.cost, found.other.cost);
  } else {
    return std::nullopt;
  }
  return fmt::format(
      "every plan must end at rest, and so {}. Write 'terminal: free' to let plans end anywhere, or "
      "'terminal: rest' if they must rest",
      evidence);
}

}  // namespace dempc::deploy
