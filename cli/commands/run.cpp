#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "agent/process/agent_process.hpp"
#include "cli/command.hpp"
#include "cli/long_run.hpp"
#include "deploy/common_start.hpp"
#include "deploy/launcher.hpp"
#include "deploy/local_run.hpp"
#include "model/error.hpp"

namespace dempc::cli {
namespace {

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

std::optional<deploy::Share> share_of(const model::Scenario& scenario, const Arguments& arguments,
                                      const deploy::RunOptions& options) {
  if (!arguments.has("--coordinator")) {
    for (const char* flag : {"--only", "--bind", "--advertise"}) {
      if (arguments.has(flag)) {
        throw model::InputError(fmt::format("{} needs --coordinator ENDPOINT", flag));
      }
    }
    return std::nullopt;
  }
  if (arguments.has("--in-process")) {
    throw model::InputError("--in-process runs a whole fleet, so it takes no --coordinator");
  }
  const Addresses addresses = addresses_of(arguments);
  deploy::Share share{.agents = chosen_agents(scenario, arguments),
                      .coordinator = addresses.coordinator,
                      .bind = addresses.bind,
                      .advertise = addresses.advertise};
  for (const auto& [id, endpoint] : options.plants) {
    if (!std::ranges::binary_search(share.agents, id)) {
      throw model::InputError(
          fmt::format("--plant names {}, which --only does not", scenario.agents[id].name));
    }
  }
  return share;
}

int run_fleet(const Arguments& arguments) {
  begin_long_run(false);
  model::Scenario scenario = load_scenario(arguments);
  const deploy::RunOptions options{.out = arguments.text("--out"),
                                   .plants = outside_plants(scenario, arguments),
                                   .security = security_of(arguments),
                                   .interrupted = interrupted};
  const std::optional<deploy::Share> share = share_of(scenario, arguments, options);
  if (share) {
    agent::AgentOptions first;
    first.id = share->agents.front();
    first.coordinator = share->coordinator;
    first.out = options.out;
    first.security = options.security;
    first.interrupted = interrupted;
    scenario = deploy::with_common_start(std::move(scenario), first);
  }
  if (share || arguments.has("--in-process")) {
    show_warnings(scenario);  // otherwise the coordinator does
  }
  if (arguments.has("--in-process")) {
    const coordinator::RunResult result = deploy::run_locally(scenario, options, {}, true);
    report(result.folder, result.verdict, result.summary);
    return exit_code_of(result.verdict);
  }
  const deploy::LaunchResult result = deploy::launch(scenario, options, share);
  if (!result.reported) {
    report(result.folder, result.verdict, result.summary);
  }
  return exit_code_of(result.verdict);
}

}  // namespace

Command run_command() {
  return {
      .name = "run",
      .summary = "Launch a coordinator and a process for each agent",
      .example = "dempc run examples/plates.yaml --set parameters.N=20 --out runs/twenty",
      .options = scenario_options(with_security({
          {"--out", Option::value, "DIR", "The run folder; by default a new one under runs/"},
          {"--in-process", Option::flag, "", "Run the same agents in this process, without sockets"},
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
