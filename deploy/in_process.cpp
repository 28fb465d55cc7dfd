#include "deploy/in_process.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>

#include "agent/runtime/controller.hpp"
#include "agent/runtime/pacer.hpp"
#include "agent/safety/first_plans.hpp"
#include "coordinator/barrier.hpp"
#include "deploy/worker_pool.hpp"
#include "model/elimination_tree.hpp"
#include "proto/codec.hpp"
#include "proto/protocol.hpp"
#include "proto/shutdown.hpp"
#include "proto/tag.hpp"
#include "record/log_writer.hpp"

namespace dempc::deploy {
namespace {

/// With fewer agents, waking a thread takes longer than what it would do.
constexpr std::size_t fewest_for_threads = 32;
/// A group should fit in a core's cache, and each thread should have several, so that the load evens out.
constexpr std::size_t largest_group = 32;
constexpr std::size_t groups_per_thread = 8;

/// Plants are called from one thread, and a deadline is for all at once.
std::size_t threads_for(const model::Scenario& scenario, const InProcessOptions& options) {
  const bool needs_one_thread = !options.plants.empty() || scenario.realtime;
  if (needs_one_thread || scenario.agents.size() < fewest_for_threads) {
    return 1;
  }
  return std::clamp<std::size_t>(options.threads, 1, scenario.agents.size() / 2);
}

/// Every agent and the barrier, joined by queues that lose nothing. No time passes for them, so nobody
/// is ever lost; only `realtime` looks at the clock.
class InProcessFleet {
 public:
  InProcessFleet(const model::History& history, const InProcessOptions& options)
      : history_(history),
        scenario_(history.first()),
        options_(options),
        pacer_(scenario_.sample_time, scenario_.realtime),
        logging_(scenario_.log.enabled && !options.run_folder.empty()),
        threads_(threads_for(scenario_, options)),
        group_size_(threads_ == 1
                        ? scenario_.agents.size()
                        : std::clamp<std::size_t>(scenario_.agents.size() / (groups_per_thread * threads_), 1,
                                                  largest_group)),
        barrier_group_(group_of(scenario_.agents.size() - 1) + 1),
        models_(scenario_),
        log_(options.run_folder, record::LogKind::log, "coordinator", history, {.may_resume = false}),
        barrier_(history, 1, [this](pb::Message& message) { send_as_coordinator(message); }),
        controllers_(scenario_.agents.size()),
        workers_(
            barrier_group_ + 1, threads_,
            [this](std::size_t group, std::vector<Delivery>& deliveries) { work(group, deliveries); },
            [this] { interrupted(); }) {
    for (std::size_t group = 0; group < barrier_group_; ++group) {
      groups_.emplace_back(*this, group);
    }
    for_all([this](model::AgentId id) {
      const auto plant = options_.plants.find(id);
      controllers_[id].emplace(
          history_, models_, id, groups_[group_of(id)],
          agent::ControllerOptions{.run_folder = options_.run_folder,
                                   .plant = plant == options_.plants.end() ? nullptr : plant->second,
                                   .restartable = false,
                                   .quiet = options_.quiet,
                                   .step_began = &step_began_});
    });
  }

  record::RunStatus run() {
    start_ = Clock::now();
    for (step_ = 0; !all_finished(); ++step_) {
      if (!await_sample() || !take_step()) {
        proto::handing_in() = !options_.run_folder.empty();
        for_all([this](model::AgentId id) { controllers_[id]->stop(); });
        return record::RunStatus::interrupted;
      }
      flush_if_due();
      if (options_.on_step && !all_finished()) {
        options_.on_step(step_ + 1, stationary_cost());
      }
    }
    for_all([this](model::AgentId id) { controllers_[id].reset(); });
    return record::RunStatus::completed;
  }

  /// Takes the agents as far as their first slot, or through the `whole` of the first step.
  void open(bool whole) {
    withholds_releases_ = !whole;
    take_step();
  }

 private:
  using Clock = std::chrono::steady_clock;

  /// Neighbouring agents. All that follows among them from one message is delivered before the next, while
  /// those agents are in the cache.
  class Group final : public agent::Transport {
   public:
    Group(InProcessFleet& fleet, std::size_t number) : fleet_(fleet), number_(number) {}

    void send(const pb::Message& message, std::string_view bytes) override {
      auto queued = std::make_shared<agent::QueuedMessage>();
      queued->message = message;
      queued->bytes = fleet_.logging_ ? proto::without_table(message, bytes) : "";
      if (message.receiver() == proto::coordinator_id) {
        outgoing.push_back({.group = fleet_.barrier_group_, .receiver = 0, .queued = std::move(queued)});
      } else if (message.has_receiver()) {
        address(static_cast<model::AgentId>(message.receiver()), std::move(queued));
      } else {
        for (const model::AgentId peer :
             fleet_.controllers_[static_cast<model::AgentId>(message.sender())]->peers()) {
          address(peer, queued);
        }
      }
    }
    bool out_of_time() override { return fleet_.is_late() || (fleet_.interrupted() && fleet_.overdue_); }
    [[nodiscard]] bool shares_logs_with(model::AgentId /*peer*/) const override { return true; }

    void deliver_all() {
      while (!inner.empty() && !fleet_.interrupted()) {
        Delivery next = std::move(inner.front());
        inner.pop_front();
        fleet_.deliver(next);
      }
    }

    std::deque<Delivery> inner;
    std::vector<Delivery> outgoing;

   private:
    void address(model::AgentId receiver, std::shared_ptr<agent::QueuedMessage> queued) {
      // Sweeps go first, so that a tree is walked depth first, while each subtree is in the cache. They
      // overtake nothing on their link, as orders and reports alternate there. The report that counts the
      // members comes before that alternation, and keeps its place; so do sweeps after a transition's
      // commits.
      const pb::Message& message = queued->message;
      const bool goes_first = message.has_sweep() && message.sweep().report().members() == 0 &&
                              message.tag().round() < proto::most_transition_rounds;
      Delivery delivery{
          .group = fleet_.group_of(receiver), .receiver = receiver, .queued = std::move(queued)};
      if (delivery.group != number_) {
        outgoing.push_back(std::move(delivery));
      } else if (goes_first) {
        inner.push_front(std::move(delivery));
      } else {
        inner.push_back(std::move(delivery));
      }
    }

    InProcessFleet& fleet_;
    std::size_t number_;
  };

  [[nodiscard]] std::size_t group_of(model::AgentId id) const { return id / group_size_; }

  [[nodiscard]] double elapsed() const { return proto::Seconds(Clock::now() - start_).count(); }

  /// It is asked for every message, so it reads the clock only in real time.
  [[nodiscard]] bool is_late() const { return scenario_.realtime && pacer_.is_late(step_, elapsed()); }

  /// Only the thread that runs the fleet asks its caller.
  bool interrupted() {
    if (std::this_thread::get_id() == thread_ && options_.interrupted && options_.interrupted()) {
      interrupted_ = true;
      overdue_ = grace_.is_over(true);
    }
    return interrupted_.load(std::memory_order_relaxed);
  }

  [[nodiscard]] bool all_finished() const {
    return std::ranges::all_of(controllers_, [](const auto& controller) { return controller->finished(); });
  }

  /// False if the run is interrupted.
  bool await_sample() {
    constexpr proto::Seconds longest_nap{0.02};  // so that an interruption is noticed at once
    while (!interrupted()) {
      const agent::Pacer::Next next = pacer_.next(step_, true, elapsed());
      if (next.action != agent::Pacer::Action::wait) {
        return true;
      }
      const bool has_inputs = std::ranges::count_if(options_.plants, [](const auto& entry) {
                                return entry.second->attend();
                              }) > 0;
      std::this_thread::sleep_for(std::min(proto::Seconds(next.until - elapsed()),
                                           has_inputs ? agent::Plant::attend_interval : longest_nap));
    }
    return false;
  }

  [[nodiscard]] bool may_begin(const agent::Controller& controller) const {
    return controller.between_steps() && controller.step() == step_ && !controller.pausing();
  }

  void begin_if_due(model::AgentId id) {
    if (may_begin(*controllers_[id]) && !interrupted()) {
      controllers_[id]->begin_step(is_late());
    }
  }

  /// Asks the plants in turn until all have measured, as one simulator may stand behind several of them.
  /// False if the run is interrupted.
  bool take_step() {
    const auto any = [this](auto holds) {
      return std::ranges::any_of(controllers_, [&](const auto& controller) { return holds(*controller); });
    };
    while (!interrupted() && any([this](const agent::Controller& one) { return may_begin(one); })) {
      step_began_ = Clock::now();
      for_all([this](model::AgentId id) { begin_if_due(id); });
    }
    if (!interrupted() && !withholds_releases_ &&
        any([](const agent::Controller& one) { return !one.between_steps() && !one.finished(); })) {
      throw std::logic_error("agents are waiting for each other in step " + std::to_string(step_));
    }
    return !interrupted();
  }

  /// For `dempc log --follow`, and against a kill.
  void flush_if_due() {
    constexpr std::chrono::milliseconds shortest_interval(250);
    constexpr std::chrono::milliseconds for_each_agent(2);
    if (Clock::now() - flushed_ >
        std::max<Clock::duration>(shortest_interval, for_each_agent * controllers_.size())) {
      for_all([this](model::AgentId id) { controllers_[id]->flush(); });
      log_.flush();
      flushed_ = Clock::now();
    }
  }

  /// Does that with each agent, and delivers all that follows.
  void for_all(std::function<void(model::AgentId)> action) {
    action_ = std::move(action);
    std::vector<Delivery> calls(barrier_group_);
    for (std::size_t group = 0; group < calls.size(); ++group) {
      calls[group].group = group;
    }
    workers_.run(std::move(calls));
  }

  void work(std::size_t number, std::vector<Delivery>& deliveries) {
    if (number == barrier_group_) {
      std::ranges::for_each(deliveries,
                            [this](const Delivery& delivery) { take_as_coordinator(*delivery.queued); });
      deliveries.clear();
      deliveries.swap(from_coordinator_);
      return;
    }
    Group& group = groups_[number];
    for (Delivery& delivery : deliveries) {
      if (delivery.queued) {
        group.inner.push_back(std::move(delivery));
        group.deliver_all();
        continue;
      }
      const model::AgentId end = std::min((number + 1) * group_size_, controllers_.size());
      for (model::AgentId id = number * group_size_; id < end; ++id) {
        action_(id);
        group.deliver_all();
      }
    }
    deliveries.clear();
    deliveries.swap(group.outgoing);
  }

  void deliver(Delivery& delivery) {
    if (is_late()) {
      std::ranges::for_each(controllers_, [](auto& controller) { controller->deadline(); });
    }
    agent::Controller& receiver = *controllers_[delivery.receiver];
    agent::QueuedMessage& queued = *delivery.queued;
    receiver.receive(queued.message.has_receiver() ? std::move(queued.message) : pb::Message(queued.message),
                     queued.bytes);
    if (scenario_.changes && receiver.outside()) {
      begin_if_due(delivery.receiver);
    }
  }

  void take_as_coordinator(const agent::QueuedMessage& queued) {
    log_.write(record::Channel::received, queued.bytes);
    clock_ = std::max(clock_, queued.message.clock());
    barrier_.receive(queued.message);
  }

  void send_as_coordinator(pb::Message& message) {
    if (withholds_releases_ && message.has_release()) {
      return;
    }
    message.set_clock(++clock_);
    const auto receiver = static_cast<model::AgentId>(message.receiver());
    auto queued = std::make_shared<agent::QueuedMessage>();
    queued->bytes = logging_ ? message.SerializeAsString() : "";
    queued->message = std::move(message);
    log_.write(record::Channel::sent, queued->bytes);
    if (threads_ > 1 && from_coordinator_.size() >= group_size_) {
      workers_.send_ahead(from_coordinator_);
    }
    from_coordinator_.push_back(
        {.group = group_of(receiver), .receiver = receiver, .queued = std::move(queued)});
  }

  [[nodiscard]] double stationary_cost() const {
    double cost = 0;
    for (const auto& controller : controllers_) {
      cost += controller->stationary_cost();
    }
    return cost;
  }

  const model::History& history_;  ///< takes no updates
  const model::Scenario& scenario_;
  const InProcessOptions& options_;
  agent::Pacer pacer_;
  bool logging_;
  std::size_t threads_;
  std::size_t group_size_;
  std::size_t barrier_group_;  ///< the one after the agents'
  model::LocalModels models_;
  record::LogWriter log_;
  coordinator::Barrier barrier_;
  std::deque<Group> groups_;
  std::vector<std::optional<agent::Controller>> controllers_;
  std::vector<Delivery> from_coordinator_;
  std::function<void(model::AgentId)> action_;
  std::uint64_t step_ = 0;
  std::uint64_t clock_ = 0;
  bool withholds_releases_ = false;
  std::thread::id thread_ = std::this_thread::get_id();
  std::atomic<bool> interrupted_ = false;
  std::atomic<bool> overdue_ = false;  ///< the interruption came so long ago that solves must stop
  proto::Grace grace_;
  Clock::time_point start_;
  Clock::time_point step_began_;
  Clock::time_point flushed_ = Clock::now();
  WorkerPool workers_;
};

/// See agent::refuse_bad_common_start.
bool start_depends_on_a_solve(const model::Scenario& scenario) {
  const model::Topology& topology = *scenario.topology;
  return scenario.negotiation.method == model::Method::central ||
         (topology.tree &&
          (std::ranges::any_of(topology.tree->nodes, &model::TreeNode::tree_has_pairs) ||
           !std::ranges::all_of(topology.agents, [](const auto& links) { return links.drivers.empty(); })));
}

}  // namespace

record::RunStatus run_in_process(const model::History& history, const InProcessOptions& options) {
  return InProcessFleet(history, options).run();
}

void find_first_plans(const model::Scenario& scenario) {
  // With no release from the barrier and no clock, the agents get no further than their first plans.
  model::Scenario opening = scenario;
  opening.realtime = false;
  opening.negotiation.sync = model::Sync::barrier;
  const model::History history(std::move(opening));
  InProcessOptions options;
  options.quiet = true;
  options.threads = available_cores();
  InProcessFleet(history, options).open(start_depends_on_a_solve(scenario));
  model::LocalModels models(scenario);
  for (model::AgentId id = 0; id < scenario.agents.size(); ++id) {
    if (!history.starts_inside(id)) {
      agent::check_first_plan(scenario, models, id);
    }
  }
}

}  // namespace dempc::deploy
