#include "proto/forest.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

namespace dempc::proto {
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
void choose_members(const model::Topology& topology, model::Random& random,
                    std::vector<model::ForestNode>& forest) {
  std::vector<model::AgentId> order(forest.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t left = order.size(); left > 1; --left) {
    std::swap(order[left - 1], order[random.below(left)]);
  }
  Components components(forest.size());
  std::vector<std::size_t> touched;
  for (const model::AgentId agent : order) {
    touched.clear();
    for (const model::AgentId id : topology.agents[agent].interacts) {
      if (const std::size_t other = topology.place_of(id); forest[other].member) {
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
void choose_parents(const model::Topology& topology, std::vector<model::ForestNode>& forest) {
  std::vector<std::ptrdiff_t> degree(forest.size());
  std::vector<model::AgentId> leaves;
  for (model::AgentId agent = 0; agent < forest.size(); ++agent) {
    degree[agent] = std::ranges::count_if(topology.agents[agent].interacts, [&](model::AgentId other) {
      return forest[topology.place_of(other)].member;
    });
    if (forest[agent].member && degree[agent] == 1) {
      leaves.push_back(agent);
    }
  }
  for (std::size_t next = 0; next < leaves.size(); ++next) {
    const model::AgentId leaf = leaves[next];
    for (const model::AgentId id : topology.agents[leaf].interacts) {
      if (const std::size_t other = topology.place_of(id); forest[other].member && !forest[other].parent) {
        forest[leaf].parent = id;
        forest[other].height = std::max(forest[other].height, forest[leaf].height + 1);
        if (--degree[other] == 1) {
          leaves.push_back(other);
        }
      }
    }
  }
}

/// `members` is the sum over so many forests.
std::uint32_t rounds_for(const model::Topology& topology, std::size_t members, std::size_t draws) {
  constexpr double left_out = 0.2;  ///< of a turn, which is not worth another round
  const double needed = static_cast<double>(draws * topology.agents.size()) /
                        static_cast<double>(std::max<std::size_t>(members, 1));
  return std::min(static_cast<std::uint32_t>(std::ceil(needed - left_out)), most_rounds);
}

}  // namespace

Forest random_forest(const model::Topology& topology, model::Random random) {
  std::vector<model::ForestNode> forest_nodes(topology.agents.size());
  choose_members(topology, random, forest_nodes);
  choose_parents(topology, forest_nodes);
  const auto members =
      static_cast<std::size_t>(std::ranges::count_if(forest_nodes, &model::ForestNode::member));
  return {.forest_nodes = std::move(forest_nodes), .members = members};
}

std::shared_ptr<const Forest> forest_of(const std::shared_ptr<const model::Topology>& topology,
                                        std::uint64_t seed, const Tag& round) {
  struct Drawn {
    std::weak_ptr<const model::Topology> topology;
    std::uint64_t key;
    bool everyone;  ///< the interactions hold no cycle, so every draw is the same
    std::shared_ptr<const Forest> forest;
  };
  constexpr std::size_t remembered = 96;
  thread_local std::deque<Drawn> recent;

  const std::uint64_t key = key_of(seed, round);
  const auto found = std::ranges::find_if(recent, [&](const Drawn& drawn) {
    return (drawn.everyone || drawn.key == key) && !drawn.topology.owner_before(topology) &&
           !topology.owner_before(drawn.topology);
  });
  if (found != recent.end()) {
    return found->forest;
  }
  auto forest = std::make_shared<const Forest>(random_forest(*topology, {key}));
  recent.push_front({topology, key, forest->members == topology->agents.size(), forest});
  if (recent.size() > remembered) {
    recent.pop_back();
  }
  return forest;
}

std::uint32_t rounds_per_iteration(const std::shared_ptr<const model::Topology>& topology,
                                   std::uint64_t seed) {
  constexpr std::uint32_t draws = 8;
  std::size_t members = 0;
  for (std::uint32_t draw = 0; draw < draws; ++draw) {
    members += forest_of(topology, seed, {.iteration = draw})->members;
  }
  return rounds_for(*topology, members, draws);
}

void draw_forests(model::Topology& topology, std::uint64_t seed, std::uint64_t step) {
  constexpr std::size_t draws = 17;  // a prime, so that the same round of each iteration has another
  std::size_t members = 0;
  for (std::size_t draw = 0; draw < draws; ++draw) {
    const Forest forest = random_forest(topology, {seed, step, draw});
    members += forest.members;
    for (std::size_t place = 0; place < forest.forest_nodes.size(); ++place) {
      topology.agents[place].forest_nodes.push_back(forest.forest_nodes[place]);
    }
  }
  topology.rounds = rounds_for(topology, members, draws);
}

}  // namespace dempc::proto
