#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "model/local_model.hpp"
#include "model/situation.hpp"

namespace dempc::solver {

/// A steady motion that is far cheaper than any rest, such as cruising.
struct CheaperMotion {
  std::vector<std::size_t> moving;  ///< the states that would not rest
  double saving = 0;                ///< in each sample
};

/// Looks for one in which only some of the `integrators` move, and which could go on for two horizons within
/// the limits. Draining a store is cheap too, but does not last. Nothing if the agent has no plan.
std::optional<CheaperMotion> find_cheaper_motion(const std::shared_ptr<const model::LocalModel>& model,
                                                 const model::Situation& situation,
                                                 std::span<const double> state,
                                                 std::span<const std::size_t> integrators);

}  // namespace dempc::solver
