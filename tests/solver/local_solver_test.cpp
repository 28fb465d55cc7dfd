#include "solver/backend/local_solver.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <fstream>

#include "solver/problem/measure_scales.hpp"
#include "tests/solver/fleet.hpp"

namespace dempc::solver::test {
namespace {

/// A cart whose best stationary point is at 1, where it costs nothing.
class SingleSolve : public testing::Test {
 protected:
  SingleSolve() { fleet_.start(); }

  Attempt solve(
      model::Backend backend, const std::function<void(SolveRequest&)>& change = [](SolveRequest&) {}) {
    const auto model = compile(fleet_.models[0]);
    const model::Situation situation = fleet_.situation();
    const ExactModel exact(*model, situation);
    const Scales scales = Scaling().update(exact, fleet_.plans[0]);
    LocalSolver solver({.backend = backend}, {});
    SolveRequest request = solver.request(Goal::stationary, fleet_.plans[0], scales);
    change(request);
    const Attempt attempt = solver.solve(exact, request, true, plan_);
    effort_ = solver.take_effort();
    return attempt;
  }

  Fleet& fleet() { return fleet_; }
  [[nodiscard]] double point() const { return plan_.stationary_point(0); }
  [[nodiscard]] const Effort& effort() const { return effort_; }

 private:
  Fleet fleet_{lone_agent(5, R"(
    states: {x: {}, v: {}}
    inputs: {u: {min: -1, max: 1}}
    ode: {x: v, v: u}
    cost: (x - 1)^2 + u^2)"),
               model::Backend::structured};
  model::Plan plan_;
  Effort effort_;
};

TEST_F(SingleSolve, AStalledSolveIsHandedOverAndCounted) {
  const Attempt attempt =
      solve(model::Backend::structured, [](SolveRequest& request) { request.most_iterations = 1; });
  EXPECT_EQ(attempt.result.status, Status::converged);
  EXPECT_TRUE(attempt.feasible());
  EXPECT_NEAR(point(), 1, 1e-6);
  EXPECT_EQ(effort().fallbacks, 1);
  EXPECT_EQ(effort().solve_us.size(), 1);
}

TEST_F(SingleSolve, StopsEarlyOnlyIfItCannotBeatTheCutoff) {
  const Attempt outdone =
      solve(model::Backend::structured, [](SolveRequest& request) { request.cutoff = -0.1; });
  EXPECT_EQ(outdone.result.status, Status::outdone);
  const Attempt whole =
      solve(model::Backend::structured, [](SolveRequest& request) { request.cutoff = 1e-6; });
  EXPECT_EQ(whole.result.status, Status::converged);
  EXPECT_LT(outdone.result.iterations, whole.result.iterations);
}

TEST_F(SingleSolve, AStartThatIsNotFiniteIsNotHandedOver) {
  fleet().plans[0](1, 2) = NAN;
  EXPECT_EQ(solve(model::Backend::structured).result.status, Status::undefined);
  EXPECT_EQ(effort().fallbacks, 0);
}

TEST_F(SingleSolve, IpoptIsSilentAndIgnoresItsOptionFile) {
  std::string folder = std::filesystem::temp_directory_path() / "dempc-solver-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  const std::filesystem::path before = std::filesystem::current_path();
  std::filesystem::current_path(folder);
  std::ofstream("ipopt.opt") << "print_level 5\nmax_cpu_time 1e-9\n";
  testing::internal::CaptureStdout();
  const Attempt attempt = solve(model::Backend::ipopt);
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
  EXPECT_EQ(attempt.result.status, Status::converged);
  std::filesystem::current_path(before);
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace dempc::solver::test
