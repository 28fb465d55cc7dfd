#include "proto/forest.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>

namespace dempc::proto {
namespace {

model::Topology random_graph(model::Random& random) {
  model::Topology topology;
  topology.agents.resize(1 + random.below(25));
  const double density = random.uniform(0, 0.5);
  for (model::AgentId a = 0; a < topology.agents.size(); ++a) {
    topology.agents[a].agent = a;
    for (model::AgentId b = 0; b < a; ++b) {
      if (random.uniform() < density) {
        topology.agents[a].interacts.push_back(b);
        topology.agents[b].interacts.push_back(a);
      }
    }
  }
  return topology;
}

model::AgentId root_of(const std::vector<model::ForestNode>& forest, model::AgentId agent) {
  while (const auto parent = forest[agent].parent) {
    agent = *parent;
  }
  return agent;
}

TEST(Forest, IsInducedAndMaximal) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    model::Random random{seed};
    const model::Topology topology = random_graph(random);
    const std::vector<model::ForestNode> forest = random_forest(topology, random).forest_nodes;
    for (model::AgentId agent = 0; agent < forest.size(); ++agent) {
      std::multiset<model::AgentId> trees;
      for (const model::AgentId other : topology[agent].interacts) {
        if (forest[other].member && forest[agent].member) {
          const bool child = forest[agent].parent == other;
          ASSERT_NE(child, forest[other].parent == agent) << "an interaction that is no edge of a tree";
          ASSERT_EQ(child, forest[agent].height < forest[other].height);
        } else if (forest[other].member) {
          trees.insert(root_of(forest, other));
        }
      }
      const bool closes_a_cycle = std::ranges::adjacent_find(trees) != trees.end();
      EXPECT_NE(forest[agent].member, closes_a_cycle) << "seed " << seed;
    }
  }
}

TEST(Forest, RootsAChainAtItsMiddle) {
  const auto scenario = model::load_scenario(DEMPC_EXAMPLES "/plates.yaml", {"parameters.N=11"});
  const std::vector<model::ForestNode> forest = random_forest(*scenario.topology, {1}).forest_nodes;
  EXPECT_EQ(root_of(forest, 0), 5U);
  EXPECT_EQ(forest[5].height, 5U);
}

TEST(Forest, DenseInteractionsGetMoreRounds) {
  const auto rounds = [](const std::string& link) {
    return rounds_per_iteration(
        model::load_scenario(DEMPC_EXAMPLES "/plates.yaml", {"links.adjacent=" + link}).topology, 1);
  };
  EXPECT_EQ(rounds("{chain: plate}"), 1U);
  EXPECT_EQ(rounds("{ring: plate}"), 1U);
  EXPECT_EQ(rounds("{all: plate}"), 5U);
}

}  // namespace
}  // namespace dempc::proto
