#include "deploy/in_process.hpp"

#include <algorithm>
#include <chrono>
#include <deque>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>

#include "agent/controller.hpp"
#include "coordinator/barrier.hpp"
#include "model/elimination_tree.hpp"
#include "proto/codec.hpp"
#include "proto/protocol.hpp"
#include "proto/shutdown.hpp"
#include "record/log_writer.hpp"

namespace dempc::deploy {
namespace {

/// Every agent and the barrier, joined by queues that lose nothing. No time passes for them, so nobody
/// is ever lost; only `realtime` looks at the clock.
class InProcessFleet final : public agent::Transport {
 public:
  InProcessFleet(const model::Scenario& scenario, const InProcessOptions& options)
      : scenario_(scenario),
        options_(options),
        logging_(scenario.log.enabled && !options.run_folder.empty()),
        models_(scenario),
        log_(options.run_folder, record::LogKind::log, "coordinator", scenario, {.may_resume = false}),
        barrier_(scenario, 1, [this](pb::Message& message) { send_as_coordinator(message); }) {
    for (model::AgentId id = 0; id < scenario.agents.size(); ++id) {
      const auto plant = options.plants.find(id);
      controllers_.emplace_back(
          scenario, models_, id, *this,
          agent::ControllerOptions{.run_folder = options.run_folder,
                                   .plant = plant == options.plants.end() ? nullptr : plant->second,
                                   .restartable = false,
                                   .quiet = options.quiet,
                                   .step_began = &step_began_});
    }
  }

  record::RunStatus run() {
    start_ = Clock::now();
    for (step_ = 0; !controllers_.front().finished(); ++step_) {
      if (!await_sample() || !begin_step() || !negotiate()) {
        proto::handing_in() = !options_.run_folder.empty();
        std::ranges::for_each(controllers_, [](agent::Controller& controller) { controller.stop(); });
        return record::RunStatus::interrupted;
      }
      if (options_.on_step && !controllers_.front().finished()) {
        options_.on_step(step_ + 1, stationary_cost());
      }
    }
    return record::RunStatus::completed;
  }

  /// Takes the agents as far as their first slot, or through the `whole` first step.
  void open(bool whole) {
    if (begin_step() && whole) {
      negotiate();
    }
  }

  void send(const pb::Message& message, std::string_view bytes) override {
    // After the roll call, orders and their answers alternate on a link, so they overtake nothing there.
    // Taking them first goes through a tree by depth, while each subtree is in the cache.
    const bool urgent = message.has_sweep() && message.sweep().report().members() == 0;
    Letter& letter = urgent ? from_agents_.emplace_front() : from_agents_.emplace_back();
    letter.message = message;
    letter.bytes = logging_ ? proto::without_table(message, bytes) : "";
  }

  bool out_of_time() override { return is_late() || grace_.is_over(interrupted()); }
  [[nodiscard]] bool shares_logs_with(model::AgentId /*peer*/) const override { return true; }

 private:
  using Clock = std::chrono::steady_clock;

  struct Letter {
    pb::Message message;
    std::string bytes;  ///< for the logs
  };

  [[nodiscard]] Clock::time_point time_of(double share_of_sample) const {
    const std::chrono::duration<double> since((static_cast<double>(step_) + share_of_sample) *
                                              scenario_.sample_time);
    return start_ + std::chrono::duration_cast<Clock::duration>(since);
  }

  [[nodiscard]] bool is_late() const {
    return scenario_.realtime && Clock::now() >= time_of(proto::deadline_share);
  }
  [[nodiscard]] bool interrupted() const { return options_.interrupted && options_.interrupted(); }

  bool await_sample() {
    while (scenario_.realtime && Clock::now() < time_of(0) && !interrupted()) {
      const bool has_inputs = std::ranges::count_if(options_.plants, [](const auto& entry) {
                                return entry.second->attend();
                              }) > 0;
      const std::chrono::milliseconds longest_nap(has_inputs ? 2 : 20);
      std::this_thread::sleep_until(std::min(time_of(0), Clock::now() + longest_nap));
    }
    return !interrupted();
  }

  /// Asks the plants in turn, as one simulator may stand behind several of them.
  bool begin_step() {
    for (bool all_begun = false; !all_begun;) {
      all_begun = true;
      step_began_ = Clock::now();
      for (agent::Controller& controller : controllers_) {
        if (controller.between_steps() && controller.step() == step_) {
          all_begun = controller.begin_step(is_late()) && all_begun;
        }
        if (!deliver_from_agents()) {
          return false;
        }
      }
      if (interrupted()) {
        return false;
      }
    }
    return true;
  }

  /// False if the run is interrupted.
  bool deliver_from_agents() {
    while (!from_agents_.empty()) {
      if (interrupted()) {
        return false;
      }
      if (is_late()) {
        std::ranges::for_each(controllers_, &agent::Controller::deadline);
      }
      Letter letter = std::move(from_agents_.front());
      from_agents_.pop_front();
      deliver(letter);
    }
    return true;
  }

  /// All that follows from one release is delivered before the next, while those agents are in the cache.
  bool negotiate() {
    for (; !from_coordinator_.empty(); from_coordinator_.pop_front()) {
      deliver(from_coordinator_.front());
      if (!deliver_from_agents()) {
        return false;
      }
    }
    if (std::ranges::any_of(controllers_,
                            [](const auto& one) { return !one.between_steps() && !one.finished(); })) {
      throw std::logic_error("agents are waiting for each other in step " + std::to_string(step_));
    }
    constexpr std::chrono::milliseconds flush_interval(250);
    if (Clock::now() - flushed_ > flush_interval) {  // for `dempc log --follow`, and against a kill
      std::ranges::for_each(controllers_, &agent::Controller::flush);
      log_.flush();
      flushed_ = Clock::now();
    }
    return true;
  }

  void deliver(Letter& letter) {
    pb::Message& message = letter.message;
    if (!message.has_receiver()) {
      for (const model::AgentId peer : scenario_.agents[static_cast<std::size_t>(message.sender())].peers) {
        controllers_[peer].receive(message, letter.bytes);
      }
    } else if (message.receiver() == proto::coordinator_id) {
      log_.write(record::Channel::received, letter.bytes);
      clock_ = std::max(clock_, message.clock());
      barrier_.receive(message);
    } else {
      agent::Controller& receiver = controllers_[static_cast<std::size_t>(message.receiver())];
      receiver.receive(std::move(message), letter.bytes);
    }
  }

  void send_as_coordinator(pb::Message& message) {
    message.set_clock(++clock_);
    std::string bytes = message.SerializeAsString();
    log_.write(record::Channel::sent, bytes);
    from_coordinator_.push_back({.message = std::move(message), .bytes = std::move(bytes)});
  }

  [[nodiscard]] double stationary_cost() const {
    double cost = 0;
    for (const agent::Controller& controller : controllers_) {
      cost += controller.stationary_cost();
    }
    return cost;
  }

  const model::Scenario& scenario_;
  const InProcessOptions& options_;
  bool logging_;
  model::LocalModels models_;
  record::LogWriter log_;
  coordinator::Barrier barrier_;
  std::deque<agent::Controller> controllers_;
  std::deque<Letter> from_agents_;
  std::deque<Letter> from_coordinator_;
  std::uint64_t step_ = 0;
  std::uint64_t clock_ = 0;
  proto::Grace grace_;
  Clock::time_point start_;
  Clock::time_point step_began_;
  Clock::time_point flushed_ = Clock::now();
};

/// See agent::refuse_bad_common_start.
bool start_depends_on_a_solve(const model::Scenario& scenario) {
  return scenario.negotiation.method == model::Method::central ||
         (scenario.tree &&
          (std::ranges::any_of(scenario.tree->nodes, &model::TreeNode::tree_has_pairs) ||
           !std::ranges::all_of(scenario.agents, [](const auto& agent) { return agent.drivers.empty(); })));
}

}  // namespace

record::RunStatus run_in_process(const model::Scenario& scenario, const InProcessOptions& options) {
  return InProcessFleet(scenario, options).run();
}

void find_first_plans(const model::Scenario& scenario) {
  // With the barrier shut and no clock, the agents get no further than their first plans.
  model::Scenario opening = scenario;
  opening.realtime = false;
  opening.negotiation.sync = model::Sync::barrier;
  InProcessOptions options;
  options.quiet = true;
  InProcessFleet(opening, options).open(start_depends_on_a_solve(scenario));
}

}  // namespace dempc::deploy
