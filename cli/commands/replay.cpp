#include "agent/runtime/replay.hpp"

#include <fmt/format.h>

#include <numeric>

#include "cli/command.hpp"
#include "model/error.hpp"
#include "record/log_format.hpp"
#include "record/log_reader.hpp"

namespace dempc::cli {
namespace {

std::vector<model::AgentId> agents_to_replay(const model::Scenario& scenario, const Arguments& arguments) {
  std::vector<model::AgentId> ids;
  for (const std::string& name : arguments.all("--agent")) {
    const auto id = scenario.find_agent(name);
    if (!id) {
      throw model::InputError(fmt::format("--agent: the run has no agent '{}'", name));
    }
    ids.push_back(*id);
  }
  if (ids.empty()) {
    ids.resize(scenario.agents.size());
    std::iota(ids.begin(), ids.end(), 0);
  }
  return ids;
}

int replay_run(const Arguments& arguments) {
  const std::filesystem::path folder = arguments.text("DIR");
  const model::History history = record::history_of_run(folder);
  const model::Scenario& scenario = history.in_force();
  model::LocalModels models(history.first());
  int exit_code = exit_done;
  std::vector<model::AgentId> ids = agents_to_replay(scenario, arguments);
  const auto logs = record::find_logs(folder);
  std::erase_if(ids, [&](model::AgentId id) {  // it may never have been started
    return !arguments.has("--agent") && !history.starts_inside(id) &&
           !logs.contains(scenario.agents[id].name);
  });
  auto next_id = ids.begin();
  for (const agent::Replay& result : agent::replay(folder, history, models, ids)) {
    const model::AgentId id = *next_id++;
    if (result.difference) {
      fmt::print("{}: differs {}\n", scenario.agents[id].name, *result.difference);
      exit_code = exit_failed;
    } else {
      fmt::print("{}: the same {} outputs from {} inputs\n", scenario.agents[id].name, result.outputs,
                 result.inputs);
    }
  }
  return exit_code;
}

}  // namespace

Command replay_command() {
  return {.name = "replay",
          .summary = "Feed each agent's logged input to the same state machine, and compare the output",
          .example = "dempc replay runs/plates --agent plate7",
          .options = {{"DIR", Option::required, "DIR", "The run folder"},
                      {"--agent", Option::repeated, "NAME", "Replay only this agent"}},
          .run = replay_run};
}

}  // namespace dempc::cli
