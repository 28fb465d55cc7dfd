#pragma once

#include <optional>

#include "model/expression/graph.hpp"

// The rules behind Graph::apply. None regroups a sum or a product, so what the user wrote is rounded as
// written; only small whole powers become products.

namespace dempc::model {

/// Rewrites the operands so that equal values get equal nodes: those of a commutative operation are put in
/// order (a constant first), and those of an even function lose their sign.
void canonicalise(Graph& graph, Node& node);

/// A simpler node with the value of the canonical `node`, if there is one.
std::optional<NodeId> simplify(Graph& graph, const Node& node);

}  // namespace dempc::model
