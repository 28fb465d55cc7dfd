#pragma once

#include <vector>

#include "model/fleet/equations.hpp"
#include "model/fleet/start.hpp"

namespace dempc::model {

/// Finds the range of each link with `within`, and from those the scenario's fence radius. Where a radius
/// cannot keep the constraints of all pairs, it adds a warning or a refusal. `ranges` are those of each
/// agent's variables.
void measure_near_links(Scenario& scenario, Equations& equations,
                        const std::vector<std::vector<Range>>& ranges, Budget& budget);

/// Says that the link's radius is too small, and that `radius` would do.
std::string too_small_text(const NearLink& near, double radius);

}  // namespace dempc::model
