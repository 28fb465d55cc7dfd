#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "analysis/sweep/design.hpp"
#include "model/history.hpp"
#include "record/run_folder.hpp"

namespace dempc::analysis {

/// One run of a sweep: a row of sweep.csv.
struct Outcome {
  std::size_t setting = 0;
  std::uint64_t seed = 0;
  std::string folder;              ///< below the sweep's
  std::string status = "skipped";  ///< or as in summary.json
  std::string error;

  std::optional<record::Summary> summary;
  std::optional<std::uint64_t> stationary_settled;
  std::optional<std::uint64_t> horizon_settled;
  std::optional<std::uint64_t> conflict_free;
  std::string curves;  ///< JSON for the report; empty where there is no room

  [[nodiscard]] bool completed() const { return summary && summary->status == record::RunStatus::completed; }
};

/// Fills in an outcome from its run folder, with curves of at most about `room` numbers.
void read_outcome(const std::filesystem::path& run_folder, const model::History& history, std::size_t room,
                  Outcome& outcome);

/// The text of sweep.csv.
std::string outcomes_csv(const SweepDesign& design, const std::vector<Outcome>& outcomes);

/// A Markdown table with a row for each setting, over its completed runs.
std::string settings_table(const SweepDesign& design, const std::vector<Outcome>& outcomes);

/// The comparison report.
std::string sweep_page(const std::string& name, const SweepDesign& design,
                       const std::vector<Outcome>& outcomes);

}  // namespace dempc::analysis
