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

double closed_loop_cost(const model::Scenario& scenario, std::span<const record::FleetStep> steps) {
  record::FleetModel fleet{model::History(scenario)};
  double cost = 0;
  for (const record::FleetStep& step : steps) {
    fleet.set_closed_loop(step, step.front().record.step());
    cost += fleet.figures().cost;
  }
  return cost;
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

std::optional<std::string> advice_on_method(const model::Scenario& scenario) try {
  constexpr std::uint64_t most_steps = 60;
  const model::NegotiationSettings& negotiation = scenario.negotiation;
  // Building the other method's models for a large or dense fleet can take minutes.
  constexpr std::size_t most_peers = 2000;
  std::size_t peers = 0;
  for (const model::AgentLinks& links : scenario.topology->agents) {
    peers += links.peers.size();
  }
  if (peers > most_peers || negotiation.method_named || negotiation.method != model::Method::hierarchy ||
      scenario.topology->colours == 1 || scenario.changes) {
    return std::nullopt;
  }
  const model::Scenario joint = model::parse_scenario(scenario.text, "scenario.yaml",
                                                      {"negotiation.method=joint"}, scenario.attachments);
  const std::vector<record::FleetStep> usual = try_out(scenario, most_steps);
  const std::vector<record::FleetStep> together = try_out(joint, most_steps);
  const std::size_t steps = std::min(usual.size(), together.size());
  const double of_usual = closed_loop_cost(scenario, std::span(usual).first(steps));
  const double of_joint = closed_loop_cost(joint, std::span(together).first(steps));
  if (!(of_usual - of_joint > (much_better * std::abs(of_joint)) + 1e-9)) {
    return std::nullopt;
  }
  return fmt::format(
      "'joint' would do much better: over the first {} steps the fleet's cost is {:.4g}, against {:.4g} "
      "under the "
      "default 'hierarchy'. Write 'negotiation: {{method: joint}}'",
      steps, of_joint, of_usual);
} catch (const model::InputError&) {
  return std::nullopt;  // it cannot serve this scenario
}

}  // namespace dempc::deploy
