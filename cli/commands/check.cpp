#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <span>

#include "cli/command.hpp"
#include "deploy/advice.hpp"
#include "deploy/start_check.hpp"
#include "model/fleet/equations.hpp"
#include "model/text/place.hpp"
#include "model/text/strings.hpp"
#include "proto/notice.hpp"

namespace dempc::cli {
namespace {

using model::counted;

std::string listed(const std::vector<std::string>& names) {
  return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
}

std::string duration_text(double seconds) {
  for (const auto& [length, unit] :
       {std::pair(86'400.0, "d"), std::pair(3600.0, "h"), std::pair(60.0, "min")}) {
    if (seconds >= length && std::fmod(seconds, length) == 0) {
      return fmt::format("{:.0f} {}", seconds / length, unit);
    }
  }
  return fmt::format("{:.6g} s", seconds);
}

std::string spacing_text(const std::vector<double>& times) {
  std::vector<double> gaps(times.size());
  std::adjacent_difference(times.begin(), times.end(), gaps.begin());
  const auto [least, most] = std::ranges::minmax(std::span(gaps).subspan(1));
  return duration_text(least) == duration_text(most)
             ? "every " + duration_text(least)
             : fmt::format("{} to {} apart", duration_text(least), duration_text(most));
}

void print_signal(const model::Signal& signal) {
  const model::Series& series = signal.series;
  const auto [least, most] = std::ranges::minmax(series.values);
  fmt::print("signal {}: {} from {} to {}{}{}\n  between {} and {}{}; {} at step 0\n  read from {}\n",
             signal.name, counted(series.times.size(), "value"), signal.time_text(series.times.front()),
             signal.time_text(series.times.back()),
             series.times.size() > 1 ? ", " + spacing_text(series.times) : "",
             series.period > 0 ? ", repeated after " + duration_text(series.period) : "", least, most,
             signal.unit.empty() ? "" : ", in " + model::quote(signal.unit), series.at(0), signal.source);
}

void print_models(const model::Scenario& scenario) {
  for (const model::Model& model : scenario.models) {
    fmt::print("model {}: states {}; inputs {}\n", model.name, listed(model.states), listed(model.inputs));
    if (model.filtered) {
      fmt::print("  estimates {} from {}\n", listed(model.estimates()), listed(model.readings()));
    }
  }
  for (const model::Total& total : scenario.totals) {
    fmt::print("total {}: over {}, with {}\n", total.name, counted(total.members.size(), "agent"),
               total.is_hard()                  ? "a hard limit"
               : total.has_min || total.has_max ? "a soft limit"
                                                : "no limit");
  }
  std::ranges::for_each(scenario.signals, print_signal);
}

std::string agent_list(const model::Scenario& scenario, std::span<const model::AgentId> agents,
                       std::size_t most) {
  std::string list;
  for (const model::AgentId agent : agents.first(std::min(agents.size(), most))) {
    list += (list.empty() ? "" : ", ") + scenario.agents[agent].name;
  }
  if (agents.size() > most) {
    list += fmt::format(" and {} more", agents.size() - most);
  }
  return list.empty() ? "nobody" : list;
}

void print_agents(const model::Scenario& scenario, bool all) {
  // Without `all`, the table should fit on a screen.
  constexpr std::size_t most_rows = 40;
  constexpr std::size_t most_names = 6;
  const std::size_t rows =
      all ? scenario.agents.size() : std::min<std::size_t>(scenario.agents.size(), most_rows);
  std::size_t name_width = std::string_view("agent").size();
  std::size_t model_width = name_width;
  for (model::AgentId agent = 0; agent < rows; ++agent) {
    name_width = std::max(name_width, scenario.agents[agent].name.size());
    model_width = std::max(model_width, scenario.model_of(agent).name.size());
  }
  fmt::print("\n{:{}}  {:{}}  colour  peers  interacts with\n", "agent", name_width, "model", model_width);
  for (model::AgentId agent = 0; agent < rows; ++agent) {
    const model::AgentSpec& spec = scenario.agents[agent];
    const model::AgentLinks& links = (*scenario.full_topology)[agent];
    fmt::print("{:{}}  {:{}}  {:6}  {:5}  {}\n", spec.name, name_width, scenario.model_of(agent).name,
               model_width, links.colour, links.peers.size(),
               agent_list(scenario, links.interacts, all ? SIZE_MAX : most_names));
  }
  if (rows < scenario.agents.size()) {
    fmt::print("and {} more; --all lists them\n", scenario.agents.size() - rows);
  }
}

void print_changes(const model::Scenario& scenario) {
  for (const model::NearLink& near : scenario.equations->near_links) {
    fmt::print(
        "link {}: within {}{}\n", scenario.equations->definitions.links[near.link], near.radius,
        near.range > 0 && scenario.fence_radius > 0
            ? fmt::format("; its constraints reach {:.3g}, so a plan may go {:.3g} from where it starts",
                          near.range, scenario.fence_radius)
            : "");
  }
  const auto joining =
      std::ranges::count_if(scenario.agents, [](const auto& agent) { return agent.joins > 0; });
  const auto leaving =
      std::ranges::count_if(scenario.agents, [](const auto& agent) { return agent.leaves != model::never; });
  if (joining + leaving > 0) {
    fmt::print("agents that join after the start: {}; that leave: {}\n", joining, leaving);
  }
}

void print_graph(const model::Scenario& scenario) {
  std::size_t interactions = 0;
  std::size_t connections = 0;
  for (const model::AgentLinks& links : scenario.full_topology->agents) {
    interactions += links.interacts.size();
    connections += links.peers.size();
  }
  fmt::print("\ngraph: {} of interacting agents, {} of peers{}\n", counted(interactions / 2, "pair"),
             counted(connections / 2, "pair"), scenario.moves ? ", where they start" : "");
  print_changes(scenario);
  const bool has_levels = scenario.negotiation.method == model::Method::hierarchy;
  fmt::print("levels needed: {} ({})\n", scenario.full_topology->colours,
             has_levels ? fmt::format("the scenario has {}", scenario.negotiation.levels)
                        : fmt::format("'{}' uses none", name_of(scenario.negotiation.method)));
  fmt::print("method: {}{}\n", name_of(scenario.negotiation.method),
             scenario.negotiation.method_named ? "" : ", by default");
}

int check_scenario(const Arguments& arguments) {
  const model::Scenario scenario = load_scenario(arguments);
  for (const std::string& warning : scenario.warnings) {
    proto::write_error_stream(fmt::format("warning: {}\n", warning));
  }
  std::vector<std::string> of_start = deploy::check_start(scenario);
  if (auto warning = deploy::warning_of_held_neighbours(scenario)) {
    of_start.push_back(std::move(*warning));
  }
  for (const std::string& warning : of_start) {
    proto::write_error_stream(fmt::format("warning: {}\n", warning));
  }
  fmt::print("{}: {}, {} of {} s, horizon {}{}\n", scenario.name, counted(scenario.agents.size(), "agent"),
             scenario.steps == 0 ? "endless steps" : counted(scenario.steps, "step"), scenario.sample_time,
             scenario.horizon, scenario.start ? ", from " + scenario.zone.text(*scenario.start) : "");
  print_models(scenario);
  print_agents(scenario, arguments.has("--all"));
  print_graph(scenario);
  if (const auto advice = deploy::advice_on_method(scenario)) {
    fmt::print("advice: {}\n", *advice);
  }
  fmt::print("every agent has a feasible first plan; {}\n",
             counted(scenario.warnings.size() + of_start.size(), "warning"));
  return exit_done;
}

}  // namespace

Command check_command() {
  return {.name = "check",
          .summary = "Validate a scenario, and print its agents, their graph and the levels needed",
          .example = "dempc check examples/plates.yaml --set parameters.N=80",
          .options = scenario_options({{.name = "--all",
                                        .kind = Option::flag,
                                        .value_name = "",
                                        .help = "List every agent and every interaction"}}),
          .run = check_scenario};
}

}  // namespace dempc::cli
