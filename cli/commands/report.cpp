#include "analysis/report/report.hpp"

#include <fmt/format.h>

#include "cli/command.hpp"
#include "model/error.hpp"
#include "record/log_reader.hpp"

namespace dempc::cli {
namespace {

/// The scenario as it would be had every model given this position.
model::Scenario with_position(const model::Scenario& scenario, const std::string& position) {
  std::vector<std::string> overrides;
  overrides.reserve(scenario.models.size());
  for (const model::Model& model : scenario.models) {
    overrides.push_back(fmt::format("models.{}.position=[{}]", model.name, position));
  }
  return model::changed_scenario(scenario, "--position", overrides);
}

int make_report(const Arguments& arguments) {
  const std::filesystem::path out = arguments.text("--out");
  if (arguments.has("--out") && out.extension() != ".html") {
    throw model::InputError(fmt::format("--out takes a file that ends in .html, not '{}'", out.string()));
  }
  if (const std::vector<std::string> folders = arguments.all("DIR"); folders.size() > 1) {
    if (arguments.has("--position")) {
      throw model::InputError("--position goes with one run, as a comparison has no playback");
    }
    fmt::print("{}\n", analysis::write_comparison({folders.begin(), folders.end()}, out).string());
    return exit_done;
  }
  model::History history = record::history_of_run(arguments.text("DIR"));
  if (arguments.has("--position")) {
    history = model::History(with_position(history.first(), arguments.text("--position")));
  }
  fmt::print("{}\n", analysis::write_report(arguments.text("DIR"), history, out).string());
  return exit_done;
}

}  // namespace

Command report_command() {
  return {
      .name = "report",
      .summary = "Write a run's report, one HTML file that works offline, and print its path",
      .example = "dempc report runs/first",
      .options =
          {
              {"DIR", Option::several, "DIR",
               "A run folder, or a folder of logs; several are laid over each other"},
              {"--out", Option::value, "FILE",
               "Write it here, and not to report.html or comparison.html in the first folder"},
              {"--position", Option::value, "X,Y", "Two expressions that place each agent in the playback"},
          },
      .run = make_report,
  };
}

}  // namespace dempc::cli
