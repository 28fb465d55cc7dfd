#include "solver/problem/measure_scales.hpp"

#include <gtest/gtest.h>

#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

TEST(Scales, AStatePressedAgainstItsBoundKeepsItsScale) {
  Fleet fleet(lone_agent(4, R"(
    states: {x: {initial: 1e-11, min: 0}}
    inputs: {u: {min: -1, max: 0.01}}
    next: {x: x + u}
    cost: x^2)"),
              model::Backend::structured);
  ASSERT_TRUE(fleet.start());
  const auto model = compile(fleet.models[0]);
  const model::Situation situation = fleet.situation();
  EXPECT_GT(Scaling().update(ExactModel(*model, situation), fleet.plans[0]).variables[0], 1e-4);
}

}  // namespace
}  // namespace dempc::solver::test
