#pragma once

#include <set>
#include <string>
#include <vector>

#include "analysis/inspect/process_log.hpp"
#include "analysis/range.hpp"

namespace dempc::analysis {

/// Which records a person asked for. An empty set admits all.
struct LogFilter {
  std::set<ProcessId> processes;
  std::set<pb::Phase> phases;
  std::set<std::string, std::less<>> kinds;
  Range steps;
  bool conflicts = false;
  bool faults = false;

  // These take a flag's text, in which commas may part several values. They throw InputError.
  void add_processes(const model::Scenario& scenario, const std::string& names);
  void add_phases(const std::string& names);
  void add_kinds(const std::string& names);
  /// `3`, `3-5` or `3-`.
  void set_steps(const std::string& range);

  /// By all but the process, since a record may concern two.
  [[nodiscard]] bool admits(const LogItem& item) const;
};

/// New plans, what came of them, applied inputs and faults; not the routine that carries them.
bool is_part_of_story(const LogItem& item);

}  // namespace dempc::analysis
