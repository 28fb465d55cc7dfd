#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include "analysis/inspect/log_filter.hpp"

namespace dempc::analysis {

/// Messages, bytes and waiting time on each link, as its receiver saw them. A wait is the time from the
/// receiver's previous record to a message, within a step, so it needs no common clock.
class LinkStats {
 public:
  /// Takes every record; the filter decides which messages count.
  void add(const LogItem& item, const LogFilter& filter);

  [[nodiscard]] std::string table(const model::Scenario& scenario) const;
  [[nodiscard]] std::string json_lines(const model::Scenario& scenario) const;

 private:
  struct Traffic {
    std::uint64_t messages = 0;
    std::uint64_t bytes = 0;
    double wait_ms = 0;
    double longest_wait_ms = 0;

    void add(const Traffic& more);
  };
  struct Receiver {
    std::uint64_t last_record_ns = 0;
    bool in_step = false;
  };

  double wait_before(const LogItem& item);

  std::map<std::pair<ProcessId, ProcessId>, Traffic> links_;  ///< by sender, then receiver
  std::map<ProcessId, Receiver> receivers_;
};

}  // namespace dempc::analysis
