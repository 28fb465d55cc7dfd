#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <map>
#include <optional>

#include "record/log_format.hpp"
#include "record/log_reader.hpp"

/// Processes that write in one folder store a plan once: in the log of its sender.
namespace dempc::record {

/// Whether a message of `size` bytes holds plans that take more room than a reference to them.
bool holds_large_plans(const pb::Message& message, std::size_t size);

/// What the receiver's log holds in its place.
pb::Message reference_to(const pb::Message& message, std::size_t size);

/// Looks the plans up again.
class SharedPlans {
 public:
  /// Both must outlive it.
  SharedPlans(const std::filesystem::path& run_folder, const model::Scenario& scenario)
      : run_folder_(&run_folder), scenario_(&scenario) {}

  /// Turns a reference into its message. False if the sender's log does not hold that.
  bool restore(pb::Message& message);

 private:
  struct Sender {
    std::optional<LogReader> log;
    std::deque<pb::Message> recent;  ///< by ascending clock
    bool has_dropped = false;        ///< any from `recent`
  };

  const std::filesystem::path* run_folder_;
  const model::Scenario* scenario_;
  std::map<std::string, LogFiles> logs_;
  std::map<std::int32_t, Sender> senders_;
};

}  // namespace dempc::record
