#include <algorithm>
#include <numeric>
#include <utility>

#include "model/load/group_values.hpp"
#include "model/load/sections.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// The names of groups and agents. An agent's names its files and its container, where case may not count.
class AgentNames {
 public:
  void add(const std::string& name, Members members, bool is_agent, const Place& place) {
    const std::string lower = lower_case(name);
    if (is_agent && lower == "coordinator") {
      fail(place, "the name {} is reserved for the coordinator", quote(name));
    }
    if (!members_.emplace(name, members).second || (is_agent && !agents_.emplace(lower, place.line).second)) {
      const auto other = agents_.find(lower);
      fail(place, "the name {} is taken by {}; names must differ in more than case", quote(name),
           other == agents_.end() ? "a group"
                                  : fmt::format("an agent of the group on line {}", other->second));
    }
  }

  std::map<std::string, Members> take() { return std::move(members_); }

 private:
  std::map<std::string, Members> members_;
  std::map<std::string, std::size_t> agents_;  ///< the line of each name in lower case
};

void warn_of_unused_models(Yaml& models, const Reader& reader, Scenario& scenario) {
  std::vector<bool> used(models.keys.size());
  for (const AgentSpec& agent : scenario.agents) {
    used[agent.model] = true;
  }
  for (std::size_t model = 0; model < used.size(); ++model) {
    if (!used[model]) {
      Yaml none;
      GroupValues(reader, scenario, model, models.items[model], {}).read(none, none, none);
      scenario.warnings.push_back(fmt::format(
          "{}: no agent has the model {}", models.keys[model].place.text(), quote(models.keys[model].text)));
    }
  }
}

}  // namespace

std::vector<AgentId> listed_agents(const Yaml& value, const AgentIndex& agent_index, Budget& budget) {
  const std::map<std::string, Members>& members = agent_index.members;
  constexpr std::size_t work_of_a_member = 20;
  std::vector<AgentId> agents;
  for (const Yaml& entry : value.kind == Yaml::Kind::list ? std::span(value.items) : std::span(&value, 1)) {
    const auto found = members.find(as_text(entry, "a group or an agent"));
    if (found == members.end()) {
      std::vector<std::string> known;
      known.reserve(members.size());
      for (const auto& member : members) {
        known.push_back(member.first);
      }
      fail(entry.place, "unknown group or agent {}{}", quote(entry.text),
           suggestion_or_choices(entry.text, known));
    }
    budget.fleet.spend(work_of_a_member * found->second.count, entry.place);
    for (std::size_t k = 0; k < found->second.count; ++k) {
      agents.push_back(agent_index.ids[found->second.first + k]);
    }
  }
  return agents;
}

AgentIndex read_agents(Yaml& groups, Yaml& models, const Reader& reader, Scenario& scenario) {
  const std::vector<std::string> model_names = models.key_names();
  AgentNames names;
  Allowance agents(limits::agents, "agents");
  Allowance values(limits::agent_values, "parameters and states, summed over the agents");
  for (std::size_t group = 0; group < groups.keys.size(); ++group) {
    const Yaml& key = groups.keys[group];
    check_label(key, "a group of agents");
    Section section(groups.items[group], "the group " + quote(key.text),
                    {"model", "count", "parameters", "initial", "actual", "joins", "leaves"});
    const std::size_t model = Reader::choice(section.require("model"), "model", model_names);
    reader.budget().fleet.spend(model, key.place);
    Yaml* count = section.find("count");
    const Members members = {
        .first = scenario.agents.size(),
        .count = count == nullptr ? 1 : reader.whole(*count, "the count of agents", 0, limits::agents)};
    agents.spend(members.count, key.place);
    const Model& layout = scenario.models[model];
    values.spend(members.count * (layout.parameters.size() + (3 * layout.first_input()) +
                                  layout.inputs.size() + layout.sensors.size()),
                 key.place);
    names.add(key.text, members, count == nullptr, key.place);
    for (std::size_t index = 1; index <= members.count; ++index) {
      AgentSpec& agent = scenario.agents.emplace_back();
      agent.name = count == nullptr ? key.text : key.text + std::to_string(index);
      agent.place = key.place.text();
      agent.model = model;
      agent.index = index;
      if (count != nullptr) {
        names.add(agent.name, {.first = scenario.agents.size() - 1, .count = 1}, true, key.place);
      }
    }
    GroupValues numbers(reader, scenario, model, models.items[model],
                        std::span(scenario.agents).subspan(members.first));
    numbers.read(section.map("parameters"), section.map("initial"), section.map("actual"));
    numbers.read_stay(section.find("joins"), section.find("leaves"));
  }
  if (scenario.agents.empty()) {
    fail(groups.place, "the scenario needs at least one agent");
  }
  for (const AgentSpec& agent : scenario.agents) {
    scenario.changes = scenario.changes || agent.joins > 0 || agent.leaves != never;
    scenario.has_values = scenario.has_values || !agent.values.empty();
    scenario.most_estimated = std::max(scenario.most_estimated, agent.estimated.size());
  }
  warn_of_unused_models(models, reader, scenario);
  AgentIndex agent_index{.members = names.take(), .ids = std::vector<AgentId>(scenario.agents.size())};
  std::iota(agent_index.ids.begin(), agent_index.ids.end(), 0);
  return agent_index;
}

}  // namespace dempc::model
