#pragma once

#include <optional>

#include "agent/iteration.hpp"
#include "agent/safety/gate.hpp"

namespace dempc::agent {

/// The agent's own optimal control problem, against the plans of its peers, for the goal of the present
/// phase. A call that solves throws OutOfTime at the step's deadline.
class LocalProblem {
 public:
  LocalProblem(AgentState& agent, Iteration& iteration, const Gate& gate)
      : agent_(agent), iteration_(iteration), gate_(gate) {}

  /// Whether solving again could give anything new.
  [[nodiscard]] bool unsettled() const;
  /// A plan that beats the committed one, if the agent may move and the solver finds any.
  std::optional<model::Plan> best_response();
  /// The best response for all goals in turn, without regard to totals.
  std::optional<model::Plan> best_alone();
  /// The feasible plan nearest to `target`, if the solver finds any.
  std::optional<model::Plan> nearest(const model::Plan& target);
  /// The same in another situation. The plan's end may move in any phase.
  std::optional<model::Plan> nearest(const model::Situation& situation, const model::Plan& target,
                                     const solver::Closeness& closeness);
  /// See solver::Planner::violation.
  [[nodiscard]] double violation(const model::Situation& situation, const model::Plan& plan) const {
    return agent_.planner.violation(situation, plan);
  }

  /// The least change of an `objective` of that size that counts as one. See solver::Planner::tolerance.
  [[nodiscard]] double tolerance(double objective) const;
  [[nodiscard]] double cost_at_hand() const { return agent_.planner.cost_at_hand(); }
  [[nodiscard]] bool is_converged() const { return agent_.planner.is_converged(); }
  /// How far each variable typically moves.
  const solver::Scales& scales() { return agent_.planner.scales(agent_.view.situation(), committed()); }
  const solver::Scales& last_scales() {
    return agent_.planner.last_scales(agent_.view.situation(), committed());
  }
  void adopt_scales(const model::Plan& plan, const solver::Scales& fitted) {
    agent_.planner.adopt_scales(agent_.view.situation(), plan, fitted);
  }
  [[nodiscard]] model::Random random(Purpose purpose) const { return agent_.random(purpose); }

  /// For a method's own solver: whether the step's deadline has passed. The second throws OutOfTime if so.
  bool out_of_time() { return agent_.outbox.out_of_time(); }
  void check_time();

 private:
  [[nodiscard]] const model::Plan& committed() const { return agent_.view.self().committed; }
  std::optional<model::Plan> improve(solver::Goal goal, const model::Plan& present);

  AgentState& agent_;
  Iteration& iteration_;
  const Gate& gate_;
};

}  // namespace dempc::agent
