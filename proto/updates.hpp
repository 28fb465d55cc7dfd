#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/scenario.hpp"
#include "proto/negotiation.pb.h"

namespace dempc::proto {

/// Why `updates` do not fit the agent, if they do not.
std::optional<std::string> fault_of(const model::Scenario& scenario, model::AgentId agent,
                                    const pb::Updates& updates);

/// Adds `fresh` to the updates in force. A forecast replaces the earlier one from its first time on, and
/// what lies wholly before `now` is forgotten.
void merge_updates(pb::Updates& in_force, const pb::Updates& fresh, double now);

/// The agent's parameters, as AgentSpec::parameters, with the updated values in their place.
std::vector<double> updated_parameters(const model::Scenario& scenario, model::AgentId agent,
                                       const pb::Updates& updates);

/// The scenario's `actual` parameters, and the true values of the estimated ones, as updates.
pb::Updates actual_updates(const model::Scenario& scenario, model::AgentId agent);

/// Writes the agent's given value s (see Scenario::given_values) at times[k] to values[s * times.size() + k].
/// A forecast counts from its first time on.
void sample_signals(const model::Scenario& scenario, model::AgentId agent, const pb::Updates& updates,
                    std::span<const double> times, std::vector<double>& values);

}  // namespace dempc::proto
