#include <cmath>

#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

TEST(Start, BoundsMustNotCrossOrExcludeIt) {
  EXPECT_TRUE(refuses_text(carts_with("min: -1", "min: place - 2"),
                           ":14: the bounds of 'u' of cart4 are crossed: min 2 is above max 1"));
  EXPECT_TRUE(refuses_carts({"models.cart.states.x.max=3.5"}, "cart4 starts with x = 4, above its max 3.5"));
  EXPECT_TRUE(refuses_carts({"models.cart.states.x.min=2"}, "cart1 starts with x = 1, below its min 2"));
  EXPECT_TRUE(refuses_carts({"models.cart.states.x.min=sqrt(-weight)"}, "is not a finite number"));
}

TEST(Start, ABrokenConstraintNamesBothAgents) {
  const std::string apart = "models.cart.constraints=[abs(x - j.x) >= 1 for j in near]";
  EXPECT_EQ(carts({apart}).agents.size(), 4) << "touching is allowed";
  EXPECT_TRUE(refuses_carts({apart, "agents.cart.initial.x=[0, 2, 2.25, 4]"},
                            "the start of cart2 and cart3 breaks the constraint 'abs(x - j.x) >= 1 for j in "
                            "near' by 0.75"));
  EXPECT_EQ(carts({"models.cart.constraints=[x + 4 * u <= 0]"}).agents.size(), 4) << "an input can mend it";
}

TEST(Start, AConstraintTiesAtMostTwoAgents) {
  EXPECT_TRUE(refuses_carts(
      {"models.cart.constraints=[u + sum(j.u for j in near) <= 1]"},
      "ties 3 agents together, but a constraint may tie two; write a limit on a sum under 'totals'"));
}

TEST(Start, ACostOrEquationThatIsNotFiniteNamesTheTerm) {
  EXPECT_TRUE(refuses_text(carts_with("u^2 +", "u^2 + 3 * sqrt(3.5 - x) +"),
                           ":17: the cost of cart4 is not finite at the start: 'sqrt(3.5 - x)' is NaN"));
  EXPECT_TRUE(refuses_text(carts_with("    cost: ", "    let: {gain: 1 + log(x - 1)}\n    cost: gain + "),
                           ":18: the cost of cart1 is not finite at the start: 'log(x - 1)' on line 17 is"));
  EXPECT_TRUE(
      refuses_carts({"models.cart.next.x=u + 1 / (x - 2)"}, "of cart2 is not finite at the start: '1 / ("));
  EXPECT_EQ(carts({"models.cart.cost=-log(u)"}).agents.size(), 4) << "an input can mend it";
}

Overrides decaying_carts(const std::string& weights) {
  return {"models.cart.next=null", "models.cart.ode.x=u - weight * x^3", "models.cart.states.x.initial=1",
          "agents.cart.parameters.weight=" + weights};
}

TEST(Start, SubstepsSuitTheFastestAgent) {
  const Scenario scenario = carts(decaying_carts("[0.01, 0.01, 2, 0.01]"));
  EXPECT_TRUE(scenario.warnings.empty());
  const auto next_of = [](const LocalModel& local) {
    std::vector<double> slots(local.time_slot + 1);
    slots[0] = 1;
    return outputs_at(local.next_tape, slots)[0];
  };
  // Without input, x' = -w x^3 takes 1 to 1 / sqrt(1 + 2 w t).
  EXPECT_NEAR(next_of(*LocalModels(scenario).of(2)), 1 / std::sqrt(3.0), 1e-5);
  const Scenario slow = carts(decaying_carts("0.001"));
  EXPECT_NEAR(next_of(*LocalModels(slow).of(0, {{0, {8, 1}}})), 1 / 3.0, 1e-5);
}

TEST(Start, TooFewSubstepsGetAWarningAndAStiffModelAnImplicitIntegrator) {
  Overrides coarse = decaying_carts("2");
  coarse.emplace_back("solver.substeps=1");
  EXPECT_NE(carts(coarse).warnings.at(0).find("raise solver.substeps, or leave it out"), std::string::npos);
  const Scenario stiff = carts(decaying_carts("1000"));
  EXPECT_TRUE(stiff.warnings.empty() && !stiff.refusal);
  Overrides unstable = decaying_carts("1e9");
  unstable.emplace_back("solver.substeps=2");
  EXPECT_NE(carts(unstable).refusal.value_or("").find("raise solver.substeps"), std::string::npos);
}

}  // namespace
}  // namespace dempc::model
