#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "model/expression/graph.hpp"
#include "model/text/place.hpp"

namespace dempc::model {

/// `a joint b`, for any operator of the language.
NodeId apply_operator(Graph& graph, std::string_view joint, NodeId a, NodeId b);

/// The built-in functions, also those that the Expander writes out itself.
const std::vector<std::string>& builtin_names();

/// A call of one that is a single operation. Throws InputError for a wrong number of arguments.
NodeId apply_builtin(Graph& graph, std::string_view name, std::span<const NodeId> arguments,
                     const Place& place);

NodeId sum_of(Graph& graph, std::span<const NodeId> terms);

}  // namespace dempc::model
