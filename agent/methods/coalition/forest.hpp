#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "model/random.hpp"
#include "model/scenario.hpp"
#include "proto/tag.hpp"

namespace dempc::agent {

/// An agent's place in a coalition.
struct Seat {
  bool member = false;
  std::optional<model::AgentId> parent;
  std::uint32_t height = 0;  ///< above that of each child
};

struct Forest {
  std::vector<Seat> seats;  ///< by agent
  std::size_t members = 0;
};

/// A random maximal set of agents whose interactions hold no cycle. Each tree is rooted at its centre,
/// which halves the way that messages travel.
Forest random_forest(const model::Scenario& scenario, model::Random random);

/// The coalition of a round. Every agent draws the same one from the seed, so choosing it takes no
/// message; agents in one thread share the work.
std::shared_ptr<const Forest> forest_of(const model::Scenario& scenario, const proto::Tag& round);

/// As many as give each agent about one turn, as an iteration of the hierarchy does: one where the forest
/// is nearly the whole fleet, and more where dense interactions keep forests small.
std::uint32_t rounds_per_iteration(const model::Scenario& scenario);

}  // namespace dempc::agent
