#include <fmt/format.h>

#include "cli/command.hpp"
#include "cli/live_fleet.hpp"
#include "cli/long_run.hpp"
#include "deploy/send_update.hpp"

namespace dempc::cli {
namespace {

int update_fleet(const Arguments& arguments) {
  const auto [number, step] = deploy::send_update(arguments.text("SCENARIO"), overrides_of(arguments),
                                                  coordinator_of(arguments), security_of(arguments));
  fmt::print("update {} is in force from step {}\n", number, step);
  return exit_done;
}

}  // namespace

Command update_command() {
  return {
      .name = "update",
      .summary = "Give a running fleet a changed scenario",
      .example = "dempc update examples/plates.yaml --steps 0 --set parameters.N=12",
      .options = scenario_options({
          {"DIR", Option::value, "DIR",
           "The coordinator's run folder; by default the newest live one under runs/"},
          {"--coordinator", Option::value, "ENDPOINT", "Ask the coordinator there"},
          {"--keys", Option::value, "DIR", "The fleet's keys, if it uses them; it needs coordinator.update"},
      }),
      .run = update_fleet};
}

}  // namespace dempc::cli
