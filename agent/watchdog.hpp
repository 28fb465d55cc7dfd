#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <tuple>
#include <vector>

#include "agent/agent_state.hpp"

namespace dempc::agent {

/// Looks at each step as it is applied, and warns of what would otherwise go wrong in silence.
class Watchdog {
 public:
  /// Notes in `step` whether the plan is infeasible, and warns when that begins and ends.
  void check_plan(AgentState& agent, pb::Step& step);
  /// Notes in `step` whether the agent fell short of the optimum without any fault: a solve failed the test
  /// of optimality, or the agent did not reach an agreed plan. Warns the first time.
  void check_optimality(AgentState& agent, pb::Step& step);
  /// Warns once of each hard limit that the closed loop breaks, and of an `ode` that is integrated badly
  /// here.
  void check_sample(const AgentState& agent, const pb::Step& step);

  /// As of the last step.
  [[nodiscard]] bool is_violating() const { return violating_ || !overruns_.empty(); }

 private:
  void check_totals(const AgentState& agent, const std::map<std::size_t, double>& overruns, pb::Step& step);
  void check_arrival(AgentState& agent, pb::Step& step);
  void check_limits(const AgentState& agent, const pb::Step& step);
  void check_integration(const AgentState& agent);

  std::map<std::size_t, double> overruns_;  ///< of the last agreement
  bool violating_ = false;
  bool convergence_warned_ = false;
  bool arrival_warned_ = false;
  bool integration_warned_ = false;
  std::set<std::tuple<std::size_t, bool, std::size_t>> breached_;  ///< by agent, whether a bound, and index
  std::vector<double> sizes_;                                      ///< of each state: the largest so far
  std::vector<double> next_;
  std::vector<double> finer_next_;
};

}  // namespace dempc::agent
