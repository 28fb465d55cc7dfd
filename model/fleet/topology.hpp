#pragma once

#include <vector>

#include "model/language/budget.hpp"
#include "model/lineup.hpp"
#include "model/scenario.hpp"

namespace dempc::model {

/// Sets every post's peers, interactions, drivers and colour from the patterns and memberships.
void find_topology(const Scenario& scenario, Lineup& lineup, Budget& budget);

/// As Post::drivers, from its pattern.
std::vector<AgentId> drivers_of(const Post& post);

/// A proper colouring from 1 of a symmetric graph, by DSatur, which is exact on bipartite graphs and rings.
std::vector<int> colour_graph(const std::vector<std::vector<AgentId>>& graph);

}  // namespace dempc::model
