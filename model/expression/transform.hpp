#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::model {

/// Copies `roots` from `source` into `target`, which may be the same graph, with each slot replaced
/// by a node of `target`.
std::vector<NodeId> substitute(const Graph& source, std::span<const NodeId> roots, Graph& target,
                               const std::function<NodeId(std::size_t slot)>& replacement);

/// Terms whose sum is `root`. Splits sums and differences, also below a factor or divisor for which
/// `is_fixed` holds of every slot, as in `price * (a + b) / 2`.
std::vector<NodeId> additive_terms(Graph& graph, NodeId root,
                                   const std::function<bool(std::size_t slot)>& is_fixed);

/// `roots` with the corners of abs, min, max, sqrt, hypot and if_else rounded over about `width`, which
/// is a node so that a solver can narrow it. Parts that depend on none of the first `unknowns` slots stay
/// exact.
std::vector<NodeId> smooth(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns, NodeId width);

}  // namespace dempc::model
