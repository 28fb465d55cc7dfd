#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "agent/agent_state.hpp"
#include "agent/methods/method.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// An agent's side of the muster, with which each step of a fleet that changes opens: it gives the
/// coordinator its standing, goes through any admission checks, and takes the step's topology.
/// proto/muster.proto has the messages.
class MembershipClient {
 public:
  explicit MembershipClient(AgentState& agent);

  [[nodiscard]] bool musters() const { return agent_.exchange.standing.has_value(); }
  /// Whether it knows all whose consent a new plan would need. If not, it keeps to the plan that it has.
  [[nodiscard]] bool is_sure() const { return sure_ && agent_.inside; }
  /// The coordinator has said that it is in the fleet no longer.
  [[nodiscard]] bool is_dismissed() const { return dismissed_; }
  /// It was let in at this step's muster.
  [[nodiscard]] bool has_entered() const { return entered_; }
  /// By the newest revision that it knows to be in force.
  [[nodiscard]] const model::AgentSpec& spec() const;

  void hold(const pb::Editions& revisions);
  /// After a restart.
  void resume(const pb::Checkpoint& checkpoint);
  /// Before the measurement. An agent that is outside starts anew in each step.
  void begin_step();
  /// `is_broken`: its plan broke a limit in the last step, which is then no reason to refuse an update.
  Task attend(Method& method, bool is_broken);
  /// It leaves, or takes its entry back for the `reason`.
  void step_out(const std::string& reason = "");

 private:
  void begin_to_muster();
  void report();
  [[nodiscard]] std::shared_ptr<const model::Topology> topology_of(const pb::Lineup& call) const;
  Task audition(const pb::Lineup& call, Method& method, bool is_broken);
  void settle(const pb::Lineup& call);
  void take(std::shared_ptr<const model::Topology> topology);
  void go_on_without_topology();
  void say_why(const std::string& reason);

  AgentState& agent_;
  std::size_t in_force_;
  bool sure_;
  bool dismissed_ = false;
  bool entered_ = false;
  int held_steps_ = 0;
  std::optional<std::uint64_t> last_topology_step_;  ///< the step of its last topology
  model::Plan fitted_;                               ///< in this step's last admission check
  std::size_t fitted_for_ = 0;                       ///< that one's revision
  std::string reason_;                               ///< for which it waits, as it last said
};

}  // namespace dempc::agent
