#include "agent/methods/local_problem.hpp"

#include <cmath>
#include <utility>

namespace dempc::agent {

bool LocalProblem::unsettled() const {
  return !agent_.planner.settled(iteration_.goal(), agent_.view.situation(), committed());
}

std::optional<model::Plan> LocalProblem::improve(solver::Goal goal, const model::Plan& present) {
  solver::Answer answer =
      agent_.planner.improve(goal, agent_.view.situation(), present, random(Purpose::starts));
  iteration_.note_status(answer.outcome);
  return plan_of(std::move(answer));
}

std::optional<model::Plan> LocalProblem::best_response() {
  if (!gate_.may_move()) {
    return std::nullopt;
  }
  std::optional<model::Plan> plan = improve(iteration_.goal(), committed());
  iteration_.note_convergence(is_converged());
  return plan;
}

std::optional<model::Plan> LocalProblem::best_alone() {
  std::optional<model::Plan> best;
  for (const solver::Goal goal : iteration_.goals()) {
    if (auto better = improve(goal, best ? *best : committed())) {
      best = std::move(better);
    }
  }
  return best;
}

std::optional<model::Plan> LocalProblem::nearest(const model::Plan& target) {
  return plan_of(agent_.planner.nearest(iteration_.goal(), agent_.view.situation(), committed(), target));
}

std::optional<model::Plan> LocalProblem::nearest(const model::Situation& situation, const model::Plan& target,
                                                 const solver::Closeness& closeness) {
  return plan_of(
      agent_.planner.nearest(iteration_.goals().front(), situation, committed(), target, closeness));
}

double LocalProblem::tolerance(double objective) const {
  constexpr double round_off = 1e-13;  // of a sum of some hundred terms
  return agent_.planner.tolerance(iteration_.goal(), agent_.view.situation(), committed()) +
         (round_off * std::abs(objective));
}

void LocalProblem::check_time() {
  if (out_of_time()) {
    throw OutOfTime();
  }
}

}  // namespace dempc::agent
