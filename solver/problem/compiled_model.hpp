#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "model/local_model.hpp"
#include "solver/problem/function.hpp"

namespace dempc::solver {

/// Rows of the problem that one function gives at each of their stages.
struct ConstraintSet {
  Function function;
  model::Span span = model::Span::all;
  /// Of each row, the first stage at which an input can move it.
  std::vector<std::size_t> first_stage;
  std::vector<bool> equation;
  std::vector<std::size_t> rows;  ///< of each, its place among the party's constraints; empty for hinges
};

/// The agent's own constraints, or those against one peer.
struct PartyConstraints {
  std::vector<ConstraintSet> sets;       ///< one for each span that occurs
  std::vector<std::size_t> first_stage;  ///< as in a set, but in the order of the local model
};

/// A cost or the dynamics, with slacks in the place of some corners. See Hinge.
struct LiftedFunction {
  Function function;
  std::size_t first_slack = 0;  ///< among the unknowns
  ConstraintSet hinges;
  model::Tape
      arguments;  ///< of the local model's slots: each hinge's exact argument, then whether each applies

  [[nodiscard]] std::size_t slacks() const { return hinges.function.roots; }
};

/// All that the solver derives from a local model. The unknowns of a stage are its states, its inputs, the
/// slacks of the dynamics, and those of the cost.
struct CompiledModel {
  std::shared_ptr<const model::LocalModel> source;
  std::size_t states = 0;
  std::size_t variables = 0;  ///< of a plan
  std::size_t unknowns = 0;
  std::size_t horizon = 0;

  LiftedFunction path_cost;
  LiftedFunction end_cost;
  LiftedFunction dynamics;
  Function sums;
  std::vector<PartyConstraints> constraints;  ///< as for LocalModel::constraints_with
  std::vector<int> one_sided;                 ///< see one_sided_states
  /// Of each variable, the first stage at which an input can move it; past H + 1 if none ever can.
  std::vector<std::size_t> first_stage;
  std::vector<bool> cornered;  ///< of each variable: whether the argument of any corner reads it
  bool bounds_vary = false;    ///< with the time

  [[nodiscard]] std::size_t stages() const { return horizon + 1; }
  /// The variables from this one on stand for those of peers.
  [[nodiscard]] std::size_t first_import() const { return variables - source->imported_states.size(); }
  [[nodiscard]] bool rests() const { return source->terminal == model::Terminal::rest; }
  /// A free end has no inputs of its own, and need not rest.
  [[nodiscard]] std::size_t stages_with_inputs() const { return rests() ? stages() : horizon; }
  [[nodiscard]] bool linear() const { return dynamics.function.hessian.empty(); }
  /// Whether the form of the problem leaves room for several basins.
  [[nodiscard]] bool may_have_basins() const {
    return !linear() || !path_cost.function.quadratic || !end_cost.function.quadratic ||
           !path_cost.hinges.function.hessian.empty();
  }
};

/// Compiles a model once for all who hold it at the same time. Threads may call it together.
std::shared_ptr<const CompiledModel> compile(const std::shared_ptr<const model::LocalModel>& model);

}  // namespace dempc::solver
