#pragma once

#include <cstddef>
#include <functional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "model/fleet/equations.hpp"

namespace dempc::model {

/// Calls `visit(a, b, distance)` with a < b for all points that are at most `reach` apart. The time grows
/// with the number of those pairs, and not with that of all. A point that is not finite is near none.
void for_each_near_pair(std::span<const Point> points, double reach,
                        const std::function<void(std::size_t, std::size_t, double)>& visit);

/// Adds the influences of the links with `within` to the agents, which lie at those points. `may_link` can
/// keep two agents apart. Throws InputError if an agent gets too many neighbours.
void link_near(const Scenario& scenario, std::span<const Point> points, std::vector<AgentLinks>& all_links,
               const std::function<bool(std::size_t, std::size_t)>& may_link = {});

/// The models of targets that use the link, each with that of a source.
std::set<std::pair<std::size_t, std::size_t>> model_pairs_of(const Scenario& scenario, const NearLink& near);

}  // namespace dempc::model
