#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "agent/membership/admission_check.hpp"
#include "agent/methods/method.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// How an agent opens each step of a fleet that changes. It reports to the coordinator, goes through any
/// admission checks, and takes the step's topology. proto/muster.proto has the messages.
///
/// An update is a commit in two phases. Once all have found plans for it, each agent *prepares*: it moves to
/// a plan and to shares that keep the limits of both revisions. One that then hears no outcome is safe under
/// either.
class MembershipClient {
 public:
  MembershipClient(AgentState& agent, MethodContext& context, Method& method);

  /// Whether it asks the coordinator for each step's topology.
  [[nodiscard]] bool is_active() const { return agent_.exchange.standing.has_value(); }
  /// It was let in at the opening of this step.
  [[nodiscard]] bool has_entered() const { return entered_; }
  /// By the newest revision that it knows to be in force.
  [[nodiscard]] const model::AgentSpec& spec() const;

  void note_revisions(const pb::Editions& revisions);
  /// After a restart.
  void resume(const pb::Checkpoint& checkpoint);
  /// Before the measurement. An agent that is outside starts anew in each step.
  void begin_step();
  /// `is_violating`: its plan broke a limit in the last step, which is then no reason to refuse an update.
  Task open_step(bool is_violating);
  /// It leaves, or takes its entry back for the `reason`.
  void leave(const std::string& reason = "");

 private:
  /// What the last admission check of this step has found for the agent.
  struct Candidate {
    std::size_t revision = 0;
    model::Plan plan;
    Shares shares;
    bool is_solved_jointly = false;
  };

  void activate();
  void mark_stale();
  void report();
  [[nodiscard]] std::shared_ptr<const model::Topology> topology_of(const pb::Lineup& call) const;
  Task check_admission(const pb::Lineup& call, bool is_violating);
  Task prepare_update(const pb::Lineup& call);
  void settle(const pb::Lineup& call);
  bool take(const pb::Lineup& call);
  void take_candidate();
  void go_on_without_topology();
  void say_why(const std::string& reason);

  AgentState& agent_;
  MethodContext& context_;
  Method& method_;
  std::size_t in_force_;
  bool entered_ = false;
  int held_steps_ = 0;
  std::optional<std::uint64_t> last_topology_step_;
  std::optional<Candidate> candidate_;
  std::optional<Shares> unprepared_shares_;  ///< that it had before it prepared in this step
  std::string reason_;                       ///< for which it waits, as it last said
};

}  // namespace dempc::agent
