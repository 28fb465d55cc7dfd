#include "agent/runtime/agent_process.hpp"
#include "cli/command.hpp"
#include "cli/long_run.hpp"
#include "deploy/common_start.hpp"

namespace dempc::cli {
namespace {

int run_one_agent(const Arguments& arguments) {
  begin_long_run(true);
  agent::AgentOptions options = agent_options_of(arguments);
  const std::string name = arguments.text("--name");
  model::History history = deploy::history_for_agent(
      deploy::load_given(arguments.text("SCENARIO"), overrides_of(arguments)), name, options);
  options.agents = {agent::agent_named(history.in_force(), name)};
  if (arguments.has("--plant")) {
    options.plant_endpoints[options.agents.front()] =
        proto::endpoint_to_reach(arguments.text("--plant"), "--plant");
  }
  agent::run_agents(std::move(history), options);
  return orderly_exit();
}

}  // namespace

Command agent_command() {
  return {
      .name = "agent",
      .summary = "Run one agent of a fleet",
      .example =
          "dempc agent plates.yaml --name plate1 --coordinator tcp://hub:5555 --bind 0.0.0.0:5601 --keys "
          "keys",
      .options = scenario_options(with_security({
          {"--name", Option::required, "NAME", "The agent's name in the scenario"},
          {"--coordinator", Option::required, "ENDPOINT", "Where the coordinator is"},
          {"--bind", Option::value, "HOST[:PORT]",
           "Where it publishes its plans; by default a free loopback port"},
          {"--advertise", Option::value, "HOST[:PORT]",
           "Where peers reach it, if that is not where it binds"},
          {"--out", Option::value, "DIR", "The run folder; by default one under runs/, named after the run"},
          {"--plant", Option::value, "ENDPOINT", "Control the plant there instead of a simulated one"},
      })),
      .run = run_one_agent,
  };
}

}  // namespace dempc::cli
