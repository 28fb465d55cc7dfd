#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"
#include "model/expression/tape.hpp"
#include "model/local_model.hpp"

namespace dempc::solver {

struct Position {
  std::size_t row = 0;
  std::size_t column = 0;
};

/// Expressions of one stage with their corners rounded, and their derivatives by the agent's variables.
///
/// Whatever the agent cannot move (a peer's position, a price, any function of those) is a *given*, which
/// is computed once for each solve. `values` and `derivatives` read these slots: the agent's variables,
/// the width of the corners, a multiplier for each root, then the givens.
struct Function {
  model::Tape givens;       ///< reads the slots of the local model
  std::vector<bool> timed;  ///< of each given: whether it depends on the time or a signal
  model::Tape values;       ///< the roots
  model::Tape derivatives;  ///< the roots, then an output for each of `jacobian`, `hessian` and `drift`

  std::size_t roots = 0;
  std::vector<Position> jacobian;  ///< sorted by root
  std::vector<Position> hessian;   ///< lower triangle, of the sum of multiplier times root
  std::vector<std::size_t> drift;  ///< variables by which that sum's derivative depends on the width
  bool has_corners = false;
};

Function compile_function(const model::LocalModel& model, std::span<const model::NodeId> roots);

}  // namespace dempc::solver
