#pragma once

#include <span>
#include <vector>

#include "model/expression/discretise.hpp"
#include "model/fleet/equations.hpp"
#include "model/fleet/start.hpp"

namespace dempc::model {

/// Sets each `ode` model's substeps to what its most demanding agents need near their start, and warns
/// where the error stays large.
void choose_substeps(Scenario& scenario, Equations& equations, const std::vector<std::vector<Range>>& ranges,
                     Budget& budget);

/// The substeps of an agent whose parameters have changed.
int substeps_for(const Scenario& scenario, AgentId agent, std::span<const double> parameters);

}  // namespace dempc::model
