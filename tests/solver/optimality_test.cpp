#include "solver/backend/optimality.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "solver/backend/interior_point.hpp"
#include "solver/backend/ipopt.hpp"
#include "solver/backend/local_solver.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

/// A level whose input acts a sample late, through an equation. Its solver is spoiled by false scales.
class SpoiledSolver : public testing::Test {
 protected:
  SpoiledSolver() {
    fleet_.start();
    model_ = compile(fleet_.models[0]);
    situation_ = fleet_.situation();
    best_ = mended_cost(scales(1, 1));
  }

  /// Of the level, the earlier gate, the gate and the flow.
  static Scales scales(double of_inputs, double of_cost) {
    return {.variables = {1, of_inputs, of_inputs, of_inputs}, .constraints = {}, .cost = of_cost};
  }

  /// One solve and its test, with nothing to mend it. Also gives what the plan really costs too much in a
  /// stage.
  std::pair<Optimality, double> solve_once(const Scales& scales,
                                           model::Backend backend = model::Backend::structured) {
    const ExactModel exact(*model_, situation_);
    SolveRequest request = solver_.request(Goal::free, fleet_.plans[0], scales);
    request.fixed_cost_scale = true;
    Problem problem;
    EXPECT_TRUE(problem.pose(exact, request));
    const Result result =
        backend == model::Backend::ipopt ? solve_with_ipopt(problem, {}) : InteriorPoint().solve(problem, {});
    EXPECT_EQ(result.status, Status::converged) << "the solver itself notices nothing";
    model::Plan plan;
    problem.extract(plan);
    return {OptimalityTest().run(problem),
            (exact.cost(plan, Goal::free) - best_) / static_cast<double>(model_->stages())};
  }

  double mended_cost(const Scales& scales) {
    const ExactModel exact(*model_, situation_);
    model::Plan plan;
    solver_ = LocalSolver({}, {});
    EXPECT_TRUE(
        solver_.solve(exact, solver_.request(Goal::free, fleet_.plans[0], scales), true, plan).is_optimal);
    return exact.cost(plan, Goal::free);
  }

  [[nodiscard]] double best() const { return best_; }

 private:
  Fleet fleet_{lone_agent(8, R"(
    states: {level: {initial: 1}}
    inputs: {gate: {min: -0.9}, flow: {}}
    next: {level: level + flow}
    constraints: [flow == 0.5 * prev(gate)]
    cost: 4 * level^2 + gate^2)",
                          1, {"terminal=free"}),
               model::Backend::structured};
  std::shared_ptr<const CompiledModel> model_;
  model::Situation situation_;
  LocalSolver solver_{{}, {}};
  double best_ = 0;
};

TEST_F(SpoiledSolver, TheAnswerOfASoundSolverPasses) {
  for (const model::Backend backend : {model::Backend::structured, model::Backend::ipopt}) {
    const auto [found, excess] = solve_once(scales(1, 1), backend);
    EXPECT_TRUE(found.is_proved());
    EXPECT_NEAR(excess, 0, 1e-7);
  }
}

TEST_F(SpoiledSolver, FailsTheTestWhereDampingHoldsItsInputs) {
  const auto [found, excess] = solve_once(scales(1e-8, 1e3));
  EXPECT_GT(excess, 1);
  EXPECT_FALSE(found.is_proved());
}

TEST_F(SpoiledSolver, FailsTheTestWhereTheBarrierKeepsItFromABound) {
  for (const model::Backend backend : {model::Backend::structured, model::Backend::ipopt}) {
    const auto [found, excess] = solve_once(scales(1e4, 1e8), backend);
    EXPECT_GT(excess, 1e-3);
    EXPECT_FALSE(found.is_proved());
    EXPECT_GT(found.gap, excess / 3);
  }
}

TEST_F(SpoiledSolver, IsMendedByFittedScales) {
  for (int of_inputs = -8; of_inputs <= 6; of_inputs += 2) {
    for (int of_cost = -6; of_cost <= 12; of_cost += 3) {
      EXPECT_NEAR(mended_cost(scales(std::pow(10, of_inputs), std::pow(10, of_cost))), best(), 1e-5 * best())
          << of_inputs << ", " << of_cost;
    }
  }
}

TEST(OptimalityJudge, AcceptsACostOfNothingOnlyAgainstWhatWasAtStake) {
  const Optimality all_gap{.gap = 1e-7, .cost = 1e-7};
  OptimalityJudge judge;
  EXPECT_FALSE(judge.accepts(all_gap, 1));
  EXPECT_FALSE(judge.accepts({.gap = 1e-18, .cost = 1e-16}, 1)) << "that is a cost, and not known closely";
  EXPECT_TRUE(judge.accepts({.gap = 1e-18, .cost = 1e-18}, 1));

  judge.begin();
  EXPECT_TRUE(judge.accepts({.gap = 0, .cost = 1e9}, 1e9));
  EXPECT_TRUE(judge.accepts(all_gap, 1));
  EXPECT_FALSE(judge.accepts({.gap = 1e-2, .cost = 1}, 1)) << "a penalty that was once paid is no measure";
  EXPECT_FALSE(judge.accepts({.gap = NAN, .cost = 1}, 0));
}

}  // namespace
}  // namespace dempc::solver::test
