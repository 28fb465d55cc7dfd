#include "agent/methods/coalition/forest.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

namespace dempc::agent {
namespace {

class Components {
 public:
  explicit Components(std::size_t size) : leader_(size) { std::iota(leader_.begin(), leader_.end(), 0); }

  std::size_t of(std::size_t item) {
    while (leader_[item] != item) {
      item = leader_[item] = leader_[leader_[item]];
    }
    return item;
  }

  void join(std::size_t component, std::size_t into) { leader_[component] = into; }

 private:
  std::vector<std::size_t> leader_;
};

/// In random order, each agent joins unless two of its neighbours are already connected.
void choose_members(const model::Scenario& scenario, model::Random& random, std::vector<Seat>& forest) {
  std::vector<model::AgentId> order(forest.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t left = order.size(); left > 1; --left) {
    std::swap(order[left - 1], order[random.below(left)]);
  }
  Components components(forest.size());
  std::vector<std::size_t> touched;
  for (const model::AgentId agent : order) {
    touched.clear();
    for (const model::AgentId other : scenario.agents[agent].interacts) {
      if (forest[other].member) {
        touched.push_back(components.of(other));
      }
    }
    std::ranges::sort(touched);
    forest[agent].member = std::ranges::adjacent_find(touched) == touched.end();
    if (forest[agent].member) {
      for (const std::size_t component : touched) {
        components.join(component, agent);
      }
    }
  }
}

/// Peels leaves off until only the centres are left.
void choose_parents(const model::Scenario& scenario, std::vector<Seat>& forest) {
  std::vector<std::ptrdiff_t> degree(forest.size());
  std::vector<model::AgentId> leaves;
  for (model::AgentId agent = 0; agent < forest.size(); ++agent) {
    degree[agent] = std::ranges::count_if(scenario.agents[agent].interacts,
                                          [&](model::AgentId other) { return forest[other].member; });
    if (forest[agent].member && degree[agent] == 1) {
      leaves.push_back(agent);
    }
  }
  for (std::size_t next = 0; next < leaves.size(); ++next) {
    const model::AgentId leaf = leaves[next];
    for (const model::AgentId other : scenario.agents[leaf].interacts) {
      if (forest[other].member && !forest[other].parent) {
        forest[leaf].parent = other;
        forest[other].height = std::max(forest[other].height, forest[leaf].height + 1);
        if (--degree[other] == 1) {
          leaves.push_back(other);
        }
      }
    }
  }
}

}  // namespace

Forest random_forest(const model::Scenario& scenario, model::Random random) {
  std::vector<Seat> seats(scenario.agents.size());
  choose_members(scenario, random, seats);
  choose_parents(scenario, seats);
  const auto members = static_cast<std::size_t>(std::ranges::count_if(seats, &Seat::member));
  return {.seats = std::move(seats), .members = members};
}

std::shared_ptr<const Forest> forest_of(const model::Scenario& scenario, const proto::Tag& round) {
  struct Drawn {
    std::uint64_t fleet;
    std::uint64_t key;
    bool everyone;  ///< the interactions hold no cycle, so every draw is the same
    std::shared_ptr<const Forest> forest;
  };
  constexpr std::size_t remembered = 96;
  thread_local std::deque<Drawn> recent;

  const std::uint64_t key = proto::key_of(scenario.seed, round);
  const auto found = std::ranges::find_if(recent, [&](const Drawn& drawn) {
    return drawn.fleet == scenario.fingerprint && (drawn.everyone || drawn.key == key);
  });
  if (found != recent.end()) {
    return found->forest;
  }
  auto forest = std::make_shared<const Forest>(random_forest(scenario, {key}));
  recent.push_front({scenario.fingerprint, key, forest->members == scenario.agents.size(), forest});
  if (recent.size() > remembered) {
    recent.pop_back();
  }
  return forest;
}

std::uint32_t rounds_per_iteration(const model::Scenario& scenario) {
  constexpr std::uint32_t draws = 8;
  constexpr double left_out = 0.2;  ///< of a turn, which is not worth another round
  std::size_t members = 0;
  for (std::uint32_t draw = 0; draw < draws; ++draw) {
    members += forest_of(scenario, {.iteration = draw})->members;
  }
  const double needed = static_cast<double>(draws * scenario.agents.size()) / static_cast<double>(members);
  return std::min(static_cast<std::uint32_t>(std::ceil(needed - left_out)), proto::most_rounds);
}

}  // namespace dempc::agent
