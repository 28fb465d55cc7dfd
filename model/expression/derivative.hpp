#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"

namespace dempc::model {

/// An entry of a sparse matrix of expressions that is not identically zero.
struct Entry {
  std::size_t row = 0;
  std::size_t column = 0;
  NodeId node = 0;
};

/// d roots[row] / d slot `column`, for the first `unknowns` slots; sorted by row, then column. A slope that
/// would be infinite at the edge of a domain (sqrt, hypot and powers at 0; asin and acos at 1) is 0, and the
/// unused branch of an if_else has no effect, whatever its value.
std::vector<Entry> jacobian(Graph& graph, std::span<const NodeId> roots, std::size_t unknowns);

/// The lower triangle (row >= column) of the second derivatives by the first `unknowns` slots.
std::vector<Entry> hessian(Graph& graph, NodeId root, std::size_t unknowns);

}  // namespace dempc::model
