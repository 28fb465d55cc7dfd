#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::solver {

/// One abs, min or max, written with |argument| and rounded to magnitude = sqrt(argument^2 + width^2).
struct Corner {
  model::NodeId argument = 0;
  model::NodeId magnitude = 0;
};

struct Rounded {
  std::vector<model::NodeId> roots;
  std::vector<Corner> corners;
};

/// `roots` with all corners rounded: abs, min and max as above, since a hyperbola bends before the corner
/// and so warns Newton's method of it, and the others by model::smooth. The slots from `first_free` on must
/// be unused. With `probes`, the n-th of them is added to the magnitude of corner n, to differentiate by.
Rounded round_corners(model::Graph& graph, std::span<const model::NodeId> roots, model::NodeId width,
                      std::size_t first_free, bool probes);

}  // namespace dempc::solver
