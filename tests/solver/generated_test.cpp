#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>
#include <string>

#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

/// Writes a model that rests at 0 with no input, so that it has a first plan.
class ModelWriter {
 public:
  ModelWriter(std::uint64_t seed, bool convex)
      : random_({seed}), convex_(convex), states_(1 + random_.below(5)), inputs_(1 + random_.below(3)) {}

  model::Scenario scenario() {
    std::string body = "states: {";
    for (std::size_t state = 0; state < states_; ++state) {
      body += fmt::format("x{}: {{{}}}, ", state, random_.below(2) == 0 ? bounds() : "");
    }
    body += "}\ninputs: {";
    for (std::size_t input = 0; input < inputs_; ++input) {
      body += fmt::format("u{}: {{{}}}, ", input, bounds());
    }
    body += "}\nnext: {";
    for (std::size_t state = 0; state < states_; ++state) {
      body += fmt::format("x{0}: 0.5 * x{0} + 0.4 * {1}", state, mix());
      body += convex_ ? ", " : fmt::format(" + 0.2 * sin{}, ", mix());
    }
    body += "}\n" + constraints();
    body += cost();
    return lone_agent(static_cast<int>(3 + random_.below(8)), body);
  }

 private:
  std::string bounds() {
    const double low = random_.uniform(-2, -0.3);
    return fmt::format("min: {}, max: {}", low, random_.uniform(0.3, 2));
  }

  std::string variable(std::size_t index) const {
    return index < states_ ? fmt::format("x{}", index) : fmt::format("u{}", index - states_);
  }

  std::string mix() {
    std::string sum = "(0";
    for (std::size_t index = 0; index < states_ + inputs_; ++index) {
      sum += fmt::format(" + {:.3f} * {}", random_.uniform(-1, 1), variable(index));
    }
    return sum + ")";
  }

  std::string constraints() {
    const std::string first = mix();
    const std::string second = mix();
    return convex_ ? fmt::format("constraints: ['{}^2 + {}^2 <= 0.5']\n", first, second)
                   : fmt::format("constraints: ['({} - 0.4)^2 + {}^2 >= 0.09']\n", first, second);
  }

  std::string cost() {
    std::string sum = fmt::format("cost: 0.5 * abs({} - 0.1)", mix());
    for (std::size_t index = 0; index < states_ + inputs_; ++index) {
      sum += fmt::format(" + ({} - {:.3f})^2", variable(index), random_.uniform(-2, 2));
    }
    if (!convex_) {
      sum += fmt::format(" + cos(4 * {})", mix());
      sum += fmt::format(" + 2 * max(0, 0.3 - abs{})", mix());
    }
    return sum;
  }

  model::Random random_;
  bool convex_;
  std::size_t states_;
  std::size_t inputs_;
};

TEST(Generated, BackEndsAgreeOnConvexProblems) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const model::Scenario scenario = ModelWriter(seed, true).scenario();
    Fleet structured(scenario, model::Backend::structured);
    Fleet reference(scenario, model::Backend::ipopt);
    ASSERT_TRUE(structured.start());
    for (const Goal goal : {Goal::stationary, Goal::trajectory}) {
      reference.plans = structured.plans;
      EXPECT_NE(structured.improve(goal), Outcome::failed);
      EXPECT_NE(reference.improve(goal), Outcome::failed);
      EXPECT_NEAR(structured.cost(goal), reference.cost(goal), 2e-6 * (1 + reference.cost(goal)));
    }
    EXPECT_EQ(structured.planners[0].take_effort().fallbacks, 0);
  }
}

/// Runs a few steps, and returns the planner's work.
Effort check_closed_loop(std::uint64_t seed, model::Backend backend) {
  SCOPED_TRACE(seed);
  Fleet fleet(ModelWriter(seed, false).scenario(), backend);
  EXPECT_TRUE(fleet.start());
  for (int step = 0; step < 3; ++step, fleet.advance()) {
    for (const Goal goal : {Goal::stationary, Goal::trajectory}) {
      const model::Plan before = fleet.plans[0];
      const double cost = fleet.cost(goal);
      const double end_cost = fleet.cost(Goal::stationary);
      if (fleet.improve(goal) != Outcome::solved) {
        continue;
      }
      EXPECT_LT(fleet.cost(goal), cost);
      EXPECT_LE(fleet.breach(), feasibility_tolerance);
      EXPECT_EQ(fleet.plans[0](0, 0), before(0, 0));
      EXPECT_LE(fleet.cost(Goal::stationary), end_cost + (1e-5 * std::abs(end_cost)));
    }
  }
  return fleet.planners[0].take_effort();
}

TEST(Generated, EveryAnswerToANonConvexProblemIsFeasibleAndBetter) {
  std::size_t solves = 0;
  int fallbacks = 0;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    const Effort effort = check_closed_loop(seed, model::Backend::structured);
    solves += effort.solve_us.size();
    fallbacks += effort.fallbacks;
  }
  EXPECT_GT(solves, 500);
  EXPECT_LE(100 * fallbacks, solves);
}

TEST(Generated, EveryAnswerOfIpoptIsFeasibleAndBetter) {
  for (std::uint64_t seed = 0; seed < 2; ++seed) {
    EXPECT_FALSE(check_closed_loop(seed, model::Backend::ipopt).solve_us.empty());
  }
}

}  // namespace
}  // namespace dempc::solver::test
