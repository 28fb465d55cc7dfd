#pragma once

#include <vector>

#include "model/expression/derivative.hpp"
#include "model/expression/discretise.hpp"
#include "model/expression/formula.hpp"

namespace dempc::model {

/// Writes one step of an integrator as expressions, so that it has derivatives like any other dynamics.
///
/// The explicit step is classical Runge-Kutta. The implicit one extrapolates the linearly implicit Euler
/// method, x+ = x + (I - h J)^-1 h f(x), from 1 to 5 parts of the step to infinitely many. That has order
/// five, damps the fastest modes fully, and needs no iteration.
class OdeStep {
 public:
  OdeStep(Graph& graph, const Ode& ode, bool implicit);

  /// The slots of the states.
  std::vector<NodeId> initial_states();

  /// The states `length` later, for a step that begins `elapsed` after the value of the time's slot.
  std::vector<NodeId> take(const std::vector<NodeId>& states, NodeId elapsed, NodeId length);

  /// Whether the implicit step's eliminations stay within the limit on their size.
  static bool can_be_implicit(Graph& graph, const Ode& ode);

 private:
  using States = std::vector<NodeId>;

  /// `roots` at those states, a `share` of the way through the step.
  States evaluate(std::span<const NodeId> roots, const States& states, double share);
  States moved_along(States base, Formula distance, const States& direction);
  States runge_kutta(const States& x);
  States extrapolated(const States& x);
  States euler_steps(States x, const States& slopes_by_state, int count);

  Graph* graph_;
  const Ode* ode_;
  bool implicit_;
  bool jumps_in_time_;
  std::vector<Entry> jacobian_;
  NodeId elapsed_ = 0;
  NodeId length_ = 0;
};

}  // namespace dempc::model
