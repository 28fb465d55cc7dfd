#include "deploy/launcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <deque>
#include <numeric>
#include <utility>

#include "deploy/child.hpp"
#include "deploy/launch_commands.hpp"
#include "deploy/start_check.hpp"
#include "proto/notice.hpp"
#include "proto/shutdown.hpp"
#include "record/file.hpp"
#include "record/log_reader.hpp"
#include "record/membership.hpp"
#include "record/revisions.hpp"
#include "record/summary.hpp"

namespace dempc::deploy {
namespace {

constexpr int bad_input_code = 2;
/// For the coordinator's order to stop to reach the agents. After it they get a signal too.
constexpr proto::Seconds time_to_obey{0.4};

struct Supervised {
  Supervised(std::string process_name, std::vector<std::string> command)
      : name(std::move(process_name)), child(std::move(command)) {}

  std::string name;
  Child child;
  int restarts = 0;
  Exit exit;
  bool has_left = false;  ///< the fleet, in good order
  bool returns = false;   ///< an update has brought it back, so it is started again once it has left
};

class Supervisor {
 public:
  Supervisor(model::History history, const RunOptions& options, std::filesystem::path folder)
      : history_(std::move(history)), options_(options), folder_(std::move(folder)) {}

  void start_coordinator(const proto::Endpoint& bind) {
    coordinator_endpoint_ = bind;
    coordinator_ = &start(proto::coordinator_holder, coordinator_command_line(folder_, options_, bind));
  }

  void start_agents(const Share& share) {
    for (std::size_t index = 0; index < share.agents.size(); ++index) {
      start(history_.in_force().agents[share.agents[index]].name,
            agent_command_line(history_.in_force(), folder_, options_, share, index));
      if (is_interrupted()) {
        return;
      }
    }
  }

  LaunchResult supervise() {
    while (std::ranges::any_of(processes_, [](const Supervised& process) { return process.child.alive(); })) {
      await_children();
      if (is_interrupted() && !std::exchange(interrupted_, true)) {
        stop_fleet();
      }
      for (Supervised& process : processes_) {
        if (const auto exit = process.child.reap()) {
          process.exit = *exit;
          take_exit(process);
        }
        if (process.has_left && process.returns && !is_stopping()) {
          process.has_left = process.returns = false;
          process.child.start();
        }
      }
      if (coordinator_ != nullptr) {
        follow_updates();
      }
      if (terminate_at_ && proto::now() > *terminate_at_) {
        terminate_at_.reset();
        signal_all(SIGTERM);  // an agent hears no orders while it solves or builds its model
      }
      if (kill_at_ && proto::now() > *kill_at_) {
        signal_all(SIGKILL);
      }
    }
    return launch_result();
  }

 private:
  Supervised& start(const std::string& name, std::vector<std::string> command) {
    Supervised& process = processes_.emplace_back(name, std::move(command));
    process.child.start();
    return process;
  }

  /// The launcher of a whole fleet starts the agents that an update brings, or brings back.
  void follow_updates() try {
    const std::size_t decided = record::stored_sequence(folder_) / 2;
    if (decided <= decided_updates_) {
      return;
    }
    decided_updates_ = decided;
    const model::History before = std::exchange(history_, record::history_of_run(folder_));
    for (model::AgentId id = 0; id < history_.in_force().agents.size() && !is_stopping(); ++id) {
      const model::AgentSpec& agent = history_.in_force().agents[id];
      const auto known = std::ranges::find(processes_, agent.name, &Supervised::name);
      if (agent.leaves <= history_.in_force_since()) {
        continue;
      }
      if (known == processes_.end()) {
        start(agent.name,
              agent_command_line(
                  history_.in_force(), folder_, options_,
                  {.agents = {id}, .coordinator = coordinator_endpoint_, .bind = {}, .advertise = {}}, 0));
      } else {
        known->returns = known->has_left || before.in_force().agents[id].leaves == 0;
      }
    }
  } catch (const std::runtime_error& error) {
    record::warn(error.what());
  }

  void signal_all(int number) const {
    for (const Supervised& process : processes_) {
      process.child.signal(number);
    }
  }

  [[nodiscard]] bool is_interrupted() const { return options_.interrupted && options_.interrupted(); }
  [[nodiscard]] bool is_stopping() const { return interrupted_ || kill_at_.has_value(); }
  [[nodiscard]] bool has_results() const { return record::recorded_status(folder_).has_value(); }

  void stop_fleet() {
    if (coordinator_ != nullptr && coordinator_->child.alive()) {
      signal_all(SIGCONT);
      coordinator_->child.signal(SIGTERM);
      terminate_at_ = proto::now() + time_to_obey;
    } else {
      stop_agents();
    }
  }

  void stop_agents() {
    signal_all(SIGTERM);
    signal_all(SIGCONT);
    // Agents of a share may have their journals to send.
    kill_at_ = proto::now() + (2 * proto::parting_wait(history_.first())) +
               proto::Seconds(coordinator_ == nullptr ? history_.first().network.patience : 0);
  }

  void take_exit(Supervised& process) {
    const bool crashed =
        process.exit.signal != 0 || (process.exit.code != 0 && process.exit.code != bad_input_code);
    const bool over = is_stopping() || has_results();
    // Agents outlive a crashed coordinator only if the fleet had started, which is when fleet.json is
    // written.
    const auto agents_go_on = [&] { return crashed && !over && exists(folder_ / "fleet.json"); };
    if (crashed && !over && process.restarts < history_.first().network.restarts) {
      proto::notice(fmt::format("{} {}; restarting it ({} of {})", process.name, process.exit.text(),
                                ++process.restarts, history_.first().network.restarts));
      process.child.start();
    } else if (&process == coordinator_ && !agents_go_on()) {
      stop_agents();
    } else if (!over) {
      abandon(process, crashed);
    }
  }

  /// Leaves word in the run folder, so that a coordinator that shares it does not wait for the process.
  void abandon(Supervised& process, bool crashed) {
    pb::Membership membership = record::read_membership(folder_, process.name).value_or(pb::Membership());
    pb::Presence& presence = *membership.mutable_presence();
    if (!crashed && presence.stage() >= pb::Presence::CLOSED && presence.ending() == pb::Presence::ORDERED) {
      process.has_left = presence.outside();
      if (!process.has_left) {
        signal_all(SIGCONT);  // it ended with the run, and a suspended process must not hold that up for ever
      }
      return;
    }
    if (crashed || presence.reason().empty()) {
      const bool stopped = process.exit.signal == 0 && process.exit.code == 0;
      presence.set_reason(
          stopped ? "it was stopped"
                  : fmt::format("it {}{}", process.exit.text(), crashed ? " and has no restarts left" : ""));
      presence.set_ending(process.exit.code == bad_input_code ? pb::Presence::UNFIT : pb::Presence::FAILED);
    }
    if (presence.ending() == pb::Presence::FAILED) {
      proto::notice(fmt::format("going on without {}: {}", process.name, presence.reason()));
    }
    failures_.push_back(fmt::format("{} failed: {}", process.name, presence.reason()));
    presence.set_name(process.name);
    presence.set_stage(pb::Presence::GONE);
    membership.set_abandoned(true);
    record::write_membership(folder_, process.name, membership);
    if (std::ranges::count_if(processes_, [](const Supervised& one) { return one.child.alive(); }) == 1) {
      signal_all(SIGCONT);
    }
  }

  [[nodiscard]] LaunchResult launch_result() const {
    LaunchResult result{.folder = folder_, .outcome = {}, .summary = {}};
    coordinator::RunOutcome& outcome = result.outcome;
    outcome.bad_input = std::ranges::any_of(
        processes_, [](const Supervised& process) { return process.exit.code == bad_input_code; });
    if (const auto recorded = record::recorded_status(folder_); recorded && coordinator_ != nullptr) {
      outcome.status = *recorded;
      result.reported = coordinator_->exit.signal == 0;
      return result;
    }
    if (!interrupted_ && (coordinator_ != nullptr || !failures_.empty() || outcome.bad_input)) {
      outcome.status = record::RunStatus::failed;
      outcome.reason = failures_.empty() ? "a process could not start" : proto::listed(failures_);
    } else if (interrupted_ || !all_completed()) {
      outcome.status = record::RunStatus::interrupted;
    }
    if (coordinator_ != nullptr) {
      result.summary = record::write_results(folder_, record::history_of_run(folder_), outcome.status);
    }
    return result;
  }

  [[nodiscard]] bool all_completed() const {
    return std::ranges::all_of(processes_, [&](const Supervised& process) {
      const auto membership = record::read_membership(folder_, process.name);
      return membership && membership->presence().completed();
    });
  }

  model::History history_;
  proto::Endpoint coordinator_endpoint_;
  const RunOptions& options_;
  std::filesystem::path folder_;
  std::deque<Supervised> processes_;
  Supervised* coordinator_ = nullptr;
  std::vector<std::string> failures_;
  std::optional<proto::Instant> terminate_at_;
  std::optional<proto::Instant> kill_at_;
  std::size_t decided_updates_ = 0;
  bool interrupted_ = false;
};

}  // namespace

LaunchResult launch(const model::History& history, const RunOptions& options,
                    const std::optional<Share>& share) {
  if (share) {
    check_share(history.in_force(), options, *share);
    if (!history.has_updates()) {
      check_start_aloud(history.in_force());
    }
    proto::handing_in() = true;
    Supervisor supervisor(history, options, record::join_run_folder(history, options.out));
    supervisor.start_agents(*share);
    return supervisor.supervise();
  }
  const ReservedPort port;
  Share all{.agents = std::vector<model::AgentId>(history.in_force().agents.size()),
            .coordinator = port.endpoint(),
            .bind = {},
            .advertise = {}};
  std::iota(all.agents.begin(), all.agents.end(), 0);
  (void)options.security.keys_of(proto::coordinator_holder);
  check_share(history.in_force(), options, all);
  check_start_aloud(history.in_force());
  proto::handing_in() = true;
  Supervisor supervisor(history, options, record::create_run_folder(history, options.out));
  supervisor.start_coordinator(port.endpoint());
  supervisor.start_agents(all);
  return supervisor.supervise();
}

}  // namespace dempc::deploy
