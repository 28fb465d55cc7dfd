#include "model/fleet/integration.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "model/expression/transform.hpp"
#include "model/random.hpp"

namespace dempc::model {
namespace {

constexpr std::size_t points_near_start = 12;
constexpr std::size_t most_agents_tried = 12;

// Where the trial points lie. These only have to spread them over what a run is likely to meet.
constexpr double state_share_of_range = 0.25;
constexpr double share_of_unbounded_start = 0.05;
constexpr std::size_t samples_tried = 100;
constexpr double least_estimate_factor = 0.7;
constexpr double greatest_estimate_factor = 1.4;

/// The explicit substeps that one implicit step counts as, in the size of a model.
constexpr int implicit_step_size = 8;
/// Where one agent needs implicit steps, no more than these stand in for another's explicit ones.
constexpr int most_substeps_made_implicit = 8;

/// How far from the start the trial points may lie, relative to 1 + |start|.
struct Reach {
  double bounded = 0;
  double unbounded = 0;
};

/// A bound says what is allowed, not what is usual, and 1e20 may stand for none. So a model that cannot be
/// integrated over all that its bounds allow is tried again closer to its start.
constexpr std::array<Reach, 4> reaches{{{.bounded = HUGE_VAL, .unbounded = 1},
                                        {.bounded = 100, .unbounded = 1},
                                        {.bounded = 1, .unbounded = 1},
                                        {.bounded = 1, .unbounded = 1e-3}}};

/// A state near its start, or any input.
double value_near(double start, const Range& range, bool is_state, const Reach& reach, Random& random) {
  const double width = range.upper - range.lower;
  const double part = is_state ? state_share_of_range : 1;
  const double radius = std::isfinite(width)
                            ? std::min(part * width, reach.bounded * (1 + std::abs(start)))
                            : (reach.unbounded + (share_of_unbounded_start * std::abs(start)));
  return random.uniform(std::max(range.lower, start - radius), std::min(range.upper, start + radius));
}

/// The start, then points near it: variables, signals and the time. Without ranges, only the start.
std::vector<std::vector<double>> trial_points(const Scenario& scenario, AgentId agent,
                                              std::span<const Range> ranges, const Reach& reach) {
  const std::vector<double>& initial = scenario.agents[agent].initial;
  const std::size_t variables = initial.size() + scenario.model_of(agent).inputs.size();
  // The seed plays no part: runs that differ in it alone have the same model.
  Random random{variables};
  std::vector<std::vector<double>> points(ranges.empty() ? 1 : 1 + points_near_start, initial);
  for (std::vector<double>& point : points) {
    const bool is_start = &point == &points.front();
    point.resize(variables);
    for (std::size_t k = 0; k < ranges.size(); ++k) {
      const double start = std::clamp(point[k], ranges[k].lower, ranges[k].upper);
      point[k] = is_start ? start : value_near(start, ranges[k], k < initial.size(), reach, random);
    }
    const double time =
        is_start ? 0 : scenario.sample_time * static_cast<double>(random.below(samples_tried));
    for (const Signal& signal : scenario.signals) {
      point.push_back(signal.series.at(time));
    }
    for (const std::size_t parameter : scenario.model_of(agent).estimated) {
      point.push_back(scenario.agents[agent].parameters[parameter] *
                      (is_start ? 1 : random.uniform(least_estimate_factor, greatest_estimate_factor)));
    }
    point.resize(variables + scenario.given_values());
    point.push_back(time);
  }
  return points;
}

Accuracy accuracy_of(const Scenario& scenario, AgentId agent, std::span<const double> parameters,
                     std::span<const Range> ranges) {
  const AgentLinks& links = (*scenario.full_topology)[agent];
  const Pattern& pattern = *links.pattern;
  const std::size_t variables = scenario.model_of(agent).variables();
  const std::size_t time_slot = variables + scenario.given_values();
  Graph graph;
  const auto replacement = [&](std::size_t number) {
    const Slot& written = pattern.symbolic.layout[number];
    const AgentSpec& owner = scenario.agents[links.parties[written.party]];
    const Slot slot =
        written.party != 0 && owner.estimated.contains(written.index) ? written : slot_for(owner, written);
    if (slot.kind == Slot::Kind::parameter) {
      return graph.constant(slot.party == 0 ? parameters[slot.index] : owner.parameters[slot.index]);
    }
    if (slot.kind == Slot::Kind::variable && slot.party != 0) {
      return graph.constant(slot.index < owner.initial.size() ? owner.initial[slot.index] : 0);
    }
    const std::size_t first = slot.kind == Slot::Kind::signal ? variables : 0;
    return graph.variable(slot.kind == Slot::Kind::time ? time_slot : first + slot.index);
  };
  const Ode ode{.slopes = substitute(pattern.symbolic.graph, nodes_of(pattern.dynamics), graph, replacement),
                .time_slot = time_slot,
                .sample_time = scenario.sample_time};
  Accuracy accuracy;
  std::vector<std::vector<double>> tried;
  for (const Reach& reach : reaches) {
    if (auto points = trial_points(scenario, agent, ranges, reach); points != tried) {
      tried = std::move(points);
      accuracy = integration_accuracy(graph, ode, tried, scenario.solver.substeps);
    }
    if (accuracy.usable()) {
      break;
    }
  }
  return accuracy;
}

/// Those with the least and the greatest value of each parameter of the dynamics, then of each state and of
/// the number of neighbours.
std::set<AgentId> extreme_agents(const Scenario& scenario, const std::vector<AgentId>& agents) {
  std::set<AgentId> chosen = {agents.front()};
  const auto add_extremes = [&](const auto& value_of) {
    const auto [least, greatest] = std::ranges::minmax(agents, {}, value_of);
    if (chosen.size() < most_agents_tried && value_of(least) != value_of(greatest)) {
      chosen.insert({least, greatest});
    }
  };
  add_extremes([&](AgentId agent) { return scenario.agents[agent].followed.size(); });
  const Pattern& pattern = *(*scenario.full_topology)[agents.front()].pattern;
  for (const std::size_t number : pattern.symbolic.graph.slots(nodes_of(pattern.dynamics))) {
    if (const Slot& slot = pattern.symbolic.layout[number];
        slot.kind == Slot::Kind::parameter && slot.party == 0) {
      add_extremes([&](AgentId agent) { return scenario.agents[agent].parameters[slot.index]; });
    }
  }
  for (std::size_t state = 0; state < pattern.dynamics.size(); ++state) {
    add_extremes([&](AgentId agent) { return scenario.agents[agent].initial[state]; });
  }
  add_extremes([&](AgentId agent) { return (*scenario.full_topology)[agent].drivers.size(); });
  return chosen;
}

std::string inaccuracy_text(const Scenario& scenario, AgentId agent, const Accuracy& accuracy) {
  const ModelDefinition& model = scenario.equations->definitions.models[scenario.agents[agent].model];
  const bool given = scenario.solver.substeps > 0;
  return fmt::format("{}: {} the ode of {} has {} in a sample; {}", model.dynamics.front().place.text(),
                     given ? fmt::format("with {} substeps", scenario.solver.substeps) : "even at best",
                     scenario.agents[agent].name,
                     std::isfinite(accuracy.error)
                         ? fmt::format("a relative error of about {:.1g}", accuracy.error)
                         : "an unbounded error",
                     given ? "raise solver.substeps, or leave it out"
                           : "it is too fast or not smooth, so shorten sample_time, round off its jumps, or "
                             "raise solver.substeps");
}

/// One that serves wherever either does.
Integration stronger(const Integration& a, const Integration& b) {
  if (a.implicit != b.implicit) {
    // An implicit step is of higher order, and stable at any length.
    const auto& [implicit, other] = a.implicit ? std::pair(a, b) : std::pair(b, a);
    return {.substeps = std::max(implicit.substeps, std::min(other.substeps, most_substeps_made_implicit)),
            .implicit = true,
            .splits = implicit.splits};
  }
  return {.substeps = std::max(a.substeps, b.substeps),
          .implicit = a.implicit,
          .splits = std::max(a.splits, b.splits)};
}

}  // namespace

void choose_integration(Scenario& scenario, Equations& equations,
                        const std::vector<std::vector<Range>>& ranges, Budget& budget) {
  std::vector<std::vector<AgentId>> by_model(equations.motions.size());
  for (const AgentLinks& links : scenario.full_topology->agents) {
    by_model[scenario.agents[links.agent].model].push_back(links.agent);
  }
  for (std::size_t model = 0; model < by_model.size(); ++model) {
    const ModelDefinition& definition = equations.definitions.models[model];
    if (by_model[model].empty() || !definition.names.continuous) {
      continue;
    }
    Motion& motion = equations.motions[model];
    const Place& place = definition.dynamics.front().place;
    const Pattern& pattern = *(*scenario.full_topology)[by_model[model].front()].pattern;
    const std::size_t nodes_per_substep =
        4 * Subgraph(pattern.symbolic.graph, nodes_of(pattern.dynamics)).size();
    const auto check_size = [&](int substeps) {
      Allowance(limits::local_nodes, "operations in one sample of an ode")
          .spend(nodes_per_substep * static_cast<std::size_t>(substeps), place);
    };
    check_size(scenario.solver.substeps);
    bool warned = false;
    for (const AgentId agent : extreme_agents(scenario, by_model[model])) {
      const Accuracy accuracy =
          accuracy_of(scenario, agent, scenario.agents[agent].parameters, ranges[agent]);
      const int steps =
          accuracy.integration.steps() * (accuracy.integration.implicit ? implicit_step_size : 1);
      check_size(steps);
      budget.fleet.spend(points_near_start * nodes_per_substep * static_cast<std::size_t>(steps), place);
      motion.integration = stronger(motion.integration, accuracy.integration);
      // Whoever sets the substeps may want a coarse model, but not one that blows up.
      if (scenario.solver.substeps > 0 ? accuracy.error >= 1 : !accuracy.usable()) {
        scenario.refusal = inaccuracy_text(scenario, agent, accuracy);
      } else if (!accuracy.sufficient() && !std::exchange(warned, true)) {
        scenario.warnings.push_back(inaccuracy_text(scenario, agent, accuracy));
      }
    }
  }
}

Integration integration_for(const Scenario& scenario, AgentId agent, std::span<const double> parameters) {
  return stronger(scenario.equations->motions[scenario.agents[agent].model].integration,
                  accuracy_of(scenario, agent, parameters, {}).integration);
}

}  // namespace dempc::model
