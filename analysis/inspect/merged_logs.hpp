#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <tuple>

#include "analysis/inspect/process_log.hpp"
#include "model/history.hpp"

namespace dempc::analysis {

/// The records of several logs in causal order: by Lamport clock, a send before its receipts, and each log
/// in its own order. Wall clocks play no part. It holds one record of each log.
class MergedLogs {
 public:
  /// Reads the logs of `only`, or all if that is empty. With `follow` they may still be growing.
  MergedLogs(std::filesystem::path run_folder, const model::History& history, std::set<ProcessId> only,
             bool follow);

  /// Valid until the next call. Null at the end or, if not finished(), until more has been written.
  const LogItem* next();

  [[nodiscard]] bool finished() const { return !following_ && heads_.empty(); }
  [[nodiscard]] bool reads(ProcessId process) const { return logs_.contains(process); }
  [[nodiscard]] bool empty() const { return logs_.empty(); }

 private:
  using Clock = std::chrono::steady_clock;
  using Rank = std::tuple<std::uint64_t, bool, ProcessId>;

  void discover();
  void advance(ProcessId process);
  void look_again();
  [[nodiscard]] bool must_wait() const;

  std::filesystem::path run_folder_;
  std::set<ProcessId> only_;
  bool following_;
  const model::History* history_;
  Clock::duration patience_;

  std::map<std::string, ProcessId> ids_;
  std::set<std::string> seen_;
  std::map<ProcessId, ProcessLog> logs_;
  std::set<Rank> heads_;
  std::map<ProcessId, Clock::time_point> silent_since_;
  Clock::time_point last_news_ = Clock::now();
  Clock::time_point last_look_ = Clock::now();
  bool head_is_spent_ = false;
};

}  // namespace dempc::analysis
