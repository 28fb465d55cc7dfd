#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "model/elimination_tree.hpp"
#include "model/error.hpp"
#include "model/scenario.hpp"
#include "model/topology.hpp"

namespace dempc::model {
namespace {

Scenario coupled_example(const std::string& name, const std::vector<std::string>& settings) {
  return load_scenario(std::string(DEMPC_EXAMPLES) + "/" + name + ".yaml", settings);
}

std::size_t widest_table(const Scenario& scenario) {
  return std::ranges::max(scenario.topology->tree->nodes, {},
                          [](const TreeNode& node) { return node.blocks.size(); })
      .blocks.size();
}

TEST(EliminationTree, IsShallowAndNarrowForAChainAndForATotal) {
  for (const auto& [name, width] : {std::pair("oscillators", 8), std::pair("chargers", 1)}) {
    const Scenario scenario = coupled_example(name, {"parameters.N=1000"});
    EXPECT_EQ(std::ranges::max(scenario.topology->tree->nodes, {}, &TreeNode::height).height, 9);
    EXPECT_LE(widest_table(scenario), width);
    EXPECT_TRUE(std::ranges::all_of(scenario.topology->agents,
                                    [](const AgentLinks& links) { return links.peers.size() <= 5; }));
  }
}

TEST(EliminationTree, EliminatesEachBlockOfAGridOnce) {
  const Scenario scenario = coupled_example("building", {"parameters.columns=8"});
  std::vector<int> times(scenario.topology->tree->blocks.size());
  for (const TreeNode& node : scenario.topology->tree->nodes) {
    std::for_each_n(node.blocks.begin(), node.eliminated, [&](std::size_t block) { ++times[block]; });
  }
  EXPECT_EQ(times, std::vector<int>(65, 1));
  EXPECT_LE(widest_table(scenario), 40);
}

TEST(Coupling, BadInputNamesItsPlaceAndCause) {
  const std::vector<std::tuple<std::string, std::string, std::string>> cases{
      {"chargers", "totals.transformer.over=bus", "bus"},
      {"chargers", "totals.transformer.sum=speed", "speed"},
      {"chargers", "totals.transformer.max=power", "power"},
      {"chargers", "totals.transformer.min=100", "leave no room"},
      {"chargers", "totals.transformer.soft=-1", "'soft' must be"},
      {"chargers", "totals.transformer.limit=1", "limit"},
      {"chargers", "totals.transformer={over: car, max: 1}", "sum"},
      {"building", "totals.boiler.sum=sum(j.heat for j in walls)", "link"},
      {"building", "horizon=400", "too dense for 'joint'"},
  };
  for (const auto& [name, setting, cause] : cases) {
    try {
      coupled_example(name, {setting});
      ADD_FAILURE() << setting << " is accepted";
    } catch (const InputError& error) {
      EXPECT_NE(std::string(error.what()).find(cause), std::string::npos) << error.what();
    }
  }
  EXPECT_THROW(coupled_example("chargers", {"parameters.N=1000", "negotiation.method=central"}), InputError);
}

}  // namespace
}  // namespace dempc::model
