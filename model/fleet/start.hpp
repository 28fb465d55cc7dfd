#pragma once

#include <vector>

#include "model/language/budget.hpp"
#include "model/scenario.hpp"

namespace dempc::model {

/// A variable's bounds at time 0.
struct Range {
  double lower = 0;
  double upper = 0;
};

/// Refuses crossed bounds, initial states that break a bound or a constraint, and costs or dynamics that
/// are not finite at the start. Returns the range of each agent's variables. In a fleet that is `under_way`
/// the initial states need keep no limits.
std::vector<std::vector<Range>> check_initial_states(const Scenario& scenario, bool under_way,
                                                     Budget& budget);

}  // namespace dempc::model
