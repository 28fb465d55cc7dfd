#pragma once

#include "model/expression/graph.hpp"

namespace dempc::model {

/// Whether a small change of operand number `operand` can change the value of `op`.
bool passes_slope(Op op, int operand);

/// Whether `op` takes the value of one operand and ignores another.
bool is_selection(Op op);

/// For a selection: the condition under which it takes the earlier of its two alternatives.
NodeId takes_first(Graph& graph, NodeId selection);

/// `seed` times the derivative of node `id` by its operand number `operand`. With `gated` the result is 0
/// wherever `seed` is, even if that derivative is not finite.
NodeId chain(Graph& graph, NodeId id, int operand, NodeId seed, bool gated);

}  // namespace dempc::model
