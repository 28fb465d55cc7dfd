#include "agent/methods/obstacle.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace dempc::agent {
namespace {

/// Of Newton's method. One serves a linear constraint, and a distance needs about three.
constexpr int most_projections = 8;
/// Of a finite difference, relative: about the root of the machine's precision.
constexpr double difference_step = 1e-7;

std::vector<bool> equated_variables(const model::LocalModel& model, std::size_t party) {
  const model::Block& block = model.parties[party];
  std::vector<model::NodeId> equations;
  for (const model::Constraint& constraint : model.constraints_with(party)) {
    if (constraint.equation) {
      equations.push_back(constraint.excess);
    }
  }
  std::vector<bool> is_equated(block.variables());
  for (const std::size_t slot : model.graph.slots(equations)) {
    if (slot >= block.first_slot && slot < block.first_slot + block.variables()) {
      is_equated[slot - block.first_slot] = true;
    }
  }
  return is_equated;
}

/// By stage: the largest excess of an inequality between the agent's committed plan and `other`.
std::vector<double> largest_excesses(const NeighbourhoodView& view, std::size_t party,
                                     const model::Plan& other) {
  const std::size_t stages = other.horizon() + 1;
  std::vector<double> excesses;
  view.excess(party, view.self().committed, other, excesses);
  std::vector<double> largest(stages, -HUGE_VAL);
  for (std::size_t i = 0; i < excesses.size(); ++i) {
    if (!view.local_model()->constraints_with(party)[i / stages].equation) {
      largest[i % stages] = std::max(largest[i % stages], excesses[i]);
    }
  }
  return largest;
}

/// One Newton step down the gradient at each stage that has an excess. False if none has.
bool move_back(const NeighbourhoodView& view, std::size_t party, const std::vector<bool>& is_fixed,
               model::Plan& plan) {
  const std::vector<double> excess = largest_excesses(view, party, plan);
  // A solve may end a little past the allowance. If that counted, each turn would add to it.
  if (std::ranges::max(excess) <= 2 * obstacle_allowance) {
    return false;
  }
  model::Plan gradient(plan.variables(), plan.horizon());
  std::vector<double> squared_length(excess.size());
  for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
    model::Plan nudged = plan;
    for (std::size_t stage = 0; stage < excess.size(); ++stage) {
      nudged(variable, stage) += difference_step * (1 + std::abs(plan(variable, stage)));
    }
    const std::vector<double> nudged_excess = largest_excesses(view, party, nudged);
    for (std::size_t stage = 0; stage < excess.size() && !is_fixed[variable]; ++stage) {
      gradient(variable, stage) =
          (nudged_excess[stage] - excess[stage]) / (nudged(variable, stage) - plan(variable, stage));
      squared_length[stage] += gradient(variable, stage) * gradient(variable, stage);
    }
  }
  for (std::size_t stage = 0; stage < excess.size(); ++stage) {
    const double length = (excess[stage] - obstacle_allowance) / squared_length[stage];
    for (std::size_t variable = 0; variable < plan.variables() && length > 0 && std::isfinite(length);
         ++variable) {
      plan(variable, stage) -= length * gradient(variable, stage);
    }
  }
  return true;
}

}  // namespace

model::Plan obstacle_of(const NeighbourhoodView& view, std::size_t party) {
  const Party& peer = view.parties[party];
  const std::vector<bool> is_equated = equated_variables(*view.local_model(), party);
  model::Plan plan = peer.committed;
  for (std::size_t variable = 0; variable < plan.variables() && !peer.target.empty(); ++variable) {
    if (is_equated[variable]) {
      std::copy_n(&peer.target(variable, 0), plan.horizon() + 1, &plan(variable, 0));
    }
  }
  int projections = 0;
  while (projections++ < most_projections && move_back(view, party, is_equated, plan)) {
  }
  return plan;
}

}  // namespace dempc::agent
