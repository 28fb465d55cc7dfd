#pragma once

#include <vector>

#include "model/language/budget.hpp"
#include "model/scenario.hpp"
#include "model/topology.hpp"

namespace dempc::model {

/// Sets every agent's peers, interactions, drivers and colour from the patterns and memberships.
void find_peers(const Scenario& scenario, Topology& topology, Budget& budget);

/// As AgentLinks::drivers, from its pattern.
std::vector<AgentId> drivers_of(const AgentLinks& links);

/// A proper colouring from 1 of a symmetric graph, by DSatur, which is exact on bipartite graphs and rings.
std::vector<int> colour_graph(const std::vector<std::vector<AgentId>>& graph);

}  // namespace dempc::model
