#include <cmath>
#include <numbers>

#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

/// As the cost of the second cart, at x = 2 and u = 0.5 between neighbours at 1 and 5, at time 7.
double cost_value(const std::string& expression, Overrides overrides = {}) {
  overrides.insert(overrides.end(), {"negotiation.objective=local", "models.cart.cost='" + expression + "'"});
  const Scenario scenario = carts(overrides);
  const auto local = LocalModels(scenario).of(1);
  std::vector<double> slots = {2, 0.5, 1, 0, 5, 0};
  slots.resize(local->time_slot + 1);
  slots.back() = 7;
  return outputs_at(local->own_cost, slots).front();
}

::testing::AssertionResult refuses_cost(const std::string& expression, std::string_view part) {
  return refuses([&] { cost_value(expression); }, part);
}

TEST(Language, HasPythonsPrecedence) {
  const std::vector<std::pair<std::string, double>> cases = {
      {"-x^2", -4},         {"x^3^2", 512},
      {"x**-1", 0.5},       {"x^-u^2", std::pow(2, -0.25)},
      {"1 - x - u", -1.5},  {"8 / x / x", 2},
      {"1 + x * 3", 7},     {"(1 + x) * 3", 9},
      {"- - +x", 2},        {"1 < x < 3", 1},
      {"3 > x > u > 1", 0}, {"(3 > x) > u", 1},
      {"not x < 1", 1},     {"x == 2 != 3", 1},
      {"x or u and 0", 2},  {"x > 1 and u", 0.5},
      {"x < 1 or 3", 3},    {"1_000 + .5e1 + 2.", 1007},
      {"True + false", 1}};
  for (const auto& [expression, value] : cases) {
    EXPECT_DOUBLE_EQ(cost_value(expression), value) << expression;
  }
}

TEST(Language, HasSchedulesAndTables) {
  const std::vector<std::pair<std::string, double>> cases = {
      {"floor(t / 2)", 3},
      {"floor(-t / 2)", -4},
      {"mod(t, 3)", 1},
      {"mod(-t, 3)", 2},
      {"mod(t, -3)", -2},
      {"sample_time", 0.5},
      {"sum(floor(j.place / 2) for j in near)", 1},
      {"interp(x, [1, 3], [10, 20])", 15},
      {"interp(t, [1, 3], [10, 20])", 20},
      {"interp(u, [1, 3], [10, 20])", 10},
      {"interp(x, [0, 1, weight + 0.5], [0, 5, 4])", 4},
      {"interp(t, [0], [u])", 0.5}};
  for (const auto& [expression, value] : cases) {
    EXPECT_DOUBLE_EQ(cost_value(expression), value) << expression;
  }
  EXPECT_TRUE(refuses_cost("floor(x)", "'floor(x)' depends on a state or an input"));
  EXPECT_TRUE(refuses_cost("sum(mod(t, j.x) for j in near)", "depends on a state or an input"));
  EXPECT_TRUE(refuses_cost("interp(x, [1, 1], [0, 1])", "must ascend"));
  EXPECT_TRUE(refuses_cost("interp(x, [1, weight], [0, 1])", "is NaN"));
  EXPECT_TRUE(refuses_cost("interp(x, [1, 2], [0])", "must be equally long"));
  EXPECT_TRUE(refuses_cost("max([1, 2], x)", "only interp("));
}

TEST(Language, PrevAddsAStateForEachSampleThatItLooksBack) {
  const Scenario scenario =
      carts({"models.cart.cost=prev(u, N - 2) + prev(x)", "agents.cart.initial={u: -i}"});
  EXPECT_EQ(scenario.agents[2].initial, (std::vector{3.0, 3.0, -3.0, -3.0}));
  EXPECT_EQ(scenario.models[0].variable_name(3), "prev(u, 2)");
  EXPECT_EQ(outputs_at(LocalModels(scenario).of(0)->next_tape, {1, 2, 3, 4, 5, 0}),
            (std::vector{6.0, 1.0, 5.0, 3.0}));
  EXPECT_TRUE(refuses_cost("prev(weight)", "one of the model's own states or inputs"));
  EXPECT_TRUE(refuses_cost("sum(prev(j.x) for j in near)", "through a 'let'"));
  EXPECT_TRUE(refuses_cost("prev(u, 0)", "must be from 1"));
  EXPECT_TRUE(refuses_cost("prev(u, 199)", "exceeds the limit of 200"));
}

TEST(Language, RefusesSoftLimitsAndEndsThatMakeNoSense) {
  EXPECT_TRUE(refuses_carts({"models.cart.states.x.soft=1"}, "has no 'min' or 'max'"));
  EXPECT_TRUE(
      refuses_carts({"models.cart.states.x={max: 9, soft: -1}"}, "not negative, but is -1 for cart1"));
  EXPECT_TRUE(
      refuses_carts({"models.cart.constraints=[{keep: x <= 1, soft: u}]"}, "may not depend on a state"));
  EXPECT_TRUE(refuses_carts({"models.cart.constraints=[{keep: x <= 1}]"}, "'soft' is missing"));
  EXPECT_TRUE(refuses_carts({"models.cart.constraints=[x == 9]"}, "breaks the constraint 'x == 9' by 8"));
  EXPECT_TRUE(
      refuses_carts({"terminal=free", "models.cart.terminal_cost=u^2"}, "the last stage has only states"));
  EXPECT_TRUE(refuses_carts({"terminal=fre"}, "did you mean 'free'?"));
}

TEST(Language, HasEveryBuiltInName) {
  const std::vector<std::pair<std::string, double>> cases = {
      {"sin(x)", std::sin(2)},     {"cos(x)", std::cos(2)},       {"tan(x)", std::tan(2)},
      {"asin(u)", std::asin(0.5)}, {"acos(u)", std::acos(0.5)},   {"atan(x)", std::atan(2)},
      {"sinh(x)", std::sinh(2)},   {"cosh(x)", std::cosh(2)},     {"tanh(x)", std::tanh(2)},
      {"exp(x)", std::exp(2)},     {"log(x)", std::numbers::ln2}, {"atan2(u, x)", std::atan2(0.5, 2)},
      {"sqrt(8 * x)", 4},          {"hypot(x, 3, 6)", 7},         {"abs(u - x)", 1.5},
      {"min(x, 3, u)", 0.5},       {"max(u, 1, x)", 2},           {"if_else(x > 0, t, log(-x))", 7},
      {"pi", std::numbers::pi}};
  for (const auto& [expression, value] : cases) {
    EXPECT_NEAR(cost_value(expression), value, 1e-13) << expression;
  }
}

TEST(Language, SumsRunOverNeighbours) {
  EXPECT_EQ(cost_value("sum(other.x * other.place for other in near)"), (1 * 1) + (5 * 3));
  EXPECT_EQ(cost_value("mean(x.x for x in near) + x"), 3 + 2);
  EXPECT_EQ(cost_value("sum(sum(j.x * k.x for k in near) for j in near)"), 36);
  EXPECT_EQ(cost_value("sum(j.twice for j in near)", {"models.cart.let.twice=2 * x"}), 12);
  EXPECT_EQ(cost_value("mean(j.x for j in near) + sum(1 for j in near)", {"links.near.where=false"}), 0);
}

TEST(Language, InnerNamesHideOuterOnes) {
  const Overrides outer = {"parameters={N: 4, weight: 10, pi: 3, x: 100}"};
  EXPECT_EQ(cost_value("weight + pi + x", outer), 1 + 3 + 2);
  EXPECT_EQ(cost_value("t", {"models.cart.parameters={place: i, t: 20}"}), 20);
  EXPECT_EQ(cost_value("N", {"models.cart.let.N=N + 1"}), 5);
  EXPECT_EQ(cost_value("f(u)", {outer[0], "functions={f(x): g(x) * weight, g(N): N + 1}"}), 15);
  EXPECT_EQ(cost_value("sin(x)", {"functions={sin(a): 3 * a}"}), 6);
  EXPECT_EQ(cost_value("\u03b8 + lambda", {"models.cart.let={\u03b8: x, lambda: \u03b8 * x}"}), 6);
}

TEST(Language, SyntaxErrorsSayWhatToWrite) {
  EXPECT_TRUE(refuses_cost("x +", "expected a number, a name or '(' at the end"));
  EXPECT_TRUE(refuses_cost("(x + 1", "expected ')'"));
  EXPECT_TRUE(refuses_cost("2x", "a product needs '*'"));
  EXPECT_TRUE(refuses_cost("x(1 + u)", "a product needs '*'"));
  EXPECT_TRUE(refuses_cost("1,5 * x", "write a decimal point"));
  EXPECT_TRUE(refuses_cost("x if u else 1", "write if_else"));
  EXPECT_TRUE(refuses_cost("x\u00b2", "write '^2'"));
  EXPECT_TRUE(refuses_cost("010", "leading zero"));
  EXPECT_TRUE(refuses_cost("1e999", "out of range"));
  EXPECT_TRUE(refuses_cost("atan2(x)", "'atan2' takes 2 arguments, not 1"));
  EXPECT_TRUE(refuses_cost("sum(x, u)", "write sum(EXPRESSION for j in LINK)"));
  EXPECT_TRUE(refuses_cost("max(j.x for j in near)", "belongs in sum(...) or mean(...)"));
}

TEST(Language, UnknownNamesGetANearMatch) {
  EXPECT_TRUE(refuses_cost("wieght", "did you mean 'weight'?"));
  EXPECT_TRUE(refuses_cost("sqr(x)", "did you mean 'sqrt'?"));
  EXPECT_TRUE(refuses_cost("sum(j.x for j in naer)", "did you mean 'near'?"));
  EXPECT_TRUE(refuses_cost("sum(j.X for j in near)", "did you mean 'x'?"));
  EXPECT_TRUE(refuses_cost("j.x", "needs 'for j in LINK'"));
  EXPECT_TRUE(refuses_cost("i", "give the model a parameter"));
}

TEST(Language, FaultsAreFoundInWhatNothingUses) {
  EXPECT_TRUE(refuses_carts({"functions={f(a): a + b}"}, "unknown name 'b'"));
  EXPECT_TRUE(refuses_carts({"models.cart.let.spare=y"}, "unknown name 'y'"));
  EXPECT_TRUE(
      refuses_carts({"parameters.N=1", "models.cart.cost=sum(j.y for j in near)"}, "no model has 'y'"));
}

TEST(Language, EachPlaceAllowsItsOwnNames) {
  const std::string crowd = "models.cart.let.crowd=sum(j.x for j in near)";
  EXPECT_TRUE(refuses_carts({crowd, "models.cart.next.x=crowd", "negotiation.method=hierarchy"},
                            "cannot serve dynamics that use a link"));
  EXPECT_TRUE(
      refuses_carts({crowd, "models.cart.cost=sum(j.crowd for j in near)"}, "a neighbour cannot read"));
  EXPECT_TRUE(refuses_carts({"models.cart.let={a: b, b: 1}"}, "only those above it"));
  EXPECT_TRUE(refuses_carts({"functions={f(a): g(a), g(a): f(a)}"}, "calls itself"));
  EXPECT_TRUE(refuses_carts({"links.near.where=j.x < 1"}, "'where' may not use 'x'"));
  EXPECT_TRUE(refuses_carts({"steps=t"}, "steps may not use 't'"));
}

}  // namespace
}  // namespace dempc::model
