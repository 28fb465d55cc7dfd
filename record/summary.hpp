#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "record/run_folder.hpp"

namespace dempc::record {

std::string_view name_of(RunStatus status);

/// The text of summary.json.
std::string summary_json(const Summary& summary);

/// The status in a run's summary.json, if it has one that can be read.
std::optional<RunStatus> recorded_status(const std::filesystem::path& run_folder);

}  // namespace dempc::record
