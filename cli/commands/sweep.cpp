#include "analysis/sweep/sweep.hpp"

#include <fmt/format.h>

#include "cli/command.hpp"

namespace dempc::cli {
namespace {

analysis::SweepOptions sweep_options(const Arguments& arguments) {
  analysis::SweepOptions options;
  options.program = std::filesystem::read_symlink("/proc/self/exe");
  options.scenario = arguments.text("SCENARIO");
  options.overrides = arguments.all("--set");
  if (const auto steps = arguments.count("--steps")) {
    options.overrides.push_back(fmt::format("steps={}", *steps));
  }
  for (const std::string& assignment : options.overrides) {
    analysis::refuse_seed_key(assignment);
  }
  options.design.set_seeds(arguments.has("--seeds") ? arguments.text("--seeds") : "5");
  options.design.add_cases(arguments.all("--case"));
  for (const std::string& values : arguments.all("--vary")) {
    options.design.vary(values);
  }
  options.out = arguments.text("--out");
  options.jobs = arguments.count("--jobs").value_or(0);
  return options;
}

int sweep_scenario(const Arguments& arguments) {
  const record::RunStatus status = analysis::run_sweep(sweep_options(arguments));
  if (status == record::RunStatus::interrupted) {
    return exit_interrupted;
  }
  return status == record::RunStatus::completed ? exit_done : exit_failed;
}

}  // namespace

Command sweep_command() {
  std::vector<Option> options = scenario_options({
      {"--seeds", Option::value, "SEEDS", "A count, or seeds as in 3-7,9; by default 1 to 5"},
      {"--vary", Option::repeated, "KEY=A,B", "Run with each of these values of a key"},
      {"--case", Option::repeated, "NAME:KEY=VALUE,..", "Run a named set of overrides; a bare NAME has none"},
      {"--jobs", Option::value, "N", "Runs at a time; by default one for each core"},
      {"--out", Option::value, "DIR", "A new or empty folder; by default one under runs/"},
  });
  std::erase_if(options, [](const Option& option) { return option.name == "--seed"; });
  return {
      .name = "sweep",
      .summary = "Run seeds times settings on all cores, and compare them in a table and a report",
      .example = "dempc sweep examples/plates.yaml --seeds 5 --vary negotiation.method=hierarchy,coalition",
      .options = options,
      .run = sweep_scenario,
  };
}

}  // namespace dempc::cli
