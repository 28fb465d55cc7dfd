#pragma once

#include <compare>
#include <cstddef>
#include <vector>

#include "model/fleet/equations.hpp"

namespace dempc::model {

inline constexpr Context stage_context = {.what = "a cost or constraint", .variables = true, .links = true};

/// An agent that influences another through a link.
struct Influence {
  AgentId source = 0;
  std::size_t link = 0;

  auto operator<=>(const Influence&) const = default;
};

/// Expands all of a model's expressions, used or not, so that each fault in them is found.
Motion check_model(const Definitions& definitions, std::size_t model, Budget& budget);

/// Fills the patterns and the neighbourhoods from each agent's influences, which ascend.
void build_patterns(Scenario& scenario, Equations& equations,
                    const std::vector<std::vector<Influence>>& influences, Budget& budget);

}  // namespace dempc::model
