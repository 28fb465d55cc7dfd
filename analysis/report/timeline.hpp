#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
#include <vector>

#include "analysis/inspect/process_log.hpp"
#include "model/history.hpp"

namespace dempc::analysis {

/// What a process did between two records of its log.
struct Activity {
  enum Kind : std::uint8_t { wait, work, solve, release, conflict };

  Kind kind = wait;
  double start_us = 0;  ///< from the start of the step's first agent
  double end_us = 0;
  pb::Phase phase = pb::PHASE_OPENING;
  std::uint32_t iteration = 0;
  std::int32_t detail = 0;  ///< a wait's last sender; otherwise the level whose slot it is, or 0
};

using StepTimeline = std::map<ProcessId, std::vector<Activity>>;

/// The timelines of some steps, for the coordinator and the first `agents`, as far as there are logs. Where
/// wall clocks differ, each is moved by the least that lets no message arrive before it was sent.
std::map<std::uint64_t, StepTimeline> read_timelines(const std::filesystem::path& run_folder,
                                                     const model::History& history, std::size_t agents,
                                                     const std::set<std::uint64_t>& steps);

/// For each iteration with a solve, from the start of its first to the end of its last. They may overlap: an
/// agent goes on to the next iteration once its own neighbours are done.
std::vector<Activity> iteration_spans(const StepTimeline& timeline);

}  // namespace dempc::analysis
