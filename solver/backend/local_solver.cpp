#include "solver/backend/local_solver.hpp"

#include <algorithm>
#include <chrono>
#include <limits>

#include "solver/backend/interior_point.hpp"
#include "solver/backend/ipopt.hpp"

namespace dempc::solver {

SolveRequest LocalSolver::request(Goal goal, const model::Plan& start, const Scales& scales) const {
  const double smallest = std::ranges::min(scales.variables);
  SolveRequest request;
  request.goal = goal;
  request.start = &start;
  request.scales = &scales;
  request.cost_corners = {.first = scales.width, .last = 1e-5 * scales.width};
  if (settings_.smoothing > 0) {
    request.cost_corners = {.first = std::max(scales.width, settings_.smoothing),
                            .last = settings_.smoothing};
  }
  // An answer has to obey the exact dynamics and constraints, whatever the setting.
  request.model_corners = {.first = 1e-2 * smallest, .last = 1e-8 * std::min(smallest, 0.1)};
  return request;
}

Attempt LocalSolver::run(model::Backend backend, const ExactModel& exact, const SolveRequest& request,
                         model::Plan& plan) const {
  thread_local Problem problem;
  thread_local InteriorPoint interior_point;

  Attempt attempt;
  attempt.violation = std::numeric_limits<double>::infinity();
  if (!problem.pose(exact, request)) {
    attempt.result.status = Status::undefined;
    return attempt;
  }
  attempt.result = backend == model::Backend::structured ? interior_point.solve(problem, interrupted_)
                                                         : solve_with_ipopt(problem, interrupted_);
  if (attempt.result.status != Status::interrupted) {
    problem.extract(plan);
    attempt.violation = exact.violation(plan);
    attempt.contact = problem.contact(attempt.result.status == Status::outdone ? 1e-2 : 1e-4);
  }
  return attempt;
}

Attempt LocalSolver::solve(const ExactModel& exact, const SolveRequest& request, bool feasible_start,
                           model::Plan& plan) {
  const auto began = std::chrono::steady_clock::now();
  Attempt attempt = run(settings_.backend, exact, request, plan);
  if (settings_.backend == model::Backend::structured) {
    const auto failed = [&] {
      const Status status = attempt.result.status;
      const bool ended = status == Status::converged || status == Status::infeasible;
      return status == Status::stalled || (ended && feasible_start && !attempt.feasible());
    };
    if (feasible_start && failed()) {
      SolveRequest cautious = request;
      cautious.cautious = true;
      attempt = run(settings_.backend, exact, cautious, plan);
    }
    if (failed()) {
      ++effort_.fallbacks;
      thread_local model::Plan second_plan;
      const Attempt second = run(model::Backend::ipopt, exact, request, second_plan);
      if (second.feasible() || !attempt.feasible() || second.result.status == Status::interrupted) {
        attempt = second;
        plan = second_plan;
      }
    }
  }
  effort_.solve_us.push_back(
      std::chrono::duration<float, std::micro>(std::chrono::steady_clock::now() - began).count());
  return attempt;
}

}  // namespace dempc::solver
