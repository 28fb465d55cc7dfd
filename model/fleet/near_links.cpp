#include "model/fleet/near_links.hpp"

#include <algorithm>
#include <cmath>

namespace dempc::model {

void for_each_near_pair(std::span<const Point> points, double reach,
                        const std::function<void(std::size_t, std::size_t, double)>& visit) {
  // Cells are a little wider than the reach, so that rounding cannot put a near pair two cells apart.
  const double width = 1.001 * reach;
  using Cell = std::array<std::int64_t, 2>;
  const auto cell_of = [width](double value) {
    return static_cast<std::int64_t>(std::clamp(std::floor(value / width), -1e15, 1e15));
  };
  std::vector<std::pair<Cell, std::size_t>> cells;
  for (std::size_t index = 0; index < points.size(); ++index) {
    if (const auto [x, y] = points[index]; std::isfinite(x) && std::isfinite(y)) {
      cells.emplace_back(Cell{cell_of(x), cell_of(y)}, index);
    }
  }
  std::ranges::sort(cells);
  for (const auto& [cell, one] : cells) {
    for (std::int64_t column = cell[0] - 1; column <= cell[0] + 1; ++column) {
      const Cell last{column, cell[1] + 1};
      for (auto other = std::ranges::lower_bound(cells, std::pair(Cell{column, cell[1] - 1}, std::size_t{0}));
           other != cells.end() && other->first <= last; ++other) {
        const Point& there = points[other->second];
        const double distance =
            one < other->second ? std::hypot(there[0] - points[one][0], there[1] - points[one][1]) : HUGE_VAL;
        if (distance <= reach) {
          visit(one, other->second, distance);
        }
      }
    }
  }
}

void link_near(const Scenario& scenario, std::span<const Point> points, std::vector<AgentLinks>& all_links,
               const std::function<bool(std::size_t, std::size_t)>& may_link) {
  Allowance links(limits::links, "links between agents");
  for (const NearLink& near : scenario.equations->near_links) {
    const auto influence = [&](const AgentLinks& source, AgentLinks& target) {
      if (!near.joins(source.agent, target.agent)) {
        return;
      }
      links.spend(1, near.place);
      target.influences.push_back({.source = source.agent, .link = near.link});
      if (target.influences.size() > limits::neighbours) {
        fail(near.place, "{} exceeds the limit of {} neighbours", scenario.agents[target.agent].name,
             limits::neighbours);
      }
    };
    std::vector<Point> of_members(points.begin(), points.end());
    for (std::size_t place = 0; place < all_links.size(); ++place) {
      of_members[place][0] = near.members[all_links[place].agent] ? points[place][0] : NAN;
    }
    for_each_near_pair(of_members, near.radius, [&](std::size_t one, std::size_t other, double /*distance*/) {
      if (!may_link || may_link(one, other)) {
        influence(all_links[one], all_links[other]);
        influence(all_links[other], all_links[one]);
      }
    });
  }
  for (AgentLinks& placed : all_links) {
    std::ranges::sort(placed.influences);
  }
}

std::set<std::pair<std::size_t, std::size_t>> model_pairs_of(const Scenario& scenario, const NearLink& near) {
  std::set<std::pair<std::size_t, std::size_t>> pairs;
  std::map<std::size_t, std::size_t> counts;
  for (AgentId target = 0; target < near.members.size(); ++target) {
    const std::size_t model = scenario.agents[target].model;
    if (!near.sources.empty()) {
      for (const AgentId source : near.sources[target]) {
        pairs.emplace(model, scenario.agents[source].model);
      }
    } else if (near.members[target]) {
      ++counts[model];
    }
  }
  for (const auto& [target, count] : counts) {
    for (const auto& source : counts) {
      if (source.first != target || count > 1) {
        pairs.emplace(target, source.first);
      }
    }
  }
  std::erase_if(pairs, [&](const auto& pair) {
    return !scenario.equations->motions[pair.first].links_used[near.link];
  });
  return pairs;
}

}  // namespace dempc::model
