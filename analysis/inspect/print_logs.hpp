#pragma once

#include <filesystem>

#include "analysis/inspect/log_filter.hpp"
#include "model/history.hpp"

namespace dempc::analysis {

struct PrintOptions {
  LogFilter filter;
  bool all = false;       ///< also a message's receipts, which repeat its send, and ticks
  bool messages = false;  ///< also what is no part of the story
  bool whole_plans = false;
  bool json = false;
  bool stats = false;
  bool follow = false;
};

/// Streams a run's logs to standard output, and returns early if its reader goes away. Throws InputError if
/// there is no log to read.
void print_logs(const std::filesystem::path& run_folder, const model::History& history,
                const PrintOptions& options);

/// history_of_run for a run that may be starting at this moment.
model::History await_history(const std::filesystem::path& run_folder);

}  // namespace dempc::analysis
