#include "analysis/report/timeline.hpp"

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "model/limits.hpp"
#include "model/topology.hpp"
#include "proto/protocol.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::analysis {
namespace {

/// A message, by its sender and its Lamport clock.
using MessageId = std::pair<ProcessId, std::uint64_t>;

/// One step, with each process's times by its own clock.
struct RawStep {
  StepTimeline rows;
  std::map<MessageId, double> sends;
  std::vector<std::tuple<MessageId, ProcessId, double>> receipts;
};

/// Turns logs into activities.
class ActivityReader {
 public:
  ActivityReader(const model::Scenario& scenario, const std::set<std::uint64_t>& steps)
      : scenario_(&scenario) {
    for (const std::uint64_t step : steps) {
      steps_[step];
    }
  }

  void read(ProcessLog log) {
    step_ = nullptr;
    while (log.advance()) {
      const LogItem& item = log.item();
      if (item.channel != record::Channel::received && !item.is_pulse() &&
          item.tag.step() > steps_.rbegin()->first) {
        break;
      }
      if (!item.is_pulse() && item.kind != "service") {
        take(item);
      }
    }
  }

  std::map<std::uint64_t, RawStep>& steps() { return steps_; }

 private:
  void take(const LogItem& item) {
    origin_ns_ = origin_ns_.value_or(item.time_ns);
    const double now = static_cast<double>(static_cast<std::int64_t>(item.time_ns - *origin_ns_)) / 1e3;
    if (item.kind == "measurement" || item.kind == "resume" || item.process == proto::coordinator_id) {
      const auto found = steps_.find(item.tag.step());
      step_ = found == steps_.end() || item.kind == "resume" ? nullptr : &found->second;
      since_ = now;
      tag_ = item.tag;
    }
    if (step_ == nullptr) {
      return;
    }
    if (item.channel == record::Channel::sent) {
      step_->sends.try_emplace({item.process, item.message.clock()}, now);
    } else if (item.channel == record::Channel::received) {
      step_->receipts.emplace_back(MessageId{item.message.sender(), item.message.clock()}, item.process, now);
    }
    if (item.process != proto::coordinator_id || item.kind == "release") {
      add_activity(item, now);
    }
    since_ = now;
    step_ = item.kind == "step" ? nullptr : step_;
  }

  [[nodiscard]] Activity::Kind kind_of(const LogItem& item) const {
    if (item.process == proto::coordinator_id) {
      return Activity::release;
    }
    if (item.channel == record::Channel::received || item.kind == "deadline" || item.kind == "stop") {
      return Activity::wait;
    }
    const bool hierarchy = scenario_->negotiation.method == model::Method::hierarchy;
    const bool solved = item.kind == (hierarchy ? "proposal" : "offers") ||
                        item.message.sweep().table_size() > 0 || item.kind == "assignment";
    return solved && item.is_message() ? Activity::solve : Activity::work;
  }

  void add_activity(const LogItem& item, double now) {
    const Activity::Kind kind = kind_of(item);
    if (item.channel != record::Channel::received) {
      tag_ = item.tag;
    }
    const bool in_slot = kind != Activity::work &&
                         scenario_->negotiation.method == model::Method::hierarchy &&
                         std::cmp_less_equal(tag_.slot(), scenario_->most_levels());
    Activity activity{.kind = kind,
                      .start_us = since_,
                      .end_us = now,
                      .phase = tag_.phase(),
                      .iteration = tag_.iteration(),
                      .detail = in_slot ? static_cast<std::int32_t>(tag_.slot()) : 0};
    if (kind == Activity::wait) {
      activity.detail = item.is_message() ? item.message.sender() : item.process;
    }
    std::vector<Activity>& row = step_->rows[item.process];
    if (!row.empty() && row.back().kind == kind && kind != Activity::solve &&
        (kind != Activity::release ||
         (row.back().detail == activity.detail && row.back().phase == activity.phase &&
          row.back().iteration == activity.iteration))) {
      activity.start_us = row.back().start_us;
      row.pop_back();
    }
    // An agent without peers sends no proposal that would mark the end of its solve.
    if (item.channel == record::Channel::decision && !item.decision.effort().solve_us().empty() &&
        !scenario_->changes &&
        (*scenario_->topology)[static_cast<model::AgentId>(item.process)].peers.empty()) {
      activity.kind = Activity::solve;
      activity.detail = static_cast<std::int32_t>(item.decision.level());
    }
    row.push_back(activity);
    if (item.channel == record::Channel::decision && record::is_conflict(item.decision)) {
      activity.kind = Activity::conflict;
      activity.start_us = now;
      row.push_back(activity);
    }
  }

  const model::Scenario* scenario_;
  std::map<std::uint64_t, RawStep> steps_;
  std::optional<std::uint64_t> origin_ns_;
  RawStep* step_ = nullptr;
  double since_ = 0;
  pb::Tag tag_;
};

/// Longest paths over the links, by Bellman and Ford.
std::map<ProcessId, double> clock_corrections(const RawStep& step) {
  std::map<std::pair<ProcessId, ProcessId>, double> earliness;
  for (const auto& [message, receiver, time] : step.receipts) {
    if (const auto send = step.sends.find(message); send != step.sends.end()) {
      double& most = earliness.try_emplace({message.first, receiver}, send->second - time).first->second;
      most = std::max(most, send->second - time);
    }
  }
  std::map<ProcessId, double> corrections;
  bool changed = true;
  for (std::size_t pass = 0; changed && pass < step.rows.size(); ++pass) {
    changed = false;
    for (const auto& [link, early] : earliness) {
      if (const double needed = corrections[link.first] + early; needed > corrections[link.second] + 1) {
        corrections[link.second] = needed;
        changed = true;
      }
    }
  }
  return corrections;
}

StepTimeline on_one_clock(RawStep step) {
  std::map<ProcessId, double> corrections = clock_corrections(step);
  double start = std::numeric_limits<double>::infinity();
  for (const auto& [process, row] : step.rows) {
    start = std::min(start, row.front().start_us + corrections[process]);
  }
  for (auto& [process, row] : step.rows) {
    for (Activity& activity : row) {
      activity.start_us += corrections[process] - start;
      activity.end_us += corrections[process] - start;
    }
  }
  return std::move(step.rows);
}

}  // namespace

std::vector<Activity> iteration_spans(const StepTimeline& timeline) {
  std::map<std::pair<pb::Phase, std::uint32_t>, Activity> spans;
  for (const auto& [process, row] : timeline) {
    for (const Activity& one : row) {
      if (one.kind == Activity::solve) {
        Activity& span = spans.try_emplace({one.phase, one.iteration}, one).first->second;
        span.start_us = std::min(span.start_us, one.start_us);
        span.end_us = std::max(span.end_us, one.end_us);
      }
    }
  }
  std::vector<Activity> list(spans.size());
  std::ranges::transform(spans, list.begin(), [](const auto& entry) { return entry.second; });
  return list;
}

std::map<std::uint64_t, StepTimeline> read_timelines(const std::filesystem::path& run_folder,
                                                     const model::History& history, std::size_t agents,
                                                     const std::set<std::uint64_t>& steps) {
  const auto logs = record::find_logs(run_folder);
  const model::Scenario& scenario = history.in_force();
  ActivityReader reader(scenario, steps);
  for (ProcessId process = proto::coordinator_id; !steps.empty() && std::cmp_less(process, agents);
       ++process) {
    if (const auto log = logs.find(process_name(scenario, process)); log != logs.end()) {
      reader.read(ProcessLog(history, process, log->first, log->second));
    }
  }
  std::map<std::uint64_t, StepTimeline> timelines;
  for (auto& [number, step] : reader.steps()) {
    if (!step.rows.empty()) {
      timelines[number] = on_one_clock(std::move(step));
    }
  }
  return timelines;
}

}  // namespace dempc::analysis
