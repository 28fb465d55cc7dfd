#include <fmt/format.h>

#include "cli/command.hpp"
#include "cli/live_fleet.hpp"
#include "cli/long_run.hpp"
#include "coordinator/status_client.hpp"

namespace dempc::cli {
namespace {

int show_status(const Arguments& arguments) {
  if (arguments.has("--health")) {
    return healthy() ? exit_done : exit_failed;
  }
  coordinator::Client client(coordinator_of(arguments), security_of(arguments), proto::status_holder);
  const pb::Status status = coordinator::ask_status(client);
  fmt::print("{}",
             arguments.has("--json") ? coordinator::status_json(status) : coordinator::status_table(status));
  return exit_done;
}

}  // namespace

Command status_command() {
  return {
      .name = "status",
      .summary = "Show a live fleet: who is there, step, level and cost",
      .example = "dempc status --coordinator tcp://hub:5555 --keys keys",
      .options = {{"DIR", Option::value, "DIR",
                   "The coordinator's run folder; by default the newest live one under runs/"},
                  {"--coordinator", Option::value, "ENDPOINT", "Ask the coordinator there"},
                  {"--keys", Option::value, "DIR", "The fleet's keys, if it uses them"},
                  {"--json", Option::flag, "", "Print JSON"},
                  {"--health", Option::flag, "",
                   "Only exit with 0 if the process that shares DEMPC_HEALTH_FILE is alive"}},
      .run = show_status,
  };
}

}  // namespace dempc::cli
