#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

bool stores(const Scenario& scenario, std::string_view part) {
  return scenario.text.find(part) != std::string::npos;
}

TEST(StoredCopy, KeepsCommentsAndLayout) {
  const std::string text = carts_with("N: 4", "N: 4  # caf\u00e9 carts");
  EXPECT_EQ(parse_scenario(text).text, text);
  EXPECT_EQ(
      parse_scenario(text, "f", {"parameters.N=12", "agents.cart.count=N - 1", "seed=3"}).text,
      carts_with("N: 4", "N: 12  # caf\u00e9 carts").replace(text.find("N}") + 1, 1, "N - 1") + "seed: 3\n");
}

TEST(StoredCopy, StaysInBlocksWhereAKeyIsDropped) {
  const Scenario scenario = parse_scenario(carts_with("steps", "solver:\nsteps"), "f", {"seed=2"});
  EXPECT_TRUE(stores(scenario, "\nmodels:\n  cart:\n")) << scenario.text;
}

TEST(StoredCopy, LoadsToTheSameScenario) {
  const std::string text = carts_with("name: carts\n", "solver:\nsignals:\n  p:\n    file: ../p.csv\n");
  const std::string aliased = carts_with("{min: -1, max: 1}", "&range {min: -1, max: 1}\n      w: *range");
  for (const Scenario& scenario :
       {parse_scenario(text, "my carts.yaml", {"seed=4"}, {{"../p.csv", "time,p\n0,1\n"}}),
        parse_scenario(aliased, "f", {"models.cart.inputs.u.max=2"}),
        carts({"links.near={all: cart, directed: on}", "models.cart.constraints=[-9 <= x <= 9]"})}) {
    const Scenario copy = parse_scenario(scenario.text, "scenario.yaml", {}, scenario.attachments);
    EXPECT_EQ(copy.fingerprint, scenario.fingerprint);
    EXPECT_EQ(copy.text, scenario.text);
    EXPECT_EQ(copy.name, scenario.name);
    EXPECT_FALSE(stores(scenario, ".."));
  }
}

TEST(StoredCopy, LeavesOtherYamlReadersNoDoubt) {
  EXPECT_TRUE(stores(carts({"horizon=N + 1"}), "horizon: 5\n"));
  EXPECT_TRUE(stores(carts({"models.cart.let.on=1"}), "{\"on\": 1}"));
  EXPECT_TRUE(stores(carts({"links.near.directed='no'"}), "directed: false"));
  EXPECT_TRUE(stores(carts({"models.cart.inputs.u.max=.inf"}), "u: {min: -1}"));
  EXPECT_TRUE(stores(carts({"models.cart.constraints=[0 <= x <= 9]"}), "[0 <= x, x <= 9]"));
  EXPECT_TRUE(stores(parse_scenario(carts_with("u^2 +", "|\n      u^2\n      +")), "u^2 + weight"));
  EXPECT_FALSE(stores(parse_scenario(carts_with("steps: 3", "steps:\t3")), "\t"));
  EXPECT_FALSE(stores(parse_scenario(carts_with("steps", "functions:\nsteps")), "functions"));
}

TEST(StoredCopy, TheFingerprintFollowsWhatDecidesTheRun) {
  const std::uint64_t plain = carts().fingerprint;
  EXPECT_EQ(parse_scenario("# A comment.\n" + carts_with("{chain: cart}", "\n    chain: cart")).fingerprint,
            plain);
  EXPECT_EQ(carts({"name=other", "log.enabled=false"}).fingerprint, plain);
  EXPECT_EQ(carts({"solver.starts=2", "solver.backend=ipopt", "seed=2"}).fingerprint,
            carts({"seed=2", "solver.backend=ipopt", "solver.starts=2"}).fingerprint);
  for (const std::string change : {"seed=2", "parameters.N=5", "models.cart.cost=u^2", "solver.starts=2"}) {
    EXPECT_NE(carts({change}).fingerprint, plain) << change;
  }
  EXPECT_NE(carts({"signals.p={file: p}"}, {{"p", "time,p\n0,1"}}).fingerprint,
            carts({"signals.p={file: p}"}, {{"p", "time,p\n0,2"}}).fingerprint);
}

}  // namespace
}  // namespace dempc::model
