#include "solver/discrete/market.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "model/totals.hpp"
#include "solver/discrete/candidate_generator.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver::discrete {
namespace {

/// Three pumps on a feeder that carries one. Pump i gains i by running in stage 0, and 1 in a later stage.
model::Scenario three_pumps(const std::vector<std::string>& overrides = {}) {
  return model::parse_scenario(R"(
format: 1
steps: 1
sample_time: 1
horizon: 3
terminal: free
agents: {pump: {model: pump, count: 3, parameters: {haste: i}}}
models:
  pump:
    parameters: {haste: 0}
    states: {pumped: {max: 1}}
    inputs: {running: {values: [0, 1]}}
    next: {pumped: pumped + running}
    cost: -running * (1 + (haste - 1) * (t < 0.5))
totals: {feeder: {sum: running, over: pump, max: 1}}
)",
                               "pumps.yaml", overrides);
}

class Market : public testing::Test {
 protected:
  /// The agents whose offers are accepted.
  std::multiset<model::AgentId> clear(const std::vector<Offer>& offers) {
    accepted = clear_market(scenario, *scenario.topology, 0, offers, usage, moved);
    std::multiset<model::AgentId> agents;
    for (const Offer& offer : accepted) {
      agents.insert(offer.agent);
    }
    return agents;
  }

  using Agents = std::multiset<model::AgentId>;
  model::Scenario scenario = three_pumps();
  ResourceUsage usage{.sums = {0, 0, 0, 0},
                      .upper = {1, 1, 1, model::no_limit},
                      .lower = std::vector(4, -model::no_limit),
                      .needs = {0, 0, 0, 0}};
  std::set<model::AgentId> moved;
  std::vector<Offer> accepted;
};

TEST_F(Market, GivesAFreeRowToTheBestOfferAndNotesWhatTheNextNeeds) {
  EXPECT_EQ(
      clear({{.agent = 0, .cost = -1, .changes = {{0, 1}}}, {.agent = 1, .cost = -2, .changes = {{0, 1}}}}),
      Agents{1});
  EXPECT_EQ(usage.sums, (std::vector<double>{1, 0, 0, 0}));
  EXPECT_EQ(usage.needs, (std::vector<double>{1, 0, 0, 0}));
  EXPECT_EQ(moved, std::set<model::AgentId>{1});
}

TEST_F(Market, AcceptsAChainOnlyIfItGainsAsAWhole) {
  usage.sums = {1, 1, 0, 0};
  const auto chain = [](double gain) {
    return std::vector<Offer>{{.agent = 0, .cost = -gain, .changes = {{0, 1}}},
                              {.agent = 1, .cost = 1, .changes = {{0, -1}, {1, 1}}},
                              {.agent = 2, .cost = 1, .changes = {{1, -1}, {2, 1}}}};
  };
  EXPECT_EQ(clear(chain(1.9)), Agents{});
  EXPECT_EQ(usage.sums, (std::vector<double>{1, 1, 0, 0}));
  EXPECT_EQ(clear(chain(2.1)), (Agents{0, 1, 2}));
  EXPECT_EQ(usage.sums, (std::vector<double>{1, 1, 1, 0}));
}

TEST_F(Market, EndsAnOverrunAtTheLeastCost) {
  usage.sums[1] = 2;
  EXPECT_EQ(
      clear({{.agent = 0, .cost = 7, .changes = {{1, -1}}}, {.agent = 2, .cost = 5, .changes = {{1, -1}}}}),
      Agents{2});
  EXPECT_EQ(usage.sums[1], 1);
}

TEST_F(Market, AcceptsOneOfferOfAnAgentWithValues) {
  EXPECT_EQ(clear({{.agent = 0, .number = 0, .cost = -1, .changes = {{0, 1}}},
                   {.agent = 0, .number = 1, .cost = -2, .changes = {{1, 1}}}}),
            Agents{0});
  EXPECT_EQ(accepted.at(0).number, 1U);
}

TEST_F(Market, TradingAmongCandidateGeneratorsEndsAtTheOptimum) {
  test::Fleet fleet(three_pumps(), model::Backend::structured);
  std::vector<CandidateGenerator> generators;
  generators.reserve(3);
  for (model::AgentId id = 0; id < 3; ++id) {
    // At first the pump that gains least holds stage 0.
    model::Plan& plan = fleet.plans[id] = model::Plan(2, 3);
    plan(1, 0) = id == 0 ? 1 : 0;
    std::fill_n(&plan(0, 1), 3, plan(1, 0));
    generators.emplace_back(fleet.scenario, id, fleet.models[id]);
    EXPECT_FALSE(
        generators[id].open(fleet.situation(id), plan, {.variables = {1, 1}, .constraints = {}}, {id}));
  }
  usage.sums[0] = 1;
  for (int round = 0; round < 4; ++round) {
    std::vector<Offer> offers;
    for (model::AgentId id = 0; id < 3; ++id) {
      std::ranges::move(generators[id].make_offers(fleet.situation(id), usage), std::back_inserter(offers));
    }
    clear(offers);
    for (model::AgentId id = 0; id < 3; ++id) {
      generators[id].accept(fleet.situation(id), accepted);
    }
  }
  EXPECT_EQ(generators[2].plan()(1, 0), 1);
  for (std::size_t stage = 0; stage < 3; ++stage) {
    EXPECT_EQ(generators[0].sums()[stage] + generators[1].sums()[stage] + generators[2].sums()[stage], 1);
    EXPECT_EQ(usage.sums[stage], 1);
  }
}

TEST(CostOfRow, WeighsThePathAsTheFleetsProblemDoes) {
  const model::Scenario free_end = three_pumps({"totals.feeder.soft=5"});
  EXPECT_EQ(cost_of_row(free_end, 0, 0, 1), 0);
  EXPECT_EQ(cost_of_row(free_end, 0, 0, 3), 10);
  EXPECT_EQ(cost_of_row(free_end, 0, 3, 3), 0);
  const model::Scenario resting = three_pumps({"totals.feeder.soft=5", "terminal=rest"});
  EXPECT_EQ(cost_of_row(resting, 0, 0, 3), 10 / payback_samples);
  EXPECT_EQ(cost_of_row(resting, 0, 3, 3), 10);
}

TEST(Offers, ComeBackAsTheyWereWritten) {
  const std::vector<Offer> offers{{.agent = 2, .number = 9, .cost = -0.1, .changes = {{0, 1.5}, {3, -2}}},
                                  {.agent = 1}};
  std::vector<double> numbers;
  write_offers(offers, numbers);
  EXPECT_EQ(numbers, (std::vector<double>{2, 9, -0.1, 2, 0, 1.5, 3, -2, 1, 0, 0, 0}));
  const auto read = read_offers(three_pumps(), numbers);
  ASSERT_TRUE(read);
  std::vector<double> again;
  write_offers(*read, again);
  EXPECT_EQ(again, numbers);
}

TEST(Offers, ThatAreCutShortOrOutOfRangeAreRefused) {
  const model::Scenario scenario = three_pumps();
  const std::vector<double> good{2, 9, -0.1, 1, 3, 1.5};
  ASSERT_TRUE(read_offers(scenario, good));
  for (std::size_t size = 1; size < good.size(); ++size) {
    EXPECT_FALSE(read_offers(scenario, std::span(good).first(size))) << size;
  }
  // The agent, the number, the count of changes and the row, each with the first value that is too large.
  for (const auto& [place, too_large] :
       {std::pair(0U, 3.0), std::pair(1U, 0x1p32), std::pair(3U, 5.0), std::pair(4U, 4.0)}) {
    for (const double value : {too_large, -1.0, 1e300, std::nan("")}) {
      std::vector<double> bad = good;
      bad[place] = value;
      EXPECT_FALSE(read_offers(scenario, bad)) << value << " at " << place;
    }
  }
}

TEST(Offers, AreTrimmedToTheCheapestOfEachKindAndTheBestOfEachAgent) {
  std::vector<Offer> offers;
  offers.reserve(12);
  for (std::size_t number = 0; number < 10; ++number) {
    offers.push_back(
        {.agent = 0, .number = number, .cost = -10 - static_cast<double>(number), .changes = {{0, 1}}});
  }
  offers.push_back({.agent = 1, .number = 10, .cost = -1, .changes = {{0, 1}}});
  offers.push_back({.agent = 2, .number = 11, .cost = 50, .changes = {{0, -1}}});
  trim_offers(offers, 3);
  std::vector<std::size_t> numbers(offers.size());
  std::ranges::transform(offers, numbers.begin(), &Offer::number);
  EXPECT_EQ(numbers, (std::vector<std::size_t>{9, 10, 11}));
}

}  // namespace
}  // namespace dempc::solver::discrete
