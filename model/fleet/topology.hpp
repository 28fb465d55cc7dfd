#pragma once

#include <vector>

#include "model/language/budget.hpp"
#include "model/scenario.hpp"

namespace dempc::model {

/// Sets every agent's peers, interactions and colour from the patterns.
void find_topology(Scenario& scenario, Budget& budget);

/// A proper colouring from 1 of a symmetric graph, by DSatur, which is exact on bipartite graphs and rings.
std::vector<int> colour_graph(const std::vector<std::vector<AgentId>>& graph);

}  // namespace dempc::model
