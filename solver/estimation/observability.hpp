#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/local_model.hpp"

namespace dempc::solver {

/// The states and estimated parameters that the agent's readings cannot tell, or cannot tell apart, however
/// its inputs move. `sample` holds the slots of its model at the start, and `bounds` are as for
/// KalmanFilter::correct.
std::vector<std::string> find_hidden(const model::Scenario& scenario, model::AgentId id,
                                     const model::LocalModel& model, std::span<const model::Column> sample,
                                     std::span<const double> bounds);

}  // namespace dempc::solver
