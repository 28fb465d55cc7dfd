#include "cli/command.hpp"
#include "cli/long_run.hpp"
#include "coordinator/coordinator_process.hpp"
#include "deploy/common_start.hpp"
#include "deploy/start_check.hpp"

namespace dempc::cli {
namespace {

int coordinate(const Arguments& arguments) {
  begin_long_run(true);
  const model::History history = deploy::history_in_folder(load_scenario(arguments), arguments.text("--out"));
  show_warnings(history.in_force());
  const coordinator::RunResult result = coordinator::run_coordinator(
      history, {.bind = proto::endpoint_to_bind(arguments.text("--bind"), "--bind"),
                .out = arguments.text("--out"),
                .security = security_of(arguments),
                .interrupted = interrupted,
                .vetting = deploy::check_update});
  report(result.folder, result.outcome, result.summary);
  return result.outcome.status == record::RunStatus::interrupted ? orderly_exit()
                                                                 : exit_code_of(result.outcome);
}

}  // namespace

Command coordinator_command() {
  return {
      .name = "coordinator",
      .summary = "Run the coordinator of a fleet, and write its results",
      .example = "dempc coordinator plates.yaml --bind tcp://0.0.0.0:5555 --keys keys",
      .options = scenario_options(with_security({
          {"--bind", Option::required, "ENDPOINT", "Where agents reach it"},
          {"--out", Option::value, "DIR", "The run folder; by default a new one under runs/"},
      })),
      .run = coordinate,
  };
}

}  // namespace dempc::cli
