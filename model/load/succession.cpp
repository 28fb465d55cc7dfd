#include <algorithm>
#include <tuple>

#include "model/error.hpp"
#include "model/load/sections.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// An agent that the update lacks keeps a model, by which its records are read.
std::size_t model_for_retired(const Scenario& earlier, AgentId agent, Scenario& scenario,
                              Equations& equations) {
  const std::size_t model = earlier.agents[agent].model;
  const auto found = std::ranges::find(scenario.models, earlier.models[model].name, &Model::name);
  const auto place = static_cast<std::size_t>(found - scenario.models.begin());
  if (found == scenario.models.end()) {
    scenario.models.push_back(earlier.models[model]);
    equations.definitions.models.push_back(earlier.equations->definitions.models[model]);
    equations.motions.emplace_back().links_used.resize(equations.definitions.links.size());
  }
  return place;
}

std::vector<std::string> past_names(const Model& model) {
  std::vector<std::string> names(model.past.size());
  std::ranges::transform(model.past, names.begin(), &Past::name);
  return names;
}

/// What plans, plants, filters and tables are laid out by.
void check_model_stays(const Model& before, const Model& after, const AgentSpec& agent, const Place& place) {
  const auto keep = [&](std::string_view what, const auto& old_names, const auto& new_names) {
    if (old_names != new_names) {
      fail(place,
           "an update cannot change the {} of {}; remove that agent, and add one with a new name and model",
           what, agent.name);
    }
  };
  keep("states", before.states, after.states);
  keep("inputs", before.inputs, after.inputs);
  keep("earlier values that 'prev' reads in the model", past_names(before), past_names(after));
  keep("names under 'let' in the model", before.lets, after.lets);
  keep("sensors", before.sensors, after.sensors);
  keep("estimated quantities", before.estimates(), after.estimates());
}

void check_settings_stay(const Scenario& before, const Scenario& after, Yaml& root) {
  const auto keep = [&](const char* key, const auto& of) {
    if (of(before) != of(after)) {
      const Yaml* value = root.find(key);
      fail(value != nullptr ? value->place : root.place,
           "an update cannot change '{}'; keep what the run's scenario.yaml has, with the same --set, --seed "
           "and --steps",
           key);
    }
  };
  keep("sample_time", [](const Scenario& one) { return one.sample_time; });
  keep("horizon", [](const Scenario& one) { return one.horizon; });
  keep("steps", [](const Scenario& one) { return one.steps; });
  keep("seed", [](const Scenario& one) { return one.seed; });
  keep("terminal", [](const Scenario& one) { return one.terminal; });
  keep("realtime", [](const Scenario& one) { return one.realtime; });
  keep("start", [&](const Scenario& one) { return before.start ? one.start : std::nullopt; });
  keep("network", [](const Scenario& one) {
    return std::tuple(one.network.timeout, one.network.restarts, one.network.patience);
  });
  keep("log", [](const Scenario& one) {
    return std::tuple(one.log.enabled, one.log.rotate_mb, one.log.keep, one.log.journal_mb,
                      one.log.self_contained);
  });
  keep("negotiation", [](const Scenario& one) {
    const NegotiationSettings& settings = one.negotiation;
    return std::tuple(settings.iterations, settings.early_stop, settings.sync, settings.offers);
  });
  if (before.negotiation.method != after.negotiation.method) {
    fail(root.place,
         "an update cannot change the method, but the fleet runs under '{}' and this scenario under '{}'",
         name_of(before.negotiation.method), name_of(after.negotiation.method));
  }
}

}  // namespace

void keep_ids(const Scenario& earlier, AgentIndex& agent_index, Scenario& scenario, Equations& equations) {
  std::map<std::string, AgentId> known;
  for (AgentId agent = 0; agent < earlier.agents.size(); ++agent) {
    known.emplace(lower_case(earlier.agents[agent].name), agent);
  }
  std::vector<AgentSpec> agents(earlier.agents.size());
  for (std::size_t place = 0; place < agent_index.ids.size(); ++place) {
    AgentSpec& agent = scenario.agents[place];
    const auto found = known.find(lower_case(agent.name));
    if (found != known.end() && earlier.agents[found->second].name != agent.name) {
      throw InputError(fmt::format("{}: the run has an agent {}, and names must differ in more than case",
                                   agent.place, earlier.agents[found->second].name));
    }
    agent_index.ids[place] = found == known.end() ? agents.size() : found->second;
    agents.resize(std::max(agents.size(), agent_index.ids[place] + 1));
    agents[agent_index.ids[place]] = std::move(agent);
  }
  for (AgentId agent = 0; agent < earlier.agents.size(); ++agent) {
    if (agents[agent].name.empty()) {
      agents[agent] = earlier.agents[agent];
      agents[agent].model = model_for_retired(earlier, agent, scenario, equations);
      agents[agent].parameters.resize(scenario.models[agents[agent].model].parameters.size());
      agents[agent].leaves = 0;
      agents[agent].totals.clear();
      agents[agent].followed.clear();
      agents[agent].actual_parameters.clear();
      scenario.most_estimated = std::max(scenario.most_estimated, agents[agent].estimated.size());
    }
  }
  scenario.agents = std::move(agents);
  scenario.changes = true;
}

void check_continuity(const Scenario& earlier, const Scenario& scenario, Yaml& root) {
  check_settings_stay(earlier, scenario, root);
  const auto keep = [&](std::string_view kind, const std::string& name, bool kept, std::string_view advice) {
    if (!kept) {
      fail(root.place, "an update must keep the {} {}{}", kind, quote(name), advice);
    }
  };
  std::set<std::pair<std::size_t, std::size_t>> checked;
  for (AgentId agent = 0; agent < earlier.agents.size(); ++agent) {
    const std::size_t model = scenario.agents[agent].model;
    if (checked.emplace(earlier.agents[agent].model, model).second) {
      const Model& after = scenario.models[model];
      check_model_stays(earlier.model_of(agent), after, scenario.agents[agent],
                        scenario.equations->definitions.models[model].place);
      for (const std::string& name : earlier.model_of(agent).parameters) {
        keep("parameter", name, std::ranges::count(after.parameters, name) > 0, ", which a plant may send");
      }
    }
  }
  for (std::size_t total = 0; total < earlier.totals.size(); ++total) {
    const std::string& name = earlier.totals[total].name;
    keep("total", name, total < scenario.totals.size() && scenario.totals[total].name == name,
         " in its place; it may drop its limits, and add totals after it");
  }
  for (const Signal& signal : earlier.signals) {
    keep("signal", signal.name, std::ranges::count(scenario.signals, signal.name, &Signal::name) > 0,
         "; it may give it other values");
  }
}

}  // namespace dempc::model
