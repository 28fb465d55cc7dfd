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

/// A seat for each agent.
using Forest = std::vector<Seat>;

/// A random maximal set of agents whose interactions hold no cycle. Each tree is rooted at its centre,
/// which halves the way that messages travel.
Forest random_forest(const model::Scenario& scenario, model::Random random);

/// The coalition of an iteration. Every agent draws the same one from the seed, so choosing it takes no
/// message; agents in one thread share the work.
std::shared_ptr<const Forest> forest_of(const model::Scenario& scenario, const proto::Tag& iteration);

}  // namespace dempc::agent
