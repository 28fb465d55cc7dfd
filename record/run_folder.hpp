#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "model/history.hpp"
#include "record/log_writer.hpp"

namespace dempc::record {

/// The scenario's name, made safe for a folder, and the present time.
std::string dated_name(const std::string& scenario_name);

/// Makes a new, empty folder under `runs/`, named by the title and the time.
std::filesystem::path fresh_folder(const std::string& title);

/// Makes the folder of a new run, and stores the scenario and its attachments in it. Without `wanted` it
/// is a new one under `runs/`. Throws InputError if `wanted` already holds a run.
std::filesystem::path create_run_folder(const model::History& history, const std::filesystem::path& wanted);

/// The same for one of several processes that are given one folder, in any order, or for a restarted one.
/// Throws InputError if the folder holds a run that has ended, or one of another scenario.
std::filesystem::path join_run_folder(const model::History& history, const std::filesystem::path& wanted);

/// Stores the updates that the folder lacks. Throws InputError or std::system_error.
void store_updates(const model::History& history, const std::filesystem::path& folder);

enum class RunStatus : std::uint8_t { completed, interrupted, failed };

struct Timing {
  double mean = 0;
  double median = 0;
  double p99 = 0;
  double max = 0;
};

/// The content of summary.json.
struct Summary {
  RunStatus status = RunStatus::failed;
  bool rests = true;  ///< plans end at stationary points
  std::uint64_t agents = 0;
  std::uint64_t steps = 0;                                  ///< that all agents completed
  std::uint64_t first_step = 0;                             ///< of the tables and the figures below
  std::uint64_t steps_of_others = 0;                        ///< where agents are lost: how far the tables go
  std::vector<std::pair<std::string, std::uint64_t>> lost;  ///< each with the step at which its rows end
  std::uint64_t seed = 0;
  double stationary_cost = 0;
  double closed_loop_cost = 0;
  std::uint64_t conflicts = 0;
  std::uint64_t level_changes = 0;
  std::uint64_t solves = 0;
  std::uint64_t solver_fallbacks = 0;
  std::uint64_t deadline_misses = 0;
  std::uint64_t degraded_steps = 0;
  std::uint64_t dropped_messages = 0;
  std::uint64_t violating_steps = 0;
  std::uint64_t breached_steps = 0;
  std::uint64_t unconverged_steps = 0;
  /// Of the messages in a step that must follow each other.
  double mean_rounds = 0;
  std::uint32_t most_rounds = 0;
  Timing step_ms;
  Timing solve_us;
};

/// Writes the three CSV files and summary.json from the agents' journals or logs, up to the
/// last step that all but the lost have reached, in memory that does not grow with the run.
Summary write_results(const std::filesystem::path& run_folder, const model::History& history,
                      RunStatus status, LogKind source = LogKind::journal);

/// The same from the logs in `run_folder` alone, into the folder `out`. Throws InputError if an agent's log
/// is missing or has lost its beginning, or if `out` holds results.
Summary rebuild_results(const std::filesystem::path& run_folder, const model::History& history,
                        const std::filesystem::path& out);

/// A few lines for a person.
std::string describe(const Summary& summary);

}  // namespace dempc::record
