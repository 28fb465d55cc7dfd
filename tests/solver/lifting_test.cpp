#include <gtest/gtest.h>

#include "solver/problem/compiled_model.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

std::shared_ptr<const CompiledModel> compiled(const std::string& cost, const std::string& peak = "top") {
  const model::Scenario scenario = lone_agent(
      3, "states: {x: {}, top: {min: 0}}\ninputs: {u: {min: -1, max: 1}}\nnext: {x: x + u, top: '" + peak +
             "'}\ncost: " + cost);
  return compile(model::LocalModels(scenario).of(0));
}

TEST(Lifting, GivesSlacksToJustThoseCornersThatOnlyRaiseTheCost) {
  const std::vector<std::pair<std::string, std::size_t>> cases = {
      {"3 * max(0, x - 1)^2", 1}, {"abs(x) + max(x, u, 0)", 4}, {"-min(x, 1)", 1},
      {"(t > 1) * max(x, 0)", 1}, {"sin(t) * max(x, 0)", 1},    {"-abs(x)", 0},
      {"min(x, 1)", 0},           {"max(0, 1 - abs(x))", 0},    {"(max(x, 0) - 1)^2", 0},
      {"u * max(x, 0)", 0},       {"max(t, 1) * x^2", 0}};
  for (const auto& [cost, slacks] : cases) {
    EXPECT_EQ(compiled(cost)->path_cost.slacks(), slacks) << cost;
  }
}

TEST(Lifting, AConvexCornerHasOneSlackHoweverItIsSpelt) {
  for (const std::string cost :
       {"3 * max(u - x, 0) + min(u - x, 0)", "3 * max(u - x, 0) - max(x - u, 0)",
        "3 * max(u, x) + min(x, u) - 4 * x", "1.5 * max(2 * u - 2 * x, 0) + min(-x + u, 0)",
        "(u - x) * if_else(u > x, 3, 1)", "if_else(x - u >= 0, u - x, 3 * (u - x))",
        "(u - x) * (3 * (u > x) + (u <= x))", "abs(u - x) + 2 * min(u - x, 0) + 2 * max(0, u - x)",
        "(6 * max(u - x, 0) + 2 * min(u - x, 0)) / 2", "max(3 * (u - x), u - x)"}) {
    const auto model = compiled("'" + cost + "'");
    EXPECT_EQ(model->path_cost.slacks(), 1) << cost;
    EXPECT_FALSE(model->path_cost.function.has_corners) << cost;

    Fleet fleet(
        lone_agent(1,
                   "states: {x: {initial: 0.3}}\ninputs: {u: {min: -1, max: 1}}\nnext: {x: x}\ncost: '" +
                       cost + " - 2 * u'",
                   1, {"terminal=free"}),
        model::Backend::structured);
    ASSERT_TRUE(fleet.start());
    ASSERT_EQ(fleet.improve(Goal::free), Outcome::solved) << cost;
    EXPECT_NEAR(fleet.plans[0](1, 0), 0.3, 1e-7) << cost;
  }
}

TEST(Lifting, CornersAreMergedOnlyWhereTheyBendAtOnePlace) {
  EXPECT_TRUE(compiled("'3 * max(u, 0) + min(u - 0.1, 0)'")->path_cost.function.has_corners);
  EXPECT_TRUE(compiled("'max(u, 0) + 3 * min(u, 0)'")->path_cost.function.has_corners) << "it is concave";
  EXPECT_TRUE(compiled("'if_else(u > 0, 3 * u + 1, u)'")->path_cost.function.has_corners) << "it jumps";
}

TEST(Lifting, APeakHasASlackOnlyWhileOverstatingItGainsNothing) {
  EXPECT_EQ(compiled("top + u^2", "max(top, x)")->dynamics.slacks(), 1);
  EXPECT_EQ(compiled("top + u^2", "top + abs(u)")->dynamics.slacks(), 2);
  EXPECT_EQ(compiled("(top - 1)^2", "max(top, x)")->dynamics.slacks(), 0);
  EXPECT_EQ(compiled("top", "0.5 * top + max(u, 0)")->dynamics.slacks(), 0) << "it could feign a rest";
}

TEST(Lifting, ACornerIsMetExactlyAlsoWhereItsPriceChangesSign) {
  // At time 0 the corner opens upwards, and holds u at 0.2. At time 1 it opens downwards.
  Fleet fleet(lone_agent(2, R"(
    states: {x: {}}
    inputs: {u: {min: -1, max: 1}}
    next: {x: x}
    cost: (1 - 2 * t) * abs(u - 0.2) - 0.5 * u)",
                         1, {"terminal=free"}),
              model::Backend::structured);
  ASSERT_TRUE(fleet.start());
  ASSERT_EQ(fleet.improve(Goal::free), Outcome::solved);
  EXPECT_NEAR(fleet.plans[0](1, 0), 0.2, 1e-7);
  EXPECT_NEAR(fleet.plans[0](1, 1), 1, 1e-7);
}

}  // namespace
}  // namespace dempc::solver::test
