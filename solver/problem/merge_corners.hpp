#pragma once

#include <cstddef>

#include "model/expression/graph.hpp"

namespace dempc::solver {

/// The same cost, with all the terms that bend at one place written as one corner. Only their sum shows
/// whether the cost is convex there. Each of these becomes b * g + (a - b) * max(g, 0):
///
///   a * max(g, 0) + b * min(g, 0)
///   a * max(g, 0) - b * max(-g, 0)
///   g * if_else(g > 0, a, b)
///
/// The first `variables` slots are the unknowns, which a and b must not read.
model::NodeId merge_corners(model::Graph& graph, model::NodeId cost, std::size_t variables);

}  // namespace dempc::solver
