#include "analysis/inspect/merged_logs.hpp"

#include <algorithm>
#include <utility>

#include "proto/protocol.hpp"
#include "record/file.hpp"

namespace dempc::analysis {
namespace {

/// How long a follower waits for a silent log. A live process flushes its own at every tick.
std::chrono::milliseconds patience_for(const model::Scenario& scenario) {
  constexpr double missed_ticks = 4;
  constexpr double shortest = 1;  // s
  constexpr double longest = 10;
  const double seconds =
      std::clamp(missed_ticks * scenario.network.timeout / proto::ticks_per_timeout, shortest, longest);
  return std::chrono::milliseconds(static_cast<int>(1000 * seconds));
}

}  // namespace

MergedLogs::MergedLogs(std::filesystem::path run_folder, const model::History& history,
                       std::set<ProcessId> only, bool follow)
    : run_folder_(std::move(run_folder)),
      only_(std::move(only)),
      following_(follow && !std::filesystem::exists(run_folder_ / record::summary_file)),
      history_(&history),
      patience_(patience_for(history.in_force())) {
  for (ProcessId id = proto::coordinator_id; std::cmp_less(id, history.in_force().agents.size()); ++id) {
    ids_[process_name(history.in_force(), id)] = id;
  }
  discover();
}

void MergedLogs::discover() {
  for (const auto& [name, files] : record::find_logs(run_folder_)) {
    if (!seen_.insert(name).second) {
      continue;
    }
    if (const auto id = ids_.find(name); id == ids_.end()) {
      record::warn(record::part_path(files.folder, name, *files.parts.begin()).string() +
                   " is left out, as the scenario has no process of that name");
    } else if (only_.empty() || only_.contains(id->second)) {
      logs_.try_emplace(id->second, *history_, id->second, name, files);
      advance(id->second);
    }
  }
}

void MergedLogs::advance(ProcessId process) {
  ProcessLog& log = logs_.at(process);
  if (log.advance(following_)) {
    heads_.emplace(log.item().clock, log.item().channel != record::Channel::sent, process);
    silent_since_.erase(process);
    last_news_ = Clock::now();
  } else if (following_) {
    silent_since_.try_emplace(process, Clock::now());
  }
}

void MergedLogs::look_again() {
  last_look_ = Clock::now();
  // Where only part of a fleet writes, no summary comes. A closed log may yet get a next part.
  const bool all_closed = !logs_.empty() && last_look_ - last_news_ > patience_ &&
                          std::ranges::all_of(logs_, [](const auto& log) { return log.second.closed(); });
  following_ = !all_closed && !std::filesystem::exists(run_folder_ / record::summary_file);
  discover();
  for (const auto& [process, since] : std::map(silent_since_)) {
    advance(process);
  }
}

/// Whether a silent log may yet show a record that comes before the first of those at hand.
bool MergedLogs::must_wait() const {
  if (heads_.empty()) {
    return true;
  }
  const auto now = Clock::now();
  return std::ranges::any_of(silent_since_, [&](const auto& silent) {
    const ProcessLog& log = logs_.at(silent.first);
    return log.item().clock < std::get<0>(*heads_.begin()) && now - silent.second < patience_;
  });
}

const LogItem* MergedLogs::next() {
  if (std::exchange(head_is_spent_, false)) {
    advance(std::get<2>(heads_.extract(heads_.begin()).value()));
  }
  if (following_ && (must_wait() || Clock::now() - last_look_ > patience_)) {
    look_again();
  }
  if (following_ ? must_wait() : heads_.empty()) {
    return nullptr;
  }
  head_is_spent_ = true;
  return &logs_.at(std::get<2>(*heads_.begin())).item();
}

}  // namespace dempc::analysis
