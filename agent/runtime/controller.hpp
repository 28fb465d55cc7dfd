#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string_view>

#include "agent/runtime/plant.hpp"
#include "model/history.hpp"
#include "model/local_model.hpp"
#include "proto/message.pb.h"

namespace dempc::agent {

/// How a controller reaches the world.
class Transport {
 public:
  Transport() = default;
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport() = default;

  /// To its receiver, or without one to all peers. `bytes` is the message.
  virtual void send(const pb::Message& message, std::string_view bytes) = 0;

  /// Asked in each solver iteration. Yes stops the solver and counts as the step's deadline. It may call
  /// Controller::keep_alive, and nothing else.
  virtual bool out_of_time() { return false; }

  /// Whether a peer writes its log in the same folder, so that its plans need not be stored again.
  [[nodiscard]] virtual bool shares_logs_with(model::AgentId /*peer*/) const { return false; }
};

struct ControllerOptions {
  std::filesystem::path run_folder;  ///< for the log and the journal; empty writes nothing
  Plant* plant = nullptr;            ///< null: the agent simulates its own
  /// Resumes from the journal if there is one, and flushes it in each step.
  bool restartable = true;
  bool has_run_before = true;  ///< false spares the search for a journal
  bool quiet = false;          ///< prints no warnings
  /// Agents that take turns in one thread time their steps from this common start, and not their own.
  const std::chrono::steady_clock::time_point* step_began = nullptr;
};

/// One agent with its plant, log and journal: all of an agent process but its sockets and timers. If the
/// run folder holds the agent's journal, it resumes from there.
///
///   while (!controller.finished()) {
///     if (controller.between_steps() && step_is_due && controller.begin_step()) continue;
///     // wait; then call receive(), and tick() and deadline() when they are due
///   }
///
/// Any call may throw model::InputError if the agent has no feasible first plan.
class Controller {
 public:
  Controller(const model::History& history, model::LocalModels& models, model::AgentId id,
             Transport& transport, const ControllerOptions& options);
  Controller(const Controller&) = delete;
  Controller& operator=(const Controller&) = delete;
  ~Controller();

  /// Measures and starts to negotiate; at step `steps`, records the final state and finishes. False if the
  /// plant has no measurement yet. With `late` the step's deadline has passed, and the plan is just applied.
  bool begin_step(bool late = false);

  /// Logs a message from an authenticated sender and, unless it is a `service`, acts on it. One that is
  /// malformed, stale or not finite is dropped and counted. `bytes` is the message.
  void receive(pb::Message message, std::string_view bytes);
  /// Counts a message that the transport refused.
  void count_dropped();
  /// Stamps, logs and sends a `service` message to the coordinator.
  void send_service(pb::Message& message);

  /// Call every `network.timeout` / proto::ticks_per_timeout once the fleet has started, after all waiting
  /// messages, and never twice to catch up. It also flushes the log.
  void tick();
  /// Repeats the last heartbeats, to be heard during a long solve.
  void keep_alive();
  /// Hands the log and the journal to the operating system.
  void flush();
  /// The history has gained a revision, or the outcome of one.
  void follow_revisions();
  /// Ends the negotiation and applies the committed plan. Does nothing between steps.
  void deadline();
  /// Records the present state as the last, and finishes. An agent that stops `alone` leaves a run that goes
  /// on.
  void stop(bool alone = false);

  [[nodiscard]] std::uint64_t step() const;
  /// The own stage cost at the agreed stationary point.
  [[nodiscard]] double stationary_cost() const;
  [[nodiscard]] bool between_steps() const;
  [[nodiscard]] bool finished() const;
  [[nodiscard]] bool resumed() const;
  // As Agent's.
  [[nodiscard]] bool outside() const;
  [[nodiscard]] bool pausing() const;
  [[nodiscard]] const std::vector<model::AgentId>& peers() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace dempc::agent
