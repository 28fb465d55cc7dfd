#include <cmath>
#include <set>

#include "model/observables.hpp"
#include "model/random.hpp"
#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

/// Each agent's variables and signals.
using FleetPoint = std::vector<std::vector<double>>;

std::vector<double> slots_seen_by(const Scenario& scenario, AgentId agent, const FleetPoint& point) {
  std::vector<double> slots = point[agent];
  for (const AgentId peer : scenario.topology->agents[agent].peers) {
    slots.insert(slots.end(), point[peer].begin(), point[peer].end());
  }
  slots.push_back(0.3);
  return slots;
}

/// Seven carts with a signal each, on random directed links, with terms of one, two and more agents.
Scenario tangled_carts(Random& random, const std::string& negotiation) {
  std::string pairs = "[cart1, cart2]";
  for (int pair = 0; pair < 8; ++pair) {
    pairs += ", [cart" + std::to_string(1 + random.below(7)) + ", cart" +
             std::to_string(1 + random.below(7)) + "]";
  }
  return carts(
      {"parameters.N=7", "negotiation." + negotiation, "signals.price={file: p}",
       "links.near={directed: true, pairs: [" + pairs + "]}", "models.cart.let.bill=price * u * place",
       "models.cart.cost=bill + sin(x + sum(j.x for j in near)) + t * trade",
       "models.cart.let.trade=mean(x * j.bill + j.u^2 for j in near)"},
      {{"p", "time,price\n0,1"}});
}

TEST(LocalModels, AMoveChangesTheObjectiveAsMuchAsTheTotalCost) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random{seed};
    const Scenario scenario =
        tangled_carts(random, seed % 2 == 0 ? "objective=cooperative" : "method=coalition");
    LocalModels models(scenario);
    const auto value = [&](const Tape& tape, AgentId agent, const FleetPoint& point) {
      return outputs_at(tape, slots_seen_by(scenario, agent, point))[0];
    };
    FleetPoint before(7);
    for (std::vector<double>& block : before) {
      block = {random.uniform(), random.uniform(), random.uniform()};
    }
    for (AgentId mover = 0; mover < before.size(); ++mover) {
      FleetPoint after = before;
      after[mover] = {random.uniform(), random.uniform(), before[mover][2]};
      double change = 0;
      for (AgentId agent = 0; agent < before.size(); ++agent) {
        const Tape& own = models.of(agent)->own_cost;
        change += value(own, agent, after) - value(own, agent, before);
      }
      const StageCost& cost = models.of(mover)->path_cost;
      for (const Tape& tape : {cost.objective, cost.movable_tape}) {
        EXPECT_NEAR(value(tape, mover, after) - value(tape, mover, before), change, 1e-12) << seed;
      }
    }
  }
}

TEST(LocalModels, TheLocalObjectiveIsTheOwnCostAndASharedCostHasBothSidesTerms) {
  const FleetPoint point = {{1, 0}, {3, 0.5}, {7, 0}, {0, 0}};
  const Scenario local = carts({"negotiation.objective=local"});
  EXPECT_EQ(outputs_at(LocalModels(local).of(1)->path_cost.objective, slots_seen_by(local, 1, point))[0],
            0.25 + 4 + 16);
  const Scenario joint = carts({"negotiation.method=coalition", "models.cart.parameters.weight=i"});
  EXPECT_EQ(outputs_at(LocalModels(joint).of(1)->shared_cost(2, false), slots_seen_by(joint, 1, point))[0],
            (2 + 3) * 16);
}

TEST(LocalModels, AConstraintBindsBothSidesOnce) {
  const Scenario mutual = carts({"models.cart.constraints=[(x - j.x)^2 >= 0.5 for j in near]"});
  const auto middle = LocalModels(mutual).of(1);
  EXPECT_EQ(middle->couplings[1].constraints.size(), 1);
  EXPECT_EQ(middle->couplings[2].constraints.size(), 1);
  EXPECT_EQ(middle->couplings[3].excess.outputs(), 0);

  const Scenario one_way =
      carts({"links.near.directed=true", "negotiation.objective=local",
             "models.cart.constraints=[x - j.x >= 1 for j in near, j.u <= place for j in near]"});
  const auto first = LocalModels(one_way).of(0);
  EXPECT_EQ(first->couplings[1].constraints.at(0).text, "x - j.x >= 1 for j in near");
  EXPECT_EQ(outputs_at(first->couplings[1].excess, {2, 0, 2.25, 0, 0}), std::vector{0.75});
  EXPECT_EQ(outputs_at(first->excess_tape, {0, 5, 0, 0, 0}), std::vector{3.0}) << "the second holds it alone";
}

TEST(LocalModels, ABoundThatHoldsAVariableIsAConstraint) {
  const Scenario scenario = carts({"parameters.N=1", "models.cart.inputs.u={min: -t, max: 5 - x}"});
  const auto local = LocalModels(scenario).of(0);
  EXPECT_EQ(outputs_at(local->bounds_tape, {0, 0, 2}), (std::vector{-HUGE_VAL, -2.0, HUGE_VAL, HUGE_VAL}));
  EXPECT_EQ(local->constraints.at(0).text, "u <= 5 - x");
  EXPECT_EQ(outputs_at(local->excess_tape, {4, 3, 0}), std::vector{2.0});
}

TEST(LocalModels, AlikeAgentsShareOneButKeepTheirPositions) {
  const Scenario scenario = carts({"parameters.N=1000", "models.cart.position=[10 * i, x]"});
  LocalModels models(scenario);
  std::set<const LocalModel*> distinct;
  for (AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
    distinct.insert(models.of(agent).get());
  }
  EXPECT_EQ(distinct.size(), 5) << "two at each end, and the middle";
  EXPECT_EQ(Observables(scenario).position(499,
                                           [&](AgentId agent, const Slot& slot) {
                                             return slot.kind == Slot::Kind::parameter
                                                        ? scenario.agents[agent].parameters[slot.index]
                                                        : 0.5;
                                           }),
            (Point{5000, 0.5}));
  const Scenario unplaced = carts();
  EXPECT_TRUE(std::isnan(Observables(unplaced).start_of(0)[0]));
}

TEST(LocalModels, ANeighboursChangedParameterEntersTheObjective) {
  const Scenario scenario = carts({"parameters.N=2"});
  LocalModels models(scenario);
  const std::vector<double> slots = {0, 0, 2, 0, 0};
  EXPECT_EQ(outputs_at(models.of(0, {{1, {10, 2}}})->path_cost.objective, slots)[0], (1 + 10) * 4);
  EXPECT_EQ(outputs_at(models.of(0)->path_cost.objective, slots)[0], (1 + 1) * 4);
}

}  // namespace
}  // namespace dempc::model
