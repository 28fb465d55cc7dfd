#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/agent_state.hpp"
#include "agent/task.hpp"

namespace dempc::agent {

/// Which of its offers a member of a coalition proposes, and which came second.
struct Choice {
  std::size_t offer = 0;
  std::size_t runner_up = 0;
};

/// All that a method may see of its agent, and the moves that it may make. Only `commit` changes the plan
/// that the agent follows. A method goes through these moves in this order:
///
///   agent.begin_phase(goal);
///   while (agent.next_iteration()) {
///     agent.propose(agent.best_response(), slot);  // then hear the peers, and perhaps reject
///     co_await agent.commit(true);
///     agent.record_decision();
///   }
class Negotiator {
 public:
  explicit Negotiator(AgentState& agent);

  // What the agent knows.
  [[nodiscard]] const model::Scenario& scenario() const { return agent_.scenario(); }
  [[nodiscard]] const NeighbourhoodView& view() const { return agent_.view; }
  [[nodiscard]] const model::Topology& topology() const { return *view().topology(); }
  [[nodiscard]] std::size_t parties() const { return view().parties.size(); }
  [[nodiscard]] const Party& party(std::size_t index) const { return view().parties[index]; }
  [[nodiscard]] const Party& self() const { return party(0); }
  [[nodiscard]] const proto::Tag& now() const { return agent_.now; }
  [[nodiscard]] solver::Goal goal() const { return goal_; }
  /// Of the present iteration.
  [[nodiscard]] const pb::Decision& decision() const { return decision_; }
  /// Whether the agent or a peer proposed a plan in the last iteration.
  [[nodiscard]] bool stirred() const { return stirred_; }
  [[nodiscard]] model::Random random(Purpose purpose) const { return agent_.random(purpose); }

  // The course of a step.
  [[nodiscard]] std::span<const solver::Goal> goals() const { return solver::goals_of(scenario().terminal); }
  void begin_phase(solver::Goal goal);
  /// False when the phase is over: after its last iteration, or once the whole neighbourhood rests.
  bool next_iteration();
  /// An iteration in which the fleet solves as one. Its number may be one above the scenario's `iterations`.
  void begin_common_iteration(int number);
  /// An iteration of the hierarchy is one round; one of coalitions may be several.
  void begin_round(std::uint32_t round);
  /// Waits for the barrier, if there is one. `active` says that the agent may be able to improve.
  Exchange::Wait enter_slot(std::uint32_t slot, bool active) {
    return agent_.exchange.enter_slot(now().at(slot), active);
  }
  void leave_slot(std::uint32_t slot) { agent_.exchange.leave_slot(now().at(slot), topology().levels); }
  /// After a wait for a slot: whether the barrier has ended the phase instead.
  bool phase_stopped();

  // The agent's own problem.
  /// Whether solving again could give anything new.
  [[nodiscard]] bool unsettled() const;
  /// Whether a new plan could be committed: each peer that must consent can answer, or must give way.
  [[nodiscard]] bool free_to_move() const;
  /// A plan that beats the committed one, if the solver finds any.
  std::optional<model::Plan> best_response();
  /// The best response for all goals in turn, without regard to totals.
  std::optional<model::Plan> best_alone();
  /// The feasible plan nearest to `target`, if the solver finds any.
  std::optional<model::Plan> nearest(const model::Plan& target);
  /// See solver::Planner::violation. Without `among_peers`, constraints between agents do not count.
  [[nodiscard]] double violation(const model::Plan& plan, bool among_peers = true) const;

  /// The least change of an `objective` of that size that counts as one. See solver::Planner::tolerance.
  [[nodiscard]] double tolerance(double objective) const;
  [[nodiscard]] double cost_at_hand() const { return agent_.planner.cost_at_hand(); }
  /// How far each variable typically moves.
  const solver::Scales& scales() { return agent_.planner.scales(view().situation(), self().committed); }

  [[nodiscard]] const Shares& shares() const { return agent_.shares; }
  /// For a method's own solver: whether the step's deadline has passed. The second throws OutOfTime if so.
  bool out_of_time() { return agent_.outbox.out_of_time(); }
  void check_time();

  // Talking to peers.
  void send(std::size_t party, pb::Message& message, std::uint32_t slot) {
    agent_.exchange.send_to(party - 1, message, now().at(slot));
  }
  void publish(pb::Message& message, std::uint32_t slot) { agent_.exchange.publish(message, now().at(slot)); }
  void expect(std::size_t party, std::uint32_t slot) { agent_.exchange.expect(party - 1, now().at(slot)); }
  Exchange::Wait gather(std::uint32_t slot) { return agent_.exchange.gather(now().at(slot)); }
  /// The last message of this round that the agent has taken from the peer: its consent or, but
  /// for the hierarchy, anything before its commit.
  [[nodiscard]] const pb::Message* last_heard(std::size_t party) const;
  [[nodiscard]] bool has_right_of_way(std::size_t party) const;
  [[nodiscard]] bool missed_anyone() const { return agent_.exchange.missed_anyone(); }
  /// Takes a message that a wait has brought. For the Agent, not for methods.
  void hear(std::size_t party, pb::Message& message);

  // Deciding.
  /// Publishes the committed plan and, if there is one, a new plan that the agent would like to follow.
  void propose(std::optional<model::Plan> plan, std::uint32_t slot, const Choice& choice = {});
  /// As `propose`, for a plan that needs nobody's consent.
  void adopt(std::optional<model::Plan> plan);
  /// From now on, and after a crash, the agent keeps to these offsets as well as to its present ones.
  void narrow_shares(const model::Plan& offsets);
  /// Adopts the agreed plan and shares. `commit` must follow without a wait between.
  void agree(Agreement agreement);
  /// For the record of a method's own solver.
  void note_solves(solver::Outcome outcome, const solver::Effort& effort);
  void note_solve(solver::Outcome outcome, std::chrono::duration<float, std::micro> time) {
    note_solves(outcome, {.solve_us = {time.count()}});
  }
  void warn(const std::string& text) { agent_.outbox.warn(text); }
  /// Each notes the paper's J_i under all that has been proposed so far.
  void note_naive_cost() { decision_.set_naive(objective()); }
  void note_informed_cost() { decision_.set_informed(objective()); }
  /// The proposal will be dropped, because of that party.
  void reject(pb::Decision::Outcome outcome, std::size_t because_of);
  void set_next_level(std::uint32_t level) { decision_.set_next_level(level); }
  /// Whether the party ends this round with a commit. All do, unless a method says otherwise.
  void set_commits(std::size_t party, bool commits) { agent_.view.parties[party].commits = commits; }
  /// Commits the proposal unless it was rejected, and trades commits with the peers. Under early stop
  /// without a barrier, an agent that is `content` in a still neighbourhood then rests.
  Task commit(bool content);
  /// Ends the iteration. Its outcome is the gravest of its rounds'.
  void record_decision();

 private:
  [[nodiscard]] double objective() const { return view().objective(goal_, self().assumed()); }

  AgentState& agent_;
  solver::Goal goal_ = solver::Goal::stationary;
  pb::Decision decision_;
  pb::Decision::Outcome earlier_outcome_ = pb::Decision::KEPT;  ///< of this iteration's earlier rounds
  std::vector<pb::Message> last_heard_;
  bool stirred_ = false;
  bool stirring_ = false;  ///< as `stirred_`, of this iteration so far
};

}  // namespace dempc::agent
