#pragma once

#include <cstdint>
#include <vector>

#include "model/scenario.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::deploy {

/// Runs the start of a scenario in this thread, in silence and on its own models, and returns the steps. They
/// number at most `most_steps`: fewer for a large fleet, and after 5 s no more.
std::vector<record::FleetStep> try_out(model::Scenario scenario, std::uint64_t most_steps);

}  // namespace dempc::deploy
