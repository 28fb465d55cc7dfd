#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "model/random.hpp"
#include "model/topology.hpp"
#include "proto/tag.hpp"

namespace dempc::proto {

struct Forest {
  std::vector<model::ForestNode> forest_nodes;  ///< as the topology's agents
  std::size_t members = 0;
};

/// A random maximal set of agents whose interactions hold no cycle. Each tree is rooted at its centre,
/// which halves the way that messages travel.
Forest random_forest(const model::Topology& topology, model::Random random);

/// The coalition of a round. Every agent draws the same one from the seed, so choosing it takes no
/// message; agents in one thread share the work.
std::shared_ptr<const Forest> forest_of(const std::shared_ptr<const model::Topology>& topology,
                                        std::uint64_t seed, const Tag& round);

/// As many as give each agent about one turn, as an iteration of the hierarchy does: one where the forest
/// is nearly the whole fleet, and more where dense interactions keep forests small.
std::uint32_t rounds_per_iteration(const std::shared_ptr<const model::Topology>& topology,
                                   std::uint64_t seed);

/// Where agents know only their parts of a topology, the coordinator draws for them: the forest nodes of each
/// agent in a few forests, which the step's rounds take in turn, and the number of rounds.
void draw_forests(model::Topology& topology, std::uint64_t seed, std::uint64_t step);

}  // namespace dempc::proto
