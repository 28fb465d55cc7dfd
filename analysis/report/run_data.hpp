#pragma once

#include <cstddef>
#include <filesystem>

#include "model/history.hpp"
#include "record/json.hpp"

namespace dempc::analysis {

/// All that a page shows of one run. Where it shows `runs` of them, each gets that part of the room, and has
/// no plans or timelines.
record::Json run_data(const std::filesystem::path& run_folder, const model::History& history,
                      std::size_t runs = 1);

}  // namespace dempc::analysis
