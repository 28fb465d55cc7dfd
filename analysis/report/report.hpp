#pragma once

#include <filesystem>
#include <vector>

#include "model/history.hpp"

namespace dempc::analysis {

inline constexpr std::string_view report_file = "report.html";

/// Writes a run's report, from its journals or else its logs, to `out` or, if that is empty, to report.html
/// in the run's folder. Gives the path. Throws InputError if the folder holds neither.
std::filesystem::path write_report(const std::filesystem::path& run_folder, const model::History& history,
                                   const std::filesystem::path& out = {});

/// Lays several runs over each other, in `out` or else in comparison.html in the first one's folder.
std::filesystem::path write_comparison(const std::vector<std::filesystem::path>& run_folders,
                                       const std::filesystem::path& out);

}  // namespace dempc::analysis
