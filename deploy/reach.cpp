#include "deploy/reach.hpp"

#include <algorithm>
#include <cmath>

#include "agent/membership/claim.hpp"
#include "model/error.hpp"
#include "model/fleet/link_range.hpp"

namespace dempc::deploy {
namespace {

/// How far from its start a plan of the agent can end, up to `limit`.
double reach_of(const model::Scenario& scenario, model::LocalModels& models, model::AgentId id,
                double limit) {
  constexpr std::uint64_t directions = 8;
  agent::NeighbourhoodView view = agent::NeighbourhoodView::alone(scenario, models, id, 0);
  solver::Planner planner(view.local_model(), scenario.solver);
  const auto first = planner.first_plan(view.situation(), scenario.agents[id].initial, {id}).plan;
  double reach = 0;
  for (std::uint64_t direction = 0; first && direction < directions; ++direction) {
    model::Plan target = *first;
    std::uint64_t signs = direction;
    for (const model::Slot& slot :
         scenario.equations->motions[scenario.agents[id].model].placement.layout.slots()) {
      if (slot.kind == model::Slot::Kind::variable) {
        target(slot.index, scenario.horizon) += signs % 2 == 0 ? limit : -limit;
        signs /= 2;
      }
    }
    if (auto plan =
            planner.nearest(solver::goals_of(scenario.terminal).front(), view.situation(), *first, target)
                .plan) {
      view.self().committed = std::move(*plan);
      reach = std::max(reach, agent::claim_of(scenario, view, 0).radius());
    }
  }
  return std::min(reach, limit);
}

}  // namespace

std::vector<std::string> check_radii(const model::Scenario& scenario) {
  constexpr std::size_t most_groups = 8;
  constexpr double ranges_ahead =
      20;  // an agent that can go further than so many ranges has no reach to speak of
  model::LocalModels models(scenario);
  std::vector<std::string> warnings;
  for (const model::NearLink& near : scenario.equations->near_links) {
    double reach = 0;
    std::set<std::string> groups;
    for (model::AgentId id = 0; id < near.members.size() && near.range > 0 && groups.size() < most_groups;
         ++id) {
      if (near.members[id] && groups.insert(scenario.agents[id].place).second) {
        reach = std::max(reach, reach_of(scenario, models, id, ranges_ahead * near.range));
      }
    }
    const bool is_bounded = reach < ranges_ahead * near.range;
    const double enough =
        near.range + (2 * (is_bounded ? std::max(reach, 0.1 * near.range) : 2 * near.range));
    if (near.range >= near.radius) {
      throw model::InputError(model::too_small_text(near, enough));
    }
    if (near.range > 0 && near.radius < enough) {
      warnings.push_back(
          model::too_small_text(near, enough) +
          (scenario.fence_radius > 0
               ? fmt::format(". The constraint is kept all the same, as no plan may go further than {:.2g}",
                             scenario.fence_radius)
               : ". Agents may see each other too late"));
    }
  }
  return warnings;
}

}  // namespace dempc::deploy
