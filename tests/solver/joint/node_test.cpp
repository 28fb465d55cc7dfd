#include "solver/joint/node.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "model/totals.hpp"
#include "solver/joint/interior_point_policy.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver::joint {
namespace {

/// Four agents, of which number i would like u = 2 i. `extra` adds to their cost.
model::Scenario four_consumers(const std::string& extra, const std::string& coupling) {
  return model::parse_scenario(R"(
format: 1
steps: 1
sample_time: 1
horizon: 3
terminal: free
agents: {user: {model: user, count: 4, parameters: {target: 2 * i}}}
models:
  user:
    parameters: {target: 0}
    states: {x: {}}
    inputs: {u: {min: -20, max: 20}}
    next: {x: 0.5 * x + u}
    cost: (u - target)^2)" + extra +
                               "\n" + coupling);
}

model::Scenario consumers_under(const std::string& limit) {
  return four_consumers("", "totals: {supply: {sum: u, over: user, " + limit + "}}");
}

/// The nodes of a tree, with calls in the place of messages.
class HandDrivenTree {
 public:
  explicit HandDrivenTree(model::Scenario scenario) : fleet(std::move(scenario), model::Backend::structured) {
    EXPECT_TRUE(fleet.start());
    for (model::AgentId id = 0; id < fleet.plans.size(); ++id) {
      nodes.push_back(std::make_unique<Node>(fleet.scenario, fleet.scenario.topology, id, fleet.models[id]));
      offsets.emplace_back(2 * fleet.scenario.totals.size(), fleet.scenario.horizon);
      root = place(id).parent ? root : id;
      leaf = place(id).children.empty() ? id : leaf;
    }
  }

  [[nodiscard]] const model::TreeNode& place(model::AgentId id) const {
    return fleet.scenario.topology->tree->nodes[id];
  }

  Answer set_up(model::AgentId id) {
    const model::Situation situation = fleet.situation(id);
    nodes[id]->set_up({.situation = &situation,
                       .committed = &fleet.plans[id],
                       .scales = &fleet.planners[id].scales(situation, fleet.plans[id]),
                       .offsets = &offsets[id]});
    for (const auto& [index, child] : children_of(id)) {
      EXPECT_TRUE(nodes[id]->add(index, set_up(child)));
    }
    return nodes[id]->answer();
  }

  /// Runs the solve of the group under `leader`, and returns its last order.
  Order solve(model::AgentId leader) {
    const Report setup = set_up(leader).report;
    nodes[leader]->lead();
    OptimalityJudge judge;
    InteriorPointPolicy policy(false, judge);
    Order order = policy.open(setup, !cut_off);
    while (order.kind != Order::Kind::abandon) {
      const Report report = sweep(leader, order, {}).report;
      if (order.kind == Order::Kind::commit) {
        break;
      }
      order = policy.next(report);
    }
    return order;
  }

  [[nodiscard]] double input(model::AgentId id, std::size_t stage) const { return fleet.plans[id](1, stage); }

  test::Fleet fleet;
  std::vector<std::unique_ptr<Node>> nodes;
  std::vector<model::Plan> offsets;
  model::AgentId root = 0;
  model::AgentId leaf = 0;
  std::optional<model::AgentId> cut_off;  ///< from its parent

 private:
  [[nodiscard]] std::vector<std::pair<std::size_t, model::AgentId>> children_of(model::AgentId id) const {
    std::vector<std::pair<std::size_t, model::AgentId>> heard;
    for (std::size_t index = 0; index < place(id).children.size(); ++index) {
      if (place(id).children[index] != cut_off) {
        heard.emplace_back(index, place(id).children[index]);
      }
    }
    return heard;
  }

  Answer sweep(model::AgentId id, const Order& order, std::span<const double> values) {
    Node& node = *nodes[id];
    EXPECT_TRUE(node.take(order, values));
    std::vector<std::pair<std::size_t, Answer>> answers;
    for (const auto& [index, child] : children_of(id)) {
      answers.emplace_back(index, sweep(child, order, node.values_for(index)));
    }
    node.obey();
    if (order.kind == Order::Kind::commit) {
      node.write_plan(fleet.plans[id]);
      node.write_offsets(offsets[id]);
    }
    for (const auto& [index, answer] : answers) {
      EXPECT_TRUE(node.add(index, answer));
    }
    return node.answer();
  }
};

double target_of(model::AgentId id) {
  return 2 * static_cast<double>(id + 1);
}

TEST(JointNodes, FindTheOptimumAndThePriceUnderATotal) {
  // The targets add up to 20, so each gives up 2, where its cost has the slope 4.
  HandDrivenTree tree(consumers_under("max: 12"));
  const Order last = tree.solve(tree.root);
  ASSERT_EQ(last.kind, Order::Kind::commit);
  EXPECT_TRUE(last.converged);
  std::map<std::size_t, double> prices;
  for (model::AgentId id = 0; id < 4; ++id) {
    for (std::size_t stage = 0; stage < 3; ++stage) {
      EXPECT_NEAR(tree.input(id, stage), target_of(id) - 2, 1e-4);
    }
    EXPECT_TRUE(tree.nodes[id]->has_all_members(0));
    EXPECT_TRUE(tree.nodes[id]->overruns().empty());
    prices.insert(tree.nodes[id]->prices().begin(), tree.nodes[id]->prices().end());
  }
  EXPECT_NEAR(prices[0], 4, 1e-3);
}

TEST(JointNodes, FindTheOptimumOfACoupledCost) {
  // The slope of the total cost in u is 2 (u - target) + 16 (u - 5), as the mean stays 5.
  HandDrivenTree tree(four_consumers(" + sum((u - j.u)^2 for j in others)", "links: {others: {all: user}}"));
  ASSERT_EQ(tree.solve(tree.root).kind, Order::Kind::commit);
  for (model::AgentId id = 0; id < 4; ++id) {
    EXPECT_NEAR(tree.input(id, 1), (target_of(id) + 40) / 9, 1e-4);
  }
}

TEST(JointNodes, SharesAddUpToTheLimitsAndDivideWhatIsLeftEqually) {
  HandDrivenTree tree(consumers_under("min: -4, max: 28"));
  // What a broken-off agreement left unused must come back.
  std::fill_n(&tree.offsets[tree.leaf](0, 0), 4, -1);
  ASSERT_EQ(tree.solve(tree.root).kind, Order::Kind::commit);
  for (std::size_t stage = 0; stage < 3; ++stage) {
    double uppers = 0;
    double lowers = 0;
    for (model::AgentId id = 0; id < 4; ++id) {
      const double upper = 7 + tree.offsets[id](0, stage);
      const double lower = -1 + tree.offsets[id](1, stage);
      EXPECT_NEAR(upper, target_of(id) + 2, 1e-4);
      EXPECT_NEAR(lower, target_of(id) - 6, 1e-4);
      uppers += upper;
      lowers += lower;
    }
    EXPECT_NEAR(uppers, 28, 1e-12);
    EXPECT_NEAR(lowers, -4, 1e-12);
  }
}

TEST(JointNodes, GroupsThatAreCutApartKeepToTheirOwnShares) {
  HandDrivenTree tree(consumers_under("max: 4"));
  tree.cut_off = tree.leaf;
  std::fill_n(&tree.offsets[tree.leaf](0, 0), 4, 0.5);
  std::fill_n(&tree.offsets[tree.root](0, 0), 4, -0.5);
  ASSERT_EQ(tree.solve(tree.root).kind, Order::Kind::commit);
  ASSERT_EQ(tree.solve(tree.leaf).kind, Order::Kind::commit);
  double used = 0;
  double offsets = 0;
  for (model::AgentId id = 0; id < 4; ++id) {
    EXPECT_FALSE(tree.nodes[id]->has_all_members(0));
    EXPECT_TRUE(tree.nodes[id]->prices().empty());
    used += tree.input(id, 0);
    offsets += tree.offsets[id](0, 0);
  }
  EXPECT_NEAR(tree.input(tree.leaf, 0), 1.5, 1e-4);
  EXPECT_NEAR(used, 4, 1e-4);
  EXPECT_LE(used, 4 + feasibility_tolerance);
  EXPECT_NEAR(offsets, 0, 1e-12);
}

TEST(JointNodes, BreakATotalThatCannotBeKeptByTheLeastAndSaySo) {
  HandDrivenTree tree(consumers_under("min: 90"));
  ASSERT_EQ(tree.solve(tree.root).kind, Order::Kind::commit);
  double overrun = 0;
  for (model::AgentId id = 0; id < 4; ++id) {
    EXPECT_NEAR(tree.input(id, 0), 20, 1e-4);
    EXPECT_FALSE(tree.nodes[id]->breaks_own_limits());
    overrun += tree.nodes[id]->overruns()[0];
  }
  EXPECT_NEAR(overrun, 10, 1e-3);
}

TEST(JointNodes, RefuseMessagesOfTheWrongSizeOrOutOfSequence) {
  using Kind = Order::Kind;
  HandDrivenTree tree(consumers_under("max: 12"));
  const std::vector<double> stray{1};
  tree.set_up(tree.root);
  EXPECT_FALSE(tree.nodes[tree.root]->add(0, {.report = {}, .values = stray, .matrix = {}}));
  Node& node = *tree.nodes[tree.leaf];
  for (const Kind kind : {Kind::open, Kind::solve, Kind::commit, Kind::trade}) {
    tree.set_up(tree.leaf);
    EXPECT_FALSE(node.take({.kind = kind}, {}));
  }
  const Answer own = tree.set_up(tree.leaf);
  const std::vector<double> summaries(own.values.begin(), own.values.end());
  EXPECT_TRUE(node.take({.kind = Kind::open}, summaries));
  EXPECT_FALSE(node.take({.kind = Kind::open}, summaries));
  EXPECT_FALSE(node.take({.kind = Kind::solve}, stray));
  EXPECT_TRUE(node.take({.kind = Kind::abandon}, {}));
}

TEST(GroupLimits, AreTheSharesOfAPartAndTheOwnLimitsOfTheWhole) {
  const model::Scenario scenario = consumers_under("max: 12 + t");
  const auto limits = [&](std::size_t stage, double part) {
    return model::group_limits(scenario, scenario.totals[0], stage, 4, part, {.upper = 1, .lower = 2});
  };
  EXPECT_EQ(limits(0, 0.75).upper, 13);
  EXPECT_EQ(limits(0, 1).upper, 16);
  EXPECT_EQ(limits(0, 0.75).lower, -model::no_limit);
  EXPECT_EQ(limits(3, 0.75).upper, model::no_limit);  // a free end has no inputs
}

}  // namespace
}  // namespace dempc::solver::joint
