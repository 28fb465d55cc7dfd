#pragma once

#include <span>
#include <vector>

#include "model/expression/discretise.hpp"
#include "model/fleet/equations.hpp"
#include "model/fleet/start.hpp"

namespace dempc::model {

/// Sets each `ode` model's integration to what its most demanding agents need near their start. Where the
/// error stays large, it adds a warning or a refusal to the scenario.
void choose_integration(Scenario& scenario, Equations& equations,
                        const std::vector<std::vector<Range>>& ranges, Budget& budget);

/// The integration of an agent whose parameters have changed.
Integration integration_for(const Scenario& scenario, AgentId agent, std::span<const double> parameters);

}  // namespace dempc::model
