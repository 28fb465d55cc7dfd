#include "model/fleet/peers.hpp"

#include <algorithm>
#include <cmath>

#include "model/random.hpp"
#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

using Lists = std::vector<std::vector<AgentId>>;

Lists lists_of(const Scenario& scenario, std::vector<AgentId> AgentLinks::* field) {
  Lists lists(scenario.agents.size());
  std::ranges::transform(scenario.topology->agents, lists.begin(), field);
  return lists;
}

/// For each cart, the numbers of the carts that influence it, as digits.
std::vector<int> influences_of(const std::string& link, int count = 4) {
  const Scenario scenario = carts({"links.near=" + link, "parameters.N=" + std::to_string(count),
                                   "models.cart.cost=sum(2^j.place for j in near)"});
  LocalModels models(scenario);
  std::vector<int> digits(scenario.agents.size());
  for (AgentId agent = 0; agent < digits.size(); ++agent) {
    const auto local = models.of(agent);
    const auto bits = std::lround(outputs_at(local->own_cost, std::vector<double>(local->time_slot + 1))[0]);
    for (int cart = 1; cart <= count; ++cart) {
      digits[agent] = (bits >> cart) % 2 == 1 ? (10 * digits[agent]) + cart : digits[agent];
    }
  }
  return digits;
}

TEST(Topology, HasEveryLinkShape) {
  using Digits = std::vector<int>;
  EXPECT_EQ(influences_of("{chain: cart}"), (Digits{2, 13, 24, 3}));
  EXPECT_EQ(influences_of("{chain: [cart4, cart1, cart2], directed: true}"), (Digits{4, 1, 0, 0}));
  EXPECT_EQ(influences_of("{ring: cart}"), (Digits{24, 13, 24, 13}));
  EXPECT_EQ(influences_of("{ring: cart, directed: true}"), (Digits{4, 1, 2, 3}));
  EXPECT_EQ(influences_of("{ring: cart}", 2), (Digits{2, 1}));
  EXPECT_EQ(influences_of("{ring: cart}", 1), (Digits{0}));
  EXPECT_EQ(influences_of("{all: cart}"), (Digits{234, 134, 124, 123}));
  EXPECT_EQ(influences_of("{all: cart, directed: true}"), (Digits{0, 1, 12, 123}));
  EXPECT_EQ(influences_of("{grid: cart, columns: 3}", 5), (Digits{24, 135, 2, 15, 24}));
  EXPECT_EQ(influences_of("{grid: cart, columns: 2, directed: true}"), (Digits{0, 1, 1, 23}));
  EXPECT_EQ(influences_of("{pairs: [[cart1, cart3], [cart3, cart1]]}"), (Digits{3, 0, 1, 0}));
  EXPECT_EQ(influences_of("{pairs: [[cart2, cart]]}"), (Digits{2, 134, 2, 2}));
  EXPECT_EQ(influences_of("{all: cart, where: j.place > place + 1}"), (Digits{34, 4, 0, 0}));
}

TEST(Topology, OnlyTheCooperativeObjectiveListensTwoHopsAway) {
  const Lists chain = {{1}, {0, 2}, {1, 3}, {2}};
  EXPECT_EQ(lists_of(carts(), &AgentLinks::peers), (Lists{{1, 2}, {0, 2, 3}, {0, 1, 3}, {1, 2}}));
  EXPECT_EQ(lists_of(carts(), &AgentLinks::interacts), chain);
  EXPECT_EQ(lists_of(carts({"negotiation.objective=local"}), &AgentLinks::peers), chain);
  EXPECT_EQ(lists_of(carts({"negotiation.method=coalition"}), &AgentLinks::peers), chain);
}

TEST(Topology, AgentsInteractIfATermOrAConstraintHoldsBoth) {
  const auto colours = [](const std::string& change) { return carts({change}).topology->colours; };
  EXPECT_EQ(colours("models.cart.cost=sum(x - j.x for j in near)^2"), 3);
  EXPECT_EQ(colours("models.cart.cost=x^2 + t * weight * mean(j.x^2 for j in near)"), 1);
  EXPECT_EQ(colours("models.cart.parameters.weight=0"), 2) << "a plant may change it";
  EXPECT_EQ(carts({"models.cart.cost=u^2", "models.cart.constraints=[x - j.x <= 5 for j in near]"})
                .topology->colours,
            2);
  EXPECT_EQ(lists_of(carts({"models.cart.cost=u^2", "models.cart.let.spare=sum(j.x for j in near)"}),
                     &AgentLinks::peers),
            Lists(4));
}

TEST(Topology, ColouringsAreProperAndBipartiteGraphsGetTwo) {
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    Random random{seed};
    const bool bipartite = seed % 2 == 0;
    Lists graph(2 + random.below(30));
    for (AgentId a = 0; a < graph.size(); ++a) {
      for (AgentId b = 0; b < a; ++b) {
        if (random.uniform() < 0.2 && (!bipartite || (a % 3 == 0) != (b % 3 == 0))) {
          graph[a].push_back(b);
          graph[b].push_back(a);
        }
      }
    }
    const std::vector<int> colours = colour_graph(graph);
    for (AgentId a = 0; a < graph.size(); ++a) {
      EXPECT_TRUE(std::ranges::none_of(graph[a], [&](AgentId b) { return colours[a] == colours[b]; }));
      EXPECT_TRUE(colours[a] >= 1 && (!bipartite || colours[a] <= 2)) << seed;
    }
  }
}

}  // namespace
}  // namespace dempc::model
