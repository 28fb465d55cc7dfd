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

/// The same, with the terms of each long sum put in ascending order. Each of a hundred homes may add up the
/// loads of all, starting with its own; the copies of those sums are then one node.
std::vector<NodeId> substitute_sorting_sums(const Graph& source, std::span<const NodeId> roots, Graph& target,
                                            const std::function<NodeId(std::size_t slot)>& replacement);

/// As `substitute` for one root, depth first. The order in which the copy's nodes are made, and `replacement`
/// is asked, then follows from the structure of the expression, and not from the order in which it was
/// written.
NodeId substitute_by_depth(const Graph& source, NodeId root, Graph& target,
                           const std::function<NodeId(std::size_t slot)>& replacement);

/// Terms whose sum is `root`. Splits sums and differences, also below a factor or divisor for which
/// `is_fixed` holds of every slot, as in `price * (a + b) / 2`. Equal terms are merged.
std::vector<NodeId> additive_terms(Graph& graph, NodeId root,
                                   const std::function<bool(std::size_t slot)>& is_fixed);

/// `roots` with the corners of abs, min, max, sqrt, hypot and if_else rounded over about `width`, which
/// is a node so that a solver can narrow it. Parts that depend on none of the first `unknowns` slots stay
/// exact. The result has two continuous derivatives, and is exact further than `width` from a corner (for
/// sqrt: where the root exceeds `width`) and everywhere if `width` is 0. abs, max, sqrt and hypot only grow,
/// by at most 3/8 `width`, and min only shrinks. The rounded sqrt tends to 0 for negative arguments.
std::vector<NodeId> smooth(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns, NodeId width);

}  // namespace dempc::model
