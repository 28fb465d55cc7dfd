#include "analysis/inspect/print_logs.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>
#include <thread>

#include "analysis/inspect/link_stats.hpp"
#include "analysis/inspect/log_lines.hpp"
#include "analysis/inspect/merged_logs.hpp"
#include "model/error.hpp"
#include "proto/notice.hpp"
#include "record/shared_plans.hpp"

namespace dempc::analysis {
namespace {

constexpr std::chrono::milliseconds follow_pause{50};

/// False if the reader has gone, as `head` does, which is no error.
bool output_survived(bool written) {
  if (!written && errno != EPIPE) {
    throw std::system_error(errno, std::generic_category(), "cannot write the output");
  }
  return written;
}

bool print_out(std::string_view text) {
  return output_survived(std::fwrite(text.data(), 1, text.size(), stdout) == text.size());
}

/// Shows what has been printed, and then pauses while watching for the reader to go.
bool flush_and_pause(std::chrono::milliseconds pause) {
  pollfd output{.fd = STDOUT_FILENO, .events = 0, .revents = 0};
  return output_survived(std::fflush(stdout) == 0) && poll(&output, 1, static_cast<int>(pause.count())) <= 0;
}

/// Gives each message one line: at its send, or at its receipt if the sender's log is not being read or has
/// lost it, as a killed process loses its last records.
class Repeats {
 public:
  bool repeats(const LogItem& item, const MergedLogs& logs) {
    if (!item.is_message() || !logs.reads(item.message.sender())) {
      return false;
    }
    std::uint64_t& shown = shown_[item.message.sender()];
    const bool known = item.message.clock() <= shown;
    shown = std::max(shown, item.message.clock());
    return known && item.channel == record::Channel::received;
  }

 private:
  std::map<ProcessId, std::uint64_t> shown_;  ///< the clock of each sender's latest message
};

void print_link_stats(MergedLogs& logs, const model::Scenario& scenario, const PrintOptions& options) {
  LinkStats stats;
  while (const LogItem* item = logs.next()) {
    stats.add(*item, options.filter);
  }
  print_out(options.json ? stats.json_lines(scenario) : stats.table(scenario));
}

void say_that_nothing_matches(const LogFilter& filter, std::uint64_t left_out, std::uint64_t last_step) {
  if (left_out > 0) {
    proto::notice(fmt::format("no record matches in the story; --messages shows the {} routine ones that do",
                              left_out));
  } else if (filter.steps.first > last_step) {
    proto::notice(fmt::format("no record matches; the logs end at step {}", last_step));
  } else {
    proto::notice("no record matches");
  }
}

void print_records(MergedLogs& logs, record::SharedPlans plans, const model::Scenario& scenario,
                   const PrintOptions& options) {
  const TextLines text(scenario, options.whole_plans);
  const LogFilter& filter = options.filter;
  const bool in_full = options.all || options.messages || options.json;
  const bool story_only = !in_full && filter.kinds.empty() && !filter.conflicts && !filter.faults;
  const auto as_text = in_full || options.whole_plans ? &TextLines::line_of : &TextLines::story_of;
  Repeats seen;
  LogItem restored;
  std::uint64_t shown = 0;
  std::uint64_t left_out = 0;
  std::uint64_t last_step = 0;
  for (bool read = true; read && !logs.finished();) {
    const LogItem* item = logs.next();
    if (item == nullptr) {
      read = logs.finished() || flush_and_pause(follow_pause);
      continue;
    }
    const bool routine = seen.repeats(*item, logs) || (item->kind == "tick" && options.filter.kinds.empty());
    last_step = std::max(last_step, item->tag.step());
    if (!filter.admits(*item) || (routine && !options.all)) {
      continue;
    }
    if (item->is_message() && item->message.stored_by_sender() > 0) {
      restored = *item;
      plans.restore(restored.message);
      item = &restored;
    }
    if (story_only && !is_part_of_story(*item)) {
      ++left_out;
      continue;
    }
    ++shown;
    read = print_out(options.json ? json_line_of(*item, scenario) : (text.*as_text)(*item));
  }
  if (shown == 0) {
    say_that_nothing_matches(filter, left_out, last_step);
  }
}

}  // namespace

void print_logs(const std::filesystem::path& run_folder, const model::History& history,
                const PrintOptions& options) {
  const model::Scenario& scenario = history.in_force();
  // What an agent sent is counted in its receivers' logs.
  const std::set<ProcessId> only = options.stats ? std::set<ProcessId>{} : options.filter.processes;
  MergedLogs logs(run_folder, history, only, options.follow && scenario.log.enabled);
  if (logs.empty() && logs.finished()) {
    throw model::InputError(run_folder.string() + " holds no log" + (only.empty() ? "" : " of that process") +
                            (scenario.log.enabled ? "" : ", as the scenario switches logs off"));
  }
  (void)std::signal(SIGPIPE, SIG_IGN);
  if (options.stats) {
    print_link_stats(logs, scenario, options);
  } else {
    print_records(logs, {run_folder, scenario}, scenario, options);
  }
  flush_and_pause({});
}

model::History await_history(const std::filesystem::path& run_folder) {
  constexpr std::chrono::seconds longest_wait(5);  // after that the name is more likely wrong than early
  const auto give_up = std::chrono::steady_clock::now() + longest_wait;
  while (!std::filesystem::exists(run_folder / record::scenario_file) &&
         record::find_logs(run_folder).empty() && std::chrono::steady_clock::now() < give_up) {
    std::this_thread::sleep_for(follow_pause);
  }
  return record::history_of_run(run_folder);
}

}  // namespace dempc::analysis
