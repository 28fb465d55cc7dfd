#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "agent/runtime/agent_process.hpp"
#include "cli/command.hpp"
#include "cli/long_run.hpp"
#include "deploy/common_start.hpp"
#include "deploy/launcher.hpp"
#include "deploy/local_run.hpp"
#include "deploy/worker_pool.hpp"
#include "model/error.hpp"

namespace dempc::cli {
namespace {

constexpr unsigned most_threads = 1024;

std::map<model::AgentId, proto::Endpoint> outside_plants(const model::Scenario& scenario,
                                                         const Arguments& arguments) {
  std::map<model::AgentId, proto::Endpoint> plants;
  for (const std::string& given : arguments.all("--plant")) {
    const std::size_t equals = given.find('=');
    if (equals == std::string::npos) {
      throw model::InputError(fmt::format("--plant takes AGENT=ENDPOINT, not '{}'", given));
    }
    const std::string name = given.substr(0, equals);
    const proto::Endpoint endpoint = proto::endpoint_to_reach(given.substr(equals + 1), "--plant");
    if (!plants.emplace(agent::agent_named(scenario, name), endpoint).second) {
      throw model::InputError(fmt::format("--plant names {} twice", name));
    }
  }
  return plants;
}

/// Reads `a,b,c..f`. Without `--only`, all.
std::vector<model::AgentId> chosen_agents(const model::Scenario& scenario, const Arguments& arguments) {
  std::set<model::AgentId> chosen;
  std::istringstream list(arguments.has("--only")
                              ? arguments.text("--only")
                              : scenario.agents.front().name + ".." + scenario.agents.back().name);
  for (std::string item; std::getline(list >> std::ws, item, ',');) {
    const std::size_t dots = item.find("..");
    const model::AgentId first = agent::agent_named(scenario, item.substr(0, dots));
    const model::AgentId last =
        dots == std::string::npos ? first : agent::agent_named(scenario, item.substr(dots + 2));
    for (model::AgentId id = std::min(first, last); id <= std::max(first, last); ++id) {
      chosen.insert(id);
    }
  }
  if (chosen.empty()) {
    throw model::InputError("--only names no agent");
  }
  return {chosen.begin(), chosen.end()};
}

int report_launch(const deploy::LaunchResult& result) {
  if (!result.reported) {
    report(result.folder, result.outcome, result.summary);
  }
  return exit_code_of(result.outcome);
}

deploy::RunOptions options_of(const model::Scenario& scenario, const Arguments& arguments) {
  const auto threads = arguments.count("--threads");
  if (threads && (*threads == 0 || *threads > most_threads || !arguments.has("--in-process") ||
                  arguments.has("--coordinator"))) {
    throw model::InputError(
        fmt::format("--threads takes 1 to {}, with --in-process and without --coordinator", most_threads));
  }
  return {.out = arguments.text("--out"),
          .plants = outside_plants(scenario, arguments),
          .security = security_of(arguments),
          .interrupted = interrupted,
          .threads = threads.value_or(deploy::available_cores())};
}

/// This machine's agents, in a process each or all in this one.
int run_share(const Arguments& arguments) {
  agent::AgentOptions process = agent_options_of(arguments);
  deploy::GivenScenario given = deploy::load_given(arguments.text("SCENARIO"), overrides_of(arguments));
  std::vector<std::string> names;
  for (const model::AgentId id : chosen_agents(given.scenario, arguments)) {
    names.push_back(given.scenario.agents[id].name);
  }
  model::History history = deploy::history_for_agent(std::move(given), names.front(), process);
  for (const std::string& name : names) {
    process.agents.push_back(agent::agent_named(history.in_force(), name));
  }
  std::ranges::sort(process.agents);
  const deploy::RunOptions options = options_of(history.in_force(), arguments);
  for (const auto& [id, endpoint] : options.plants) {
    if (!std::ranges::binary_search(process.agents, id)) {
      throw model::InputError(
          fmt::format("--plant names {}, which --only does not", history.in_force().agents[id].name));
    }
  }
  show_warnings(history.in_force());
  if (!arguments.has("--in-process")) {
    return report_launch(deploy::launch(history, options,
                                        deploy::Share{.agents = process.agents,
                                                      .coordinator = process.coordinator,
                                                      .bind = process.bind,
                                                      .advertise = process.advertise}));
  }
  process.plant_endpoints = options.plants;
  const agent::AgentResult result = agent::run_agents(std::move(history), process);
  return report_launch(
      {.folder = result.folder,
       .outcome = {.status = result.completed ? record::RunStatus::completed : record::RunStatus::interrupted,
                   .reason = {}},
       .summary = {}});
}

int run_fleet(const Arguments& arguments) {
  begin_long_run(false);
  if (arguments.has("--coordinator")) {
    return run_share(arguments);
  }
  const model::History history(load_scenario(arguments));
  const deploy::RunOptions options = options_of(history.first(), arguments);
  for (const char* flag : {"--only", "--bind", "--advertise"}) {
    if (arguments.has(flag)) {
      throw model::InputError(fmt::format("{} needs --coordinator ENDPOINT", flag));
    }
  }
  if (!arguments.has("--in-process")) {
    return report_launch(deploy::launch(history, options, std::nullopt));
  }
  show_warnings(history.first());  // otherwise the coordinator does
  const coordinator::RunResult result = deploy::run_locally(history, options, {}, true);
  return report_launch({.folder = result.folder, .outcome = result.outcome, .summary = result.summary});
}

}  // namespace

Command run_command() {
  return {
      .name = "run",
      .summary = "Launch a coordinator and a process for each agent",
      .example = "dempc run examples/plates.yaml --set parameters.N=20 --out runs/twenty",
      .options = scenario_options(with_security({
          {"--out", Option::value, "DIR", "The run folder; by default a new one under runs/"},
          {"--in-process", Option::flag, "",
           "Run the same agents in this process, with no sockets between them"},
          {"--threads", Option::value, "N",
           "For a whole fleet with --in-process; by default one for each core"},
          {"--plant", Option::repeated, "AGENT=ENDPOINT", "Give an agent an outside plant"},
          {"--coordinator", Option::value, "ENDPOINT", "Launch only agents, for the coordinator there"},
          {"--only", Option::value, "AGENTS", "With --coordinator: this machine's agents, as in a,b or a..f"},
          {"--bind", Option::value, "HOST[:PORT]", "With --coordinator: where they publish; ports count up"},
          {"--advertise", Option::value, "HOST[:PORT]", "With --coordinator: where peers reach them"},
      })),
      .run = run_fleet,
  };
}

}  // namespace dempc::cli
