#pragma once

#include <cstdint>
#include <vector>

#include "model/scenario.hpp"
#include "proto/clock.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::deploy {

/// As long as a user will wait for `check`.
inline constexpr proto::Seconds longest_trial{5};

/// Runs the start of a scenario in this thread, in silence and on its own models, and returns the steps. They
/// number at most `most_steps`: fewer for a large fleet, and after `longest` no more.
std::vector<record::FleetStep> try_out(model::Scenario scenario, std::uint64_t most_steps,
                                       proto::Seconds longest = longest_trial);

}  // namespace dempc::deploy
