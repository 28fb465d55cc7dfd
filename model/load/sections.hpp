#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "model/fleet/patterns.hpp"
#include "model/load/reader.hpp"
#include "model/scenario.hpp"

/// The readers of the file's sections, in the order in which they run. All throw InputError.
namespace dempc::model {

/// Applies `dotted.path=VALUE`.
void apply_override(Yaml& root, const std::string& setting);

/// The parameters and functions, and the names of the signals and links.
void read_globals(Section& top, const Reader& reader, Definitions& definitions);

/// The run's length and its `negotiation`, `solver`, `network` and `log`.
void read_settings(Section& top, const Reader& reader, Scenario& scenario);

ModelDefinition read_model(const Yaml& key, Yaml& body, const Reader& reader);

/// The names in a model's `sensors`, `drift` and `uncertainty`. Their numbers are read for each agent.
void read_estimation(Section& section, const Reader& reader, ModelDefinition& model);

void read_units(Yaml& units, const Reader& reader, ModelDefinition& model);

/// Gives a model that has been read a state for each earlier value that its `prev` calls need.
void add_past(ModelDefinition& model, const Reader& reader);

/// Consecutive agents.
struct Members {
  AgentId first = 0;
  std::size_t count = 0;
};

/// Whom the name of each group and agent stands for.
struct AgentIndex {
  std::map<std::string, Members> members;  ///< by their places in the file
  std::vector<AgentId> ids;                ///< likewise; they differ in an update
};

AgentIndex read_agents(Yaml& groups, Yaml& models, const Reader& reader, Scenario& scenario);

/// Gives the agents of an update the ids that they had in the `earlier` revision. Those that it lacks stay in
/// the list, with their models, as agents that have left.
void keep_ids(const Scenario& earlier, AgentIndex& agent_index, Scenario& scenario, Equations& equations);

/// Refuses an update that changes what a run cannot.
void check_continuity(const Scenario& earlier, const Scenario& scenario, Yaml& root);

/// The agents of a group, an agent, or a list of these.
std::vector<AgentId> listed_agents(const Yaml& value, const AgentIndex& agent_index, Budget& budget);

/// The totals' expressions, which the models need first, for their `prev`.
void read_total_definitions(Yaml& totals, const Reader& reader, Definitions& definitions);
/// Their members, and what each contributes.
void read_totals(Yaml& totals, const AgentIndex& agent_index, Budget& budget, Scenario& scenario,
                 Equations& equations);

void read_links(Yaml& links, const AgentIndex& agent_index, const Reader& reader, Scenario& scenario,
                Equations& equations);

/// Finds the file that a scenario names at a place. The result's path is for messages.
using FileSource = std::function<Attachment(const std::string& path, const Place& place)>;

/// Reads `start`, `timezone` and the signals, attaches their files, and points the section at the
/// attachments.
void read_signals(Section& top, const FileSource& source, const Reader& reader, Scenario& scenario);

/// Points `zones` at the rules of the time zones that were used. Pointers into the tree become invalid.
void name_stored_zones(Yaml& root, const Scenario& scenario);

/// Gives totals and signals the units that models name for them.
void share_units(Scenario& scenario, const Definitions& definitions);

/// Warns of each signal that a model's own name hides, or that nothing reads.
void warn_of_idle_signals(const Equations& equations, const Yaml& signals, Scenario& scenario);

}  // namespace dempc::model
