#include <fmt/format.h>

#include "analysis/inspect/print_logs.hpp"
#include "cli/command.hpp"
#include "model/error.hpp"
#include "proto/notice.hpp"
#include "record/outputs.hpp"
#include "record/run_folder.hpp"

namespace dempc::cli {
namespace {

analysis::LogFilter log_filter(const Arguments& arguments, const model::Scenario& scenario) {
  analysis::LogFilter filter;
  for (const std::string& names : arguments.all("--agent")) {
    filter.add_processes(scenario, names);
  }
  for (const std::string& names : arguments.all("--phase")) {
    filter.add_phases(names);
  }
  for (const std::string& names : arguments.all("--kind")) {
    filter.add_kinds(names);
  }
  if (arguments.has("--step")) {
    filter.set_steps(arguments.text("--step"));
  }
  filter.conflicts = arguments.has("--conflicts");
  filter.faults = arguments.has("--faults");
  return filter;
}

void refuse_together(const Arguments& arguments, const std::string& flag,
                     const std::vector<std::string>& others) {
  for (const std::string& other : others) {
    if (arguments.has(flag) && arguments.has(other)) {
      throw model::InputError(fmt::format("{} does not go with {}", flag, other));
    }
  }
}

int rebuild_from_logs(const Arguments& arguments) {
  const std::string folder = arguments.text("DIR");
  const std::string out = arguments.has("--out") ? arguments.text("--out") : folder;
  if (out.empty()) {
    throw model::InputError("--out needs the name of a folder");
  }
  const model::History history = record::history_of_run(folder);
  if (std::error_code absent;
      record::lacks_outputs(out) && std::filesystem::equivalent(out, folder, absent)) {
    record::add_outputs(folder, history);
    proto::write_error_stream("added outputs.csv to the results that were there\n");
  } else {
    proto::write_error_stream(record::describe(record::rebuild_results(folder, history, out)));
  }
  fmt::print("{}\n", out);
  return exit_done;
}

int show_logs(const Arguments& arguments) {
  refuse_together(arguments, "--stats", {"--follow", "--conflicts", "--faults"});
  refuse_together(
      arguments, "--rebuild",
      {"--agent", "--step", "--phase", "--kind", "--conflicts", "--faults", "--follow", "--json", "--stats"});
  if (arguments.has("--rebuild")) {
    return rebuild_from_logs(arguments);
  }
  if (arguments.has("--out")) {
    throw model::InputError("--out goes only with --rebuild; the lines go to standard output");
  }
  const std::string folder = arguments.text("DIR");
  const bool follow = arguments.has("--follow");
  const model::History history = follow ? analysis::await_history(folder) : record::history_of_run(folder);
  analysis::print_logs(folder, history,
                       {.filter = log_filter(arguments, history.in_force()),
                        .all = arguments.has("--all"),
                        .messages = arguments.has("--messages"),
                        .whole_plans = arguments.has("--plans"),
                        .json = arguments.has("--json"),
                        .stats = arguments.has("--stats"),
                        .follow = follow});
  return exit_done;
}

}  // namespace

Command log_command() {
  return {
      .name = "log",
      .summary = "Tell what a run's agents proposed, decided and applied, in causal order",
      .example = "dempc log runs/first --agent plate7 --step 3",
      .options =
          {
              {"DIR", Option::required, "DIR", "A run folder, or a folder of logs"},
              {"--agent", Option::repeated, "NAME",
               "Only what this agent, or the coordinator, sent, received and decided"},
              {"--step", Option::value, "RANGE", "Only these steps: 3, 3-5 or 3-"},
              {"--phase", Option::repeated, "PHASE", "Only opening, stationary, trajectory or closing"},
              {"--kind", Option::repeated, "KIND",
               "Only records of a kind, such as proposal, commit, decision or step"},
              {"--conflicts", Option::flag, "",
               "Only the decisions that ended in a conflict, with their causes"},
              {"--faults", Option::flag, "",
               "Only missing processes, restarts, missed deadlines and violations"},
              {"--messages", Option::flag, "", "Every message and decision, and not only the story"},
              {"--all", Option::flag, "", "Also every receipt of each message, and ticks"},
              {"--plans", Option::flag, "", "Show plans at every stage of the horizon"},
              {"--follow", Option::flag, "", "Keep printing until the run ends"},
              {"--json", Option::flag, "", "Print a JSON object on each line"},
              {"--stats", Option::flag, "", "Print messages, bytes and waiting time for each link"},
              {"--rebuild", Option::flag, "", "Write the CSV files and the summary from the logs alone"},
              {"--out", Option::value, "DIR", "Where --rebuild writes them, if not in the run folder"},
          },
      .run = show_logs,
  };
}

}  // namespace dempc::cli
