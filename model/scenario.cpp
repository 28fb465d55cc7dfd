#include "model/scenario.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/fleet/integration.hpp"
#include "model/fleet/link_range.hpp"
#include "model/fleet/method.hpp"
#include "model/fleet/near_links.hpp"
#include "model/fleet/start.hpp"
#include "model/load/sections.hpp"
#include "model/load/stored_copy.hpp"
#include "model/observables.hpp"
#include "model/text/encoding.hpp"
#include "model/text/strings.hpp"
#include "model/totals.hpp"

namespace dempc::model {
namespace {

/// A name that is safe as part of a folder's name and in a spreadsheet's cell.
std::string safe_name(std::string name) {
  std::ranges::replace_if(name, [](char c) { return is_control(c) || c == '/' || c == '\\'; }, '_');
  name.erase(0, name.find_first_not_of(" .=+-@~"));
  constexpr std::size_t longest = 120;
  std::size_t length = std::min(name.size(), longest);
  while (length < name.size() && continues_character(name[length])) {
    --length;
  }
  name.resize(length);
  return name.empty() ? "scenario" : name;
}

std::string read_name(Yaml& root) {
  const Yaml* name = root.find("name");
  if (name == nullptr || name->kind == Yaml::Kind::null) {
    // The stored copy has another file name, so it must carry this one.
    const std::string stem = std::filesystem::path(root.place.origin->file).stem().string();
    Yaml& added = root.set("name", Yaml::scalar(safe_name(to_utf8(stem)), root.place));
    added.quoted = true;
    return added.text;
  }
  if (safe_name(as_text(*name, "'name'")) != name->text) {
    fail(name->place,
         "{} cannot be the scenario's name, which names folders: use at most 120 bytes and no slash, and "
         "start with none of . = + - @ ~",
         quote(name->text));
  }
  return name->text;
}

void check_format(Yaml& root) {
  const Yaml* format = as_map(root, "a scenario").find("format");
  if (format == nullptr && root.keys.empty()) {
    fail(root.place, "the scenario is empty; it starts with 'format: 1'");
  }
  if (format != nullptr && spelled_number<double>(as_text(*format, "'format'")) != 1.0) {
    fail(format->place, "format {} is not supported; this version reads 'format: 1'", quote(format->text));
  }
}

void read_models(Yaml& models, const Reader& reader, Scenario& scenario, Equations& equations) {
  for (std::size_t k = 0; k < models.keys.size(); ++k) {
    equations.definitions.models.push_back(read_model(models.keys[k], models.items[k], reader));
    scenario.models.push_back(equations.definitions.models.back().names);
  }
  for (std::size_t model = 0; model < scenario.models.size(); ++model) {
    equations.motions.push_back(check_model(equations.definitions, model, reader.budget()));
    scenario.models[model].may_be_driven = may_be_driven(equations.definitions, model);
  }
}

void settle_levels(Scenario& scenario) {
  NegotiationSettings& negotiation = scenario.negotiation;
  const int colours = scenario.full_topology->colours;
  if (!negotiation.levels_named) {
    negotiation.levels = colours;
  } else if (negotiation.levels < colours && negotiation.method == Method::hierarchy) {
    scenario.warnings.push_back(fmt::format(
        "negotiation.levels is {}, but {} are needed to keep interacting agents apart, so conflicts "
        "may never end",
        negotiation.levels, colours));
  }
}

/// Those of the agents that are there at step 0, or else of `all` that ever are, each at its initial state.
std::vector<AgentLinks> links_at_start(const Scenario& scenario, bool all) {
  std::vector<AgentId> agents;
  for (AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
    if (all ? scenario.agents[agent].leaves > 0 : scenario.agents[agent].is_due(0)) {
      agents.push_back(agent);
    }
  }
  std::vector<AgentLinks> all_links = links_among(scenario, agents);
  if (scenario.moves) {
    Observables observables(scenario);
    std::vector<Point> points(agents.size());
    std::ranges::transform(agents, points.begin(),
                           [&](AgentId agent) { return observables.start_of(agent); });
    // Agents may enter at one gate by the thousand, and are never there together.
    const auto meet = [&](std::size_t one, std::size_t other) {
      return scenario.agents[agents[one]].joins == scenario.agents[agents[other]].joins;
    };
    link_near(scenario, points, all_links, meet);
  }
  return all_links;
}

void build_topology(Scenario& scenario, std::vector<AgentLinks> all_links, Budget& budget) {
  scenario.full_topology =
      std::make_shared<const Topology>(make_topology(scenario, std::move(all_links), budget));
  check_method(scenario, *scenario.full_topology);
  settle_levels(scenario);
  const bool all_start =
      std::ranges::all_of(scenario.agents, [](const AgentSpec& agent) { return agent.joins == 0; });
  scenario.topology =
      all_start ? scenario.full_topology
                : std::make_shared<const Topology>(make_topology(scenario, links_at_start(scenario, false)));
}

/// What a scenario is read for.
struct ReadContext {
  bool under_way = false;             ///< a fleet that has left its initial states
  const Scenario* earlier = nullptr;  ///< the revision that it follows
  std::size_t number = 0;
};

/// Checks the tree, and leaves it as it is to be stored.
Scenario read_scenario(Yaml& root, const FileSource& files, const ReadContext& context) {
  Scenario scenario;
  scenario.number = context.number;
  check_format(root);
  scenario.name = read_name(root);
  Section top(root, "the scenario", {"format",  "name",        "sample_time", "horizon",  "terminal", "steps",
                                     "seed",    "parameters",  "functions",   "models",   "agents",   "links",
                                     "totals",  "negotiation", "solver",      "realtime", "network",  "log",
                                     "signals", "start",       "timezone",    "zones"});
  static_cast<void>(top.require("format"));

  const auto equations = std::make_shared<Equations>();
  scenario.equations = equations;
  Budget budget;
  const Reader reader(equations->definitions, budget);
  read_globals(top, reader, equations->definitions);
  read_settings(top, reader, scenario);
  read_signals(top, files, reader, scenario);
  read_total_definitions(top.map("totals"), reader, equations->definitions);
  Yaml& models = as_map(top.require("models"), "'models'");
  read_models(models, reader, scenario, *equations);
  AgentIndex agent_index = read_agents(as_map(top.require("agents"), "'agents'"), models, reader, scenario);
  if (context.earlier != nullptr) {
    keep_ids(*context.earlier, agent_index, scenario, *equations);
  }
  read_links(top.map("links"), agent_index, reader, scenario, *equations);
  std::vector<AgentLinks> all_links = links_at_start(scenario, true);
  survey_patterns(scenario, all_links, budget);
  read_totals(top.map("totals"), agent_index, budget, scenario, *equations);
  choose_method(scenario);
  build_topology(scenario, std::move(all_links), budget);
  if (context.earlier != nullptr) {
    check_continuity(*context.earlier, scenario, root);
  }
  check_totals(scenario);
  warn_of_idle_signals(*equations, top.map("signals"), scenario);
  const std::vector<std::vector<Range>> ranges = check_initial_states(scenario, context.under_way, budget);
  choose_integration(scenario, *equations, ranges, budget);
  measure_near_links(scenario, *equations, ranges, budget);
  share_units(scenario, equations->definitions);
  name_stored_zones(root, scenario);
  return scenario;
}

Scenario read_source(std::string_view bytes, const Place& start, const std::vector<std::string>& overrides,
                     const FileSource& files, const ReadContext& context) {
  if (bytes.size() > limits::scenario_bytes) {
    fail(start, "the scenario is larger than the limit of {} bytes", limits::scenario_bytes);
  }
  const std::string text = decode_text(bytes, start);
  const Yaml original = parse_yaml(text, start);
  Yaml root = original;
  for (const std::string& setting : overrides) {
    apply_override(as_map(root, "a scenario"), setting);
  }
  Scenario scenario = read_scenario(root, files, context);
  scenario.text = stored_text(text, original, root);
  scenario.fingerprint = fingerprint_of(root, scenario.signals);
  return scenario;
}

Scenario read_file(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                   const ReadContext& context) {
  const Place start = start_of(file.string());
  const FileSource files = [&](const std::string& path, const Place& place) {
    const std::filesystem::path full = file.parent_path() / path;
    std::error_code unknown;
    if (std::filesystem::is_other(full, unknown)) {  // a pipe or a device may never end
      fail(place, "{} is not a regular file", quote(full.string()));
    }
    return Attachment{.path = full.string(), .content = read_limited(full, limits::signal_bytes, place)};
  };
  return read_source(read_limited(file, limits::scenario_bytes, start), start, overrides, files, context);
}

FileSource source_among(const std::vector<Attachment>& attachments) {
  return [&attachments](const std::string& path, const Place& place) {
    const auto found = std::ranges::find(attachments, path, &Attachment::path);
    if (found == attachments.end()) {
      fail(place, "the file {} was not given with the scenario", quote(path));
    }
    return *found;
  };
}

}  // namespace

std::string Signal::time_text(double time) const {
  return origin ? zone.text(*origin + time) : fmt::format("{} s", time);
}

int Scenario::most_levels() const {
  return changes ? limits::levels : negotiation.levels;
}

std::vector<std::string> Model::estimates() const {
  std::vector<std::string> names = sensors.empty() ? std::vector<std::string>() : states;
  for (const std::size_t parameter : estimated) {
    names.push_back(parameters[parameter]);
  }
  return names;
}

const std::string& Model::variable_name(std::size_t variable) const {
  if (variable < states.size()) {
    return states[variable];
  }
  return variable < first_input() ? past[variable - states.size()].name : inputs[variable - first_input()];
}

std::optional<AgentId> Scenario::find_agent(std::string_view agent_name) const {
  const auto found = std::ranges::find(agents, agent_name, &AgentSpec::name);
  return found == agents.end() ? std::nullopt : std::optional(static_cast<AgentId>(found - agents.begin()));
}

Scenario load_scenario(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  return read_file(file, overrides, {});
}

Scenario load_update(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  return read_file(file, overrides, {.under_way = true});
}

Scenario parse_scenario(std::string_view text, const std::string& file,
                        const std::vector<std::string>& overrides,
                        const std::vector<Attachment>& attachments) {
  return read_source(text, start_of(file), overrides, source_among(attachments), {});
}

Scenario parse_revision(const Scenario& earlier, std::size_t number, std::string_view text,
                        const std::string& file, const std::vector<Attachment>& attachments) {
  return read_source(text, start_of(file), {}, source_among(attachments),
                     {.under_way = true, .earlier = &earlier, .number = number});
}

Scenario changed_scenario(const Scenario& scenario, const std::string& origin,
                          const std::vector<std::string>& overrides) {
  return read_source(scenario.text, start_of(origin), overrides, source_among(scenario.attachments),
                     {.under_way = true});
}

}  // namespace dempc::model
