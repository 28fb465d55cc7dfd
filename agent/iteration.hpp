#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "agent/agent_state.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Where the agent is in a step, and the record of that iteration: a row of iterations.csv. A step has a
/// phase for each goal, a phase has iterations, and an iteration has rounds, each of which ends with commits.
class Iteration {
 public:
  explicit Iteration(AgentState& agent) : agent_(agent) {}

  [[nodiscard]] std::span<const solver::Goal> goals() const {
    return solver::goals_of(agent_.scenario().terminal);
  }
  [[nodiscard]] solver::Goal goal() const { return goal_; }
  [[nodiscard]] const proto::Tag& now() const { return agent_.now; }
  [[nodiscard]] const pb::Decision& decision() const { return decision_; }
  /// Whether the agent or a peer proposed a plan in the last iteration.
  [[nodiscard]] bool follows_a_move() const { return moved_before_; }

  void begin_phase(solver::Goal goal);
  /// False when the phase is over: after its last iteration, or once the whole neighbourhood rests.
  bool next();
  /// After a wait for a slot: whether the barrier has ended the phase instead.
  bool phase_stopped();
  /// An iteration in which the fleet solves as one, from its barrier slot on. Its number may be one above the
  /// scenario's `iterations`.
  Task begin_common(int number);
  /// For rounds at the opening of a step, which get no row.
  void begin_unrecorded();
  /// Writes the row. Its outcome is the gravest of its rounds'.
  void end();

  void begin_round(std::uint32_t round);
  /// Whether the party ends this round with a commit. All do, unless a method says otherwise.
  void set_commits(std::size_t party, bool commits) { agent_.view.parties[party].commits = commits; }
  /// For the gate: trades commits with the peers. Under early stop without a barrier, an agent that is
  /// `content` in a still neighbourhood then rests.
  Exchange::Wait end_round(bool content);

  /// Each notes the paper's J_i under all that has been proposed so far.
  void note_naive_cost() { decision_.set_naive(objective()); }
  void note_informed_cost() { decision_.set_informed(objective()); }
  void note_status(solver::Outcome outcome);
  /// For a method's own solver.
  /// See AgentState::is_converged.
  void note_convergence(bool is_converged) { agent_.is_converged = is_converged; }
  void note_solves(solver::Outcome outcome, const solver::Effort& effort);
  void set_next_level(std::uint32_t level) { decision_.set_next_level(level); }
  // For the gate.
  void note_proposal(bool has_plan);
  void note_rejection(pb::Decision::Outcome outcome, std::size_t because_of);
  /// Forgets the rejections of earlier rounds, which were only steps on the way.
  void note_arrival();

 private:
  void begin_record();
  [[nodiscard]] double objective() const {
    return agent_.view.objective(goal_, agent_.view.self().assumed());
  }

  AgentState& agent_;
  solver::Goal goal_ = solver::Goal::stationary;
  bool is_common_ = false;
  pb::Decision decision_;
  pb::Decision::Outcome earlier_outcome_ = pb::Decision::KEPT;  ///< of this iteration's earlier rounds
  bool moved_before_ = false;
  bool moved_ = false;  ///< the same of this iteration so far
};

}  // namespace dempc::agent
