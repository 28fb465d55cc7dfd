#include <fmt/format.h>

#include <filesystem>

#include "cli/command.hpp"
#include "cli/live_fleet.hpp"
#include "cli/long_run.hpp"
#include "deploy/send_update.hpp"
#include "model/error.hpp"

namespace dempc::cli {
namespace {

/// It takes no scenario, so the first word is the run folder.
int release_agents(const Arguments& arguments) {
  if (arguments.has("DIR") || !overrides_of(arguments).empty() ||
      std::filesystem::is_regular_file(arguments.text("SCENARIO"))) {
    throw model::InputError(
        "--release takes no scenario; remove the agent with one update, and release it with the next");
  }
  Arguments fleet = arguments;
  if (arguments.has("SCENARIO")) {
    fleet.add("DIR", arguments.text("SCENARIO"));
  }
  for (const std::string& name : arguments.all("--release")) {
    deploy::release_agent(name, coordinator_of(fleet), security_of(arguments));
    fmt::print("nothing is reserved for {} any more\n", name);
  }
  return exit_done;
}

int update_fleet(const Arguments& arguments) {
  if (arguments.has("--release")) {
    return release_agents(arguments);
  }
  if (!arguments.has("SCENARIO")) {
    throw model::InputError("give the scenario as it is to be, or --release NAME");
  }
  const auto [number, step] = deploy::send_update(arguments.text("SCENARIO"), overrides_of(arguments),
                                                  coordinator_of(arguments), security_of(arguments));
  fmt::print("update {} is in force from step {}\n", number, step);
  return exit_done;
}

}  // namespace

Command update_command() {
  Command command{
      .name = "update",
      .summary = "Give a running fleet a changed scenario",
      .example = "dempc update examples/plates.yaml --steps 0 --set parameters.N=12",
      .options = scenario_options({
          {"DIR", Option::value, "DIR",
           "The coordinator's run folder; by default the newest live one under runs/"},
          {"--coordinator", Option::value, "ENDPOINT", "Ask the coordinator there"},
          {"--keys", Option::value, "DIR", "The fleet's keys, if it uses them; it needs coordinator.update"},
          {"--release", Option::repeated, "NAME",
           "Without a scenario: free the share and place of a removed agent that has stopped, and will never "
           "say so"},
      }),
      .run = update_fleet};
  command.options.front().kind = Option::value;  // --release needs no scenario
  return command;
}

}  // namespace dempc::cli
