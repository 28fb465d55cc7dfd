#pragma once

#include <string>
#include <vector>

#include "deploy/trial.hpp"
#include "model/scenario.hpp"

namespace dempc::deploy {

/// Finds the fleet's first plans as a run does, and throws model::InputError, naming the agent, if one has
/// none. Returns the warnings that only a solver can give. The run then repeats that work: a refusal must
/// come before any process is started, any plant is asked, and any run folder is replaced.
[[nodiscard]]  /// A trial of its first steps takes at most `longest`; with 0 there is none.
std::vector<std::string>
check_start(const model::Scenario& scenario, proto::Seconds longest = longest_trial);

/// The same, with the warnings shown on standard error.
void check_start_aloud(const model::Scenario& scenario);

/// As coordinator::Vetting: the checks of the radii, and of the first plans of the agents that are new.
void check_update(const model::Scenario& earlier, const model::Scenario& update);

}  // namespace dempc::deploy
