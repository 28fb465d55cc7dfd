#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

TEST(ScenarioFile, HasTheDocumentedDefaults) {
  const Scenario scenario = carts();
  EXPECT_EQ(scenario.seed, 1);
  EXPECT_FALSE(scenario.realtime);
  EXPECT_EQ(scenario.negotiation.method, Method::hierarchy);
  EXPECT_EQ(scenario.negotiation.objective, Objective::cooperative);
  EXPECT_EQ(scenario.negotiation.levels, 2);
  EXPECT_EQ(scenario.negotiation.iterations, 5);
  EXPECT_EQ(scenario.network.timeout, 2);
  EXPECT_EQ(scenario.find_agent("cart4"), 3);
  EXPECT_EQ(scenario.agents[0].place, "carts.yaml:19");
  EXPECT_TRUE(scenario.warnings.empty());
}

TEST(ScenarioFile, TakesEverySetting) {
  const Scenario scenario = carts(
      {"seed=18446744073709551615", "realtime=yes", "horizon=2 * N", "steps=0",
       "negotiation={method: coalition, objective: local, levels: 3, start_levels: coloured}",
       "negotiation.iterations=7", "negotiation.early_stop=false", "negotiation.sync=neighbours",
       "negotiation.offers=8", "solver={backend: ipopt, starts: 2, smoothing: 0.1, substeps: 6}",
       "network={timeout: 1 / N, restarts: 0, patience: 9}", "log={enabled: off, rotate_mb: 1.5, keep: 4}"});
  EXPECT_EQ(std::tuple(scenario.seed, scenario.realtime, scenario.horizon, scenario.steps),
            std::tuple(UINT64_MAX, true, 8, 0));
  const NegotiationSettings& talk = scenario.negotiation;
  EXPECT_EQ(std::tuple(talk.method, talk.objective, talk.levels, talk.start_levels),
            std::tuple(Method::coalition, Objective::local, 3, StartLevels::coloured));
  EXPECT_EQ(std::tuple(talk.iterations, talk.early_stop, talk.sync, talk.offers),
            std::tuple(7, false, Sync::neighbours, 8));
  const SolverSettings& solver = scenario.solver;
  EXPECT_EQ(std::tuple(solver.backend, solver.starts, solver.smoothing, solver.substeps),
            std::tuple(Backend::ipopt, 2, 0.1, 6));
  EXPECT_EQ(std::tuple(scenario.network.timeout, scenario.network.restarts, scenario.network.patience),
            std::tuple(0.25, 0, 9));
  EXPECT_EQ(std::tuple(scenario.log.enabled, scenario.log.rotate_mb, scenario.log.keep),
            std::tuple(false, 1.5, 4));
}

TEST(ScenarioFile, ARunWithoutEndIsBoundedUnlessToldOtherwise) {
  const auto bounds = [](const Scenario& one) {
    return std::tuple(one.log.rotate_mb, one.log.keep, one.log.journal_mb);
  };
  EXPECT_EQ(bounds(carts({"steps=9"})), std::tuple(0, 0, 0));
  EXPECT_EQ(bounds(carts({"steps=0"})), std::tuple(8, 3, 32));
  EXPECT_EQ(bounds(carts({"steps=0", "log={rotate_mb: 2, journal_mb: 0}"})), std::tuple(2, 0, 0));
}

TEST(ScenarioFile, GroupsOverrideTheirModel) {
  const Scenario scenario =
      carts({"agents.cart.parameters.weight=[5, 6, N + i, 8]", "agents.cart.parameters.weight.1=4",
             "agents.lone={model: cart, initial: {x: -N * i}}", "models.cart.disturbance.x=weight / 100"});
  EXPECT_EQ(scenario.agents[0].parameters, (std::vector<double>{4, 1}));
  EXPECT_EQ(scenario.agents[2].parameters, (std::vector<double>{7, 3}));
  EXPECT_EQ(scenario.agents[2].initial, std::vector<double>{3});
  EXPECT_DOUBLE_EQ(scenario.agents[2].disturbance[0], 0.07);
  EXPECT_EQ(scenario.agents[4].name, "lone");
  EXPECT_EQ(scenario.agents[4].initial, std::vector<double>{-4});
}

TEST(ScenarioFile, ErrorsNameTheLineAndTheCause) {
  const std::vector<std::tuple<std::string, std::string, std::string>> cases = {
      {"horizon", "horizen", "carts.yaml:4: unknown key 'horizen' in the scenario; did you mean 'horizon'?"},
      {"steps: 3\n", "", "carts.yaml:1: 'steps' is missing"},
      {"format: 1", "format: 2", ":1: format '2' is not supported"},
      {"steps: 3", "steps: 3\nsteps: 4", ":6: duplicate key 'steps'; it is also on line 5"},
      {"steps: 3", "steps: 2.5", ":5: steps must be a whole number"},
      {"0.5", "0", ":3: sample_time must be from"},
      {"N: 4", "N: 1/0", ":7: the parameter 'N' must be a finite number"},
      {"N: 4", "N: 0", ":18: the scenario needs at least one agent"},
      {"x: x + u", "x:", ":15: the equation for the state 'x' is missing"},
      {"x: x + u", "u: x", ":16: unknown key 'u' in 'next'"},
      {"    next:", "    ode: {x: u}\n    next:",
       ":9: the model 'cart' needs either 'ode' or 'next', and has both"},
      {"u: {", "x: {", ":14: the model 'cart' defines 'x' twice"},
      {"min: -1", "min:-1 ", ":14: unknown key 'min:-1' in the input 'u'; a space must follow the colon"},
      {"weight: 1", "weight: [1, 2]", ":10: the parameter 'weight' lists 2 values"},
      {"model: cart", "model: kart", ":19: unknown model 'kart'; did you mean 'cart'?"},
      {"count: N", "count: N, initial: {w: 1}", ":19: the model 'cart' has no state or input 'w'"},
      {"chain: cart", "chain: carts", ":21: unknown group or agent 'carts'; did you mean 'cart'?"},
      {"chain: cart", "chain: cart, ring: cart", ":21: a link needs exactly one of"},
      {"chain: cart", "grid: cart", ":21: 'columns' is missing"},
      {"chain: cart", "pairs: [cart1, cart2]", ":21: 'pairs' must be a list of pairs"},
      {"    cost", "    constraints: [x < 9]\n    cost",
       ":17: a constraint compares with '<=', '>=' or '=='"},
      {"    cost", "    constraints: [x]\n    cost", ":17: a constraint is 'a <= b', 'a >= b' or 'a == b'"},
      {"    cost", "    disturbance: {x: -1}\n    cost", ":17: the disturbance of 'x' of cart1 must be"}};
  for (const auto& [from, to, message] : cases) {
    EXPECT_TRUE(refuses_text(carts_with(from, to), message));
  }
}

TEST(ScenarioFile, OverridesOfUnknownKeysAreErrors) {
  EXPECT_TRUE(refuses_carts({"parameters.n=3"}, "unknown name 'n' in 'parameters'; did you mean 'N'?"));
  EXPECT_TRUE(refuses_carts({"solver.backed=ipopt"}, "in --set 'solver.backed=ipopt': unknown key"));
  EXPECT_TRUE(refuses_carts({"models.kart.cost=1"}, "did you mean 'cart'?"));
  EXPECT_TRUE(refuses_carts({"models.cart.parameters.wieght=1"}, "did you mean 'weight'?"));
  EXPECT_TRUE(refuses_carts({"steps.more=1"}, "'steps' is a single value"));
  EXPECT_TRUE(refuses_carts({"steps"}, "write KEY=VALUE"));
  EXPECT_TRUE(refuses_carts({"steps=-1"}, "carts.yaml:5: in --set 'steps=-1': steps must be"));
}

TEST(ScenarioFile, NamesAreSafeForFilesAndSpreadsheets) {
  for (const std::string name : {"../up", "a/b", "=SUM(A1)", "-x", "a b", "@a"}) {
    EXPECT_TRUE(refuses_carts({"agents={'" + name + "': {model: cart}}"}, "cannot be the name of a group"));
  }
  EXPECT_TRUE(refuses_carts({"models.cart.let={'=a': 1}"}, "cannot be the name of a 'let'"));
  EXPECT_TRUE(refuses_carts({"name=../up"}, "cannot be the scenario's name"));
  EXPECT_TRUE(refuses_carts({"agents.Coordinator={model: cart}"}, "reserved"));
  EXPECT_TRUE(
      refuses_carts({"agents.Cart2={model: cart}"}, "'Cart2' is taken by an agent of the group on line 19"));
  EXPECT_TRUE(refuses_carts({"parameters.N=11", "agents.cart1={model: cart, count: 1}"}, "is taken"));
  EXPECT_EQ(parse_scenario(carts_with("name: carts\n", ""), "in/=caf\xe9 run.yaml").name, "caf\u00e9 run");
}

TEST(ScenarioFile, WarnsOfWhatHasNoEffect) {
  const Scenario scenario = carts({"links.far={ring: cart}", "negotiation.levels=1",
                                   "models.spare={states: {x: }, inputs: {u: }, ode: {x: u}, cost: 0}"});
  ASSERT_EQ(scenario.warnings.size(), 3);
  EXPECT_TRUE(scenario.warnings[0].ends_with("no agent has the model 'spare'"));
  EXPECT_TRUE(scenario.warnings[1].starts_with("no model uses the link 'far'"));
  EXPECT_TRUE(scenario.warnings[2].starts_with("negotiation.levels is 1, but 2 are needed"));
}

}  // namespace
}  // namespace dempc::model
