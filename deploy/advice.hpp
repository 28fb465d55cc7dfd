#pragma once

#include <optional>
#include <string>

#include "model/scenario.hpp"
#include "proto/clock.hpp"

/// What `check` learns from a short run of a scenario that has a feasible start.
namespace dempc::deploy {

/// If an `ode` reads neighbours' states that move too much within a sample to be held.
std::optional<std::string> warning_of_held_neighbours(const model::Scenario& scenario);

/// If the scenario names no method, and `joint` does much better than the default.
std::optional<std::string> advice_on_method(const model::Scenario& scenario);

/// Where the scenario does not name `terminal`: a warning if its first steps go much better with `free`. Each
/// of the two trials takes at most `longest`.
std::optional<std::string> warning_of_rest(const model::Scenario& scenario, proto::Seconds longest);

}  // namespace dempc::deploy
