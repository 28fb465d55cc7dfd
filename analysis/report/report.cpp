#include "analysis/report/report.hpp"

#include <fmt/format.h>

#include <system_error>

#include "analysis/report/page.hpp"
#include "analysis/report/run_data.hpp"
#include "model/error.hpp"
#include "record/file.hpp"
#include "record/outputs.hpp"

namespace dempc::analysis {
namespace {

constexpr std::size_t most_runs_compared = 8;

/// A stored run may lie where nothing can be written, and still deserves its report.
void complete_results(const std::filesystem::path& run_folder, const model::History& history) try {
  if (record::lacks_outputs(run_folder)) {
    record::add_outputs(run_folder, history);
  }
} catch (const std::system_error& error) {
  record::warn(error.what());
}

}  // namespace

std::filesystem::path write_report(const std::filesystem::path& run_folder, const model::History& history,
                                   const std::filesystem::path& out) {
  std::filesystem::path path = out.empty() ? run_folder / report_file : out;
  record::write_file(
      path, html_page(run_data(run_folder, history),
                      {"time.js", "quantities.js", "outcome.js", "variables.js", "estimates.js", "layout.js",
                       "playback.js", "plans.js", "negotiation.js", "timeline.js", "changes.js",
                       "incidents.js", "run.js"}));
  complete_results(run_folder, history);
  return path;
}

std::filesystem::path write_comparison(const std::vector<std::filesystem::path>& run_folders,
                                       const std::filesystem::path& out) {
  if (run_folders.size() > most_runs_compared) {
    throw model::InputError(
        fmt::format("a report compares at most {} runs, and {} were given; `dempc sweep` compares more",
                    most_runs_compared, run_folders.size()));
  }
  record::Json data;
  for (const std::filesystem::path& folder : run_folders) {
    const model::History history = record::history_of_run(folder);
    record::Json run = run_data(folder, history, run_folders.size());
    if (!run.contains("overview")) {
      throw model::InputError(folder.string() +
                              " has no step that all agents completed, so there is nothing to compare");
    }
    run["folder"] = folder.lexically_normal().string();
    data["runs"].push_back(std::move(run));
    complete_results(folder, history);
  }
  std::filesystem::path path = out.empty() ? run_folders.front() / "comparison.html" : out;
  record::write_file(path, html_page(data, {"time.js", "quantities.js", "runs.js"}));
  return path;
}

}  // namespace dempc::analysis
