#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "agent/membership/membership_client.hpp"
#include "agent/methods/method.hpp"

#include "agent/observer.hpp"
#include "agent/outbox.hpp"
#include "agent/task.hpp"
#include "agent/watchdog.hpp"
#include "model/history.hpp"

namespace dempc::agent {

/// One agent as a state machine with no socket, clock or thread: messages and events go in, and all that
/// follows comes out through the Outbox before the call returns. The same inputs give the same outputs.
/// The agent process, the in-process run, replay and the fault tests all drive this class.
class Agent {
 public:
  Agent(const model::History& history, model::LocalModels& models, model::AgentId id, Outbox& outbox);
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;
  ~Agent() = default;

  /// False if the message is dropped as malformed or stale.
  bool receive(pb::Message&& message);
  void handle(const pb::Event& event);
  /// Repeats the heartbeats. It changes nothing, so the outbox may call it during a solve.
  void keep_alive() { self_.exchange.announce(); }

  [[nodiscard]] double stationary_cost() const { return self_.exchange.reported_cost(); }
  [[nodiscard]] std::uint64_t step() const { return self_.now.step; }
  [[nodiscard]] bool between_steps() const { return !finished_ && !task_; }
  [[nodiscard]] bool finished() const { return finished_; }
  /// It has not entered the fleet yet, or has left it.
  [[nodiscard]] bool outside() const { return !self_.is_inside(); }
  /// The next measurement ends its part in the run.
  [[nodiscard]] bool at_its_end() const;
  [[nodiscard]] const std::vector<model::AgentId>& peers() const { return self_.exchange.peers(); }
  /// Without a clock to set the pace, an agent that may be cut off takes one step in a tick. At full speed it
  /// would reach the end of the run before its links were mended. One that is outside waits until the fleet
  /// reaches a step in which it is due.
  [[nodiscard]] bool pausing() const;

 private:
  void resume(const pb::Checkpoint& checkpoint);
  void begin_step(const pb::Measurement& measurement);
  void take_updates(const pb::Updates& updates);
  Task negotiate();
  Task trade_plans();
  void proceed();
  void close_step(bool cut_short);
  void apply_input();
  void finish();
  void describe_plan();
  void describe_drivers();
  void describe_prices();
  [[nodiscard]] const model::Model& own_model() const {
    return self_.scenario().model_of(self_.view.self().id);
  }
  [[nodiscard]] bool left_behind() const;
  [[nodiscard]] bool run_is_over() const;
  /// Its plan is about to be replaced by a solve for all, so a repair before that would be wasted.
  [[nodiscard]] bool repairs_last() const {
    return method_->restores_feasibility() && !self_.scenario().separable;
  }

  AgentState self_;
  MethodContext context_;
  std::unique_ptr<Method> method_;
  MembershipClient membership_;
  Observer observer_;
  Watchdog watchdog_;
  std::optional<Task> task_;
  pb::Step record_;  ///< of the present step
  bool finished_ = false;
  bool restarted_ = false;  ///< an earlier life may have negotiated in this step
  bool ticked_ = true;      ///< since the last step
};

}  // namespace dempc::agent
