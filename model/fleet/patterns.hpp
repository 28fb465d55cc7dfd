#pragma once

#include <cstddef>
#include <vector>

#include "model/fleet/equations.hpp"

namespace dempc::model {

inline constexpr Context stage_context = {.what = "a cost or constraint", .variables = true, .links = true};

/// Expands all of a model's expressions, used or not, so that each fault in them is found.
Motion check_model(const Definitions& definitions, std::size_t model, Budget& budget);

/// As Model::may_be_driven, of a checked model.
bool may_be_driven(const Definitions& definitions, std::size_t model);

/// Makes it if it is new. Throws InputError.
std::shared_ptr<const Pattern> pattern_of(const Scenario& scenario, const Shape& shape, Budget& budget);

/// Sets the pattern and the parties from the influences.
void assign_pattern(const Scenario& scenario, AgentLinks& links, Budget& budget);

/// The shape of a model with neighbours of these models in one link.
Shape shape_with(const Scenario& scenario, std::size_t model, std::size_t link,
                 const std::vector<std::size_t>& neighbours);

/// Makes the patterns of the agents, and a few of those that may come about later, so that their faults are
/// found now. Warns of links that no model uses.
void survey_patterns(Scenario& scenario, std::vector<AgentLinks>& all_links, Budget& budget);

}  // namespace dempc::model
