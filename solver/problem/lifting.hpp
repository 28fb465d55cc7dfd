#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"
#include "model/local_model.hpp"

namespace dempc::solver {

/// A corner that is written as a slack z with z >= 0 and z >= `argument`. Since a larger z only raises the
/// cost, the solver brings it down to max(0, argument), and nothing has to be rounded:
///
///   max(a, b) = a + z(b - a),    min(a, b) = a - z(a - b),    abs(a) = z(a) + z(-a).
struct Hinge {
  model::NodeId row = 0;       ///< argument - z, with the slacks of the corners within it
  model::NodeId argument = 0;  ///< as written, without slacks
  /// True at the stages where z does raise the cost, which can depend on the sign of a price. At the others
  /// the corner is rounded.
  model::NodeId applies = 0;
};

struct Lifting {
  std::vector<model::NodeId> roots;
  std::vector<Hinge> hinges;  ///< the n-th has the slot `first_slot` + n
};

/// `roots` with a slack for each corner that only ever raises the sum of `signs` times them; a root with
/// sign 0 stays as it is. The first `variables` slots are the unknowns. A corner that holds one which must
/// be rounded is rounded too.
Lifting lift_corners(model::Graph& graph, std::span<const model::NodeId> roots, std::span<const int> signs,
                     std::size_t variables, std::size_t first_slot);

/// Of each state: 1 if it has a cost, and a plan gains nothing by overstating it, as with a peak that is
/// charged for; -1 if the same holds for understating it; otherwise 0. Only states with a corner in their
/// dynamics count. Their equations can be inequalities, and so their corners can have slacks.
std::vector<int> one_sided_states(model::Graph& graph, const model::LocalModel& model);

}  // namespace dempc::solver
