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

/// Expressions of one stage with their corners rounded, and their derivatives by the unknowns: the
/// agent's variables, then the slacks of its corners.
///
/// Whatever the agent cannot move (a peer's position, a price, any function of those) is a *given*, which
/// is computed once for each solve.
///
/// The corner of an abs, min or max has a *note*: its argument, slope and curvature at the last iterate.
/// They predict the slope at the present point, which is the corner's dual variable. Where the true slope
/// is steeper, the step has jumped the corner, and the Hessian gains the curvature that leads back to it.
struct Function {
  /// `values` and `derivatives` read the unknowns, these two slots, a multiplier for each root,
  /// the givens, then the notes.
  struct Shared {
    double width = 0;
    double stretch = 0;  ///< 1 / length of the step since the notes; 0 for the exact Hessian
  };
  static constexpr std::size_t note_size = 3;

  model::Tape givens;       ///< reads the slots of the local model
  std::vector<bool> timed;  ///< of each given: whether it depends on the time or a signal
  model::Tape values;       ///< the roots
  model::Tape derivatives;  ///< the roots, an output for each of `jacobian`, `hessian` and `drift`, new notes

  std::size_t roots = 0;
  std::size_t notes = 0;
  std::vector<Position> jacobian;  ///< sorted by root
  std::vector<Position> hessian;   ///< lower triangle, of the sum of multiplier times root
  std::vector<std::size_t> drift;  ///< variables by which that sum's derivative depends on the width
  bool has_corners = false;
  bool quadratic = false;  ///< or affine

  /// The slots after `Shared`.
  [[nodiscard]] std::size_t inputs() const { return roots + timed.size() + (note_size * notes); }
};

/// A local model's expressions with slacks added. The n-th slack has the slot `time_slot` + 1 + n.
struct Formulation {
  const model::LocalModel* model = nullptr;
  model::Graph graph;
  std::size_t unknowns = 0;
};

Function compile_function(const Formulation& source, std::span<const model::NodeId> roots);

}  // namespace dempc::solver
