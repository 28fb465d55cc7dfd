#include "coordinator/coordinator_process.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "coordinator/dispatcher.hpp"
#include "coordinator/fleet_file.hpp"
#include "coordinator/progress_line.hpp"
#include "model/error.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"
#include "proto/shutdown.hpp"
#include "record/log_format.hpp"
#include "record/membership.hpp"

namespace dempc::coordinator {
namespace {

/// The run that the folder holds, or a new one with the name given.
Directory directory_of(const model::History& history, const std::filesystem::path& folder,
                       const std::string& new_name) {
  const auto earlier = record::read_membership(folder, proto::coordinator_holder);
  if (record::has_damaged_membership(folder, proto::coordinator_holder)) {
    proto::notice(
        fmt::format("warning: the coordinator's state in {} is damaged; it learns the run from the agents",
                    folder.string()));
    return Directory::forgetful(history, new_name);
  }
  if (!earlier) {
    if (exists(record::part_path(record::log_folder(folder, record::LogKind::log), proto::coordinator_holder,
                                 0))) {
      throw model::InputError(folder.string() +
                              " already holds a run, and a run never overwrites; give another --out");
    }
    return {history, new_name, std::nullopt};
  }
  if (!earlier->has_start_unix_ns()) {
    return {history, earlier->presence().run(), std::nullopt};
  }
  proto::notice(fmt::format("taking over the unfinished run in {}", folder.string()));
  return {history, earlier->presence().run(), proto::RunClock::from_unix(earlier->start_unix_ns())};
}

/// The life of the coordinator: conduct, collect, write, dismiss.
class CoordinatorProcess {
 public:
  CoordinatorProcess(model::History& history, const CoordinatorOptions& options, const std::string& new_name)
      : history_(history),
        options_(options),
        router_(history, options.bind, options.security),
        folder_(record::join_run_folder(
            history, options.out.empty() ? record::default_folder(new_name) : options.out)),
        lock_(folder_, proto::coordinator_holder),
        directory_(directory_of(history, folder_, new_name)),
        membership_(
            record::read_membership(folder_, proto::coordinator_holder).value_or(pb::Membership()).muster()),
        updates_(history, folder_, router_, options.vetting),
        dispatcher_(history, folder_, router_, directory_, updates_,
                    {.stored = membership_,
                     .save =
                         [this](const pb::MusterState& state) {
                           membership_ = state;
                           store();
                         },
                     .decide = {}}),
        fleet_file_(history, folder_, router_.endpoint().text()),
        next_tick_(proto::now() + tick_length()),
        next_round_(proto::now() + proto::round_length(history.first())) {
    store();
    router_.open_log(folder_);
  }

  RunResult run() {
    proto::notice(fmt::format("coordinating {} agent{} at {}", in_force().agents.size(),
                              in_force().agents.size() == 1 ? "" : "s", router_.endpoint().text()));
    RunOutcome outcome = conduct();
    proto::handing_in() = true;
    collect(outcome);
    router_.close_log();
    const record::Summary summary = record::write_results(folder_, history_, outcome.status);
    dismiss();
    if (router_.dropped() > 0) {
      proto::notice(fmt::format("warning: the coordinator dropped {} bad messages", router_.dropped()));
    }
    return {.folder = folder_, .outcome = outcome, .summary = summary};
  }

 private:
  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  [[nodiscard]] bool interrupted() const { return options_.interrupted && options_.interrupted(); }
  [[nodiscard]] proto::Seconds tick_length() const {
    return proto::Seconds(in_force().network.timeout / proto::ticks_per_timeout);
  }

  /// True if there is news of the agents, or a round has passed.
  bool turn() {
    router_.wait(std::min(next_tick_, next_round_) - proto::now());
    const bool changed = dispatcher_.serve();
    const proto::Instant now = proto::now();
    if (now >= next_tick_) {
      next_tick_ = now + tick_length();
      dispatcher_.tick();
      router_.flush_log();
    }
    if (now < next_round_) {
      return changed;
    }
    const proto::Seconds round = proto::round_length(in_force());
    next_round_ = now + round;
    directory_.advance(round);
    stall_.advance(in_force(), directory_, round);
    read_last_words();
    return true;
  }

  RunOutcome conduct() {
    ProgressLine progress(in_force().steps);
    std::optional<RunOutcome> outcome;
    while (!outcome && !interrupted()) {
      if (turn()) {
        const bool starting = directory_.start_if_ready();
        keep_files();
        if (starting) {
          dispatcher_.call_all();
          warn_of_late_start();
        }
        dispatcher_.note_outsiders();
        outcome = judge(in_force(), directory_, stall_);
        explain_wait();
      }
      if (directory_.clock() && (progress.due() || outcome)) {
        progress.show(dispatcher_.status());
      }
    }
    return outcome.value_or(RunOutcome{.status = record::RunStatus::interrupted, .reason = {}});
  }

  /// Waits for the journals of all agents that can still be expected to hand them in.
  void collect(RunOutcome& outcome) {
    dispatcher_.close(outcome.reason);
    const bool completed = outcome.status == record::RunStatus::completed;
    await_all([&](model::AgentId id) { return dispatcher_.collected(id); },
              [&] {
                return completed && !interrupted() ? proto::Seconds(in_force().network.patience)
                                                   : proto::parting_wait(in_force());
              });
    std::vector<std::string> lacking;
    for (model::AgentId id = 0; id < in_force().agents.size(); ++id) {
      if (const Member& member = directory_.members()[id];
          directory_.clock() && (member.known() || !member.outside) && !dispatcher_.has_journal(id)) {
        lacking.push_back(in_force().agents[id].name);
      }
    }
    if (!lacking.empty()) {
      const std::string reason = fmt::format("the journal of {} did not arrive", proto::listed(lacking));
      if (completed) {
        outcome = {.status = record::RunStatus::failed, .reason = reason};
      }
      proto::notice("warning: " + reason +
                    "; the tables hold the others. If its logs can be had, gather all in one folder and "
                    "rebuild them with `dempc log`");
    }
  }

  void dismiss() {
    dispatcher_.dismiss();
    await_all(
        [&](model::AgentId id) { return directory_.members()[id].presence.stage() == pb::Presence::GONE; },
        [&] { return proto::parting_wait(in_force()); });
  }

  /// Serves until each agent is `done` or has been silent for `limit`. One that is heard but does not obey
  /// gets the run's patience.
  template <typename Done, typename Limit>
  void await_all(Done done, Limit limit) {
    const proto::Seconds end = directory_.age() + proto::Seconds(in_force().network.patience);
    const auto waiting = [&] {
      for (model::AgentId id = 0; id < in_force().agents.size(); ++id) {
        const Member& member = directory_.members()[id];
        const bool sending = member.closed() && !dispatcher_.collected(id);
        if (!done(id) && (member.known() || !member.outside) && member.silence <= limit() &&
            (sending || directory_.age() <= end)) {
          return true;
        }
      }
      return false;
    };
    while (waiting()) {
      if (turn()) {
        keep_files();
      }
    }
  }

  /// An agent that ended unheard, or the launcher that gave up on it, has left word in a shared folder.
  void read_last_words() {
    for (model::AgentId id = 0; id < in_force().agents.size(); ++id) {
      const Member& member = directory_.members()[id];
      if (member.silence <= proto::round_length(in_force()) ||
          (member.closed() && !member.ended(pb::Presence::LEFT))) {
        continue;
      }
      const auto stored = record::read_membership(folder_, in_force().agents[id].name);
      if (stored && is_last_word(*stored, member)) {
        pb::Presence presence = stored->presence();
        presence.set_stage(pb::Presence::GONE);
        directory_.take_note(id, presence);
      }
    }
  }

  [[nodiscard]] bool is_last_word(const pb::Membership& stored, const Member& member) const {
    const pb::Presence& word = stored.presence();
    const bool same_process =
        word.token() == member.presence.token() && word.life() >= member.presence.life();
    return word.stage() >= pb::Presence::CLOSED &&
           (member.known() ? same_process : stored.abandoned() || word.run() == directory_.run());
  }

  void keep_files() {
    if (!directory_.clock()) {
      return;
    }
    if (!start_stored_) {
      store();
    }
    fleet_file_.update(directory_);
  }

  void store() {
    pb::Membership membership;
    membership.mutable_presence()->set_run(directory_.run());
    membership.mutable_presence()->set_endpoint(router_.endpoint().text());
    *membership.mutable_muster() = membership_;
    if (const auto& clock = directory_.clock()) {
      membership.set_start_unix_ns(clock->start_unix_ns());
      start_stored_ = true;
    }
    record::write_membership(folder_, proto::coordinator_holder, membership);
  }

  void warn_of_late_start() const {
    const double now = static_cast<double>(proto::unix_ns()) / 1e9;
    if (const double late = now - in_force().start.value_or(now);
        in_force().realtime && std::abs(late) > std::max(in_force().sample_time, 5.0)) {
      proto::notice(fmt::format(
          "warning: step 0 falls {:.0f} s {} 'start', so signals are read that far from the present time",
          std::abs(late), late > 0 ? "after" : "before"));
    }
  }

  void explain_wait() {
    const bool stalled = stall_.length() > proto::Seconds(0);
    if (!std::exchange(stalled_, stalled) && stalled) {
      proto::notice(fmt::format("waiting up to {:g} s for {} to return", in_force().network.patience,
                                proto::listed(unfinished_agents(directory_))));
    }
    if (directory_.clock() || !reminder_.due(directory_.age())) {
      return;
    }
    const auto missing = directory_.names([&](const Member& member) {
      return (!member.known() || member.closed() || directory_.silent(member)) &&
             !(member.outside && in_force().realtime);
    });
    const auto unready =
        directory_.names([](const Member& member) { return member.presence.stage() != pb::Presence::READY; });
    proto::notice(missing.empty()
                      ? fmt::format("waiting for {} to reach peers or plant", proto::listed(unready))
                      : fmt::format("waiting for {} to join", proto::listed(missing)));
  }

  const model::History& history_;
  const CoordinatorOptions& options_;
  RouterSocket router_;
  std::filesystem::path folder_;
  record::ProcessLock lock_;
  Directory directory_;
  pb::MusterState membership_;
  UpdateStore updates_;
  Dispatcher dispatcher_;
  FleetFile fleet_file_;
  Stall stall_;
  proto::Reminder reminder_;
  proto::Instant next_tick_;
  proto::Instant next_round_;
  bool start_stored_ = false;
  bool stalled_ = false;
};

}  // namespace

RunResult run_coordinator(model::History history, const CoordinatorOptions& options) {
  return CoordinatorProcess(history, options, record::new_run_name(history.first().name)).run();
}

}  // namespace dempc::coordinator
