#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "model/local_model.hpp"
#include "solver/problem/function.hpp"

namespace dempc::solver {

/// The agent's own constraints, or those against one peer.
struct ConstraintSet {
  Function function;
  /// Of each constraint, the first stage at which an input can move it.
  std::vector<std::size_t> first_stage;
};

/// All that the solver derives from a local model.
struct CompiledModel {
  std::shared_ptr<const model::LocalModel> source;
  std::size_t states = 0;
  std::size_t variables = 0;
  std::size_t horizon = 0;

  Function cost;
  Function dynamics;
  std::vector<ConstraintSet> constraints;  ///< by party
  /// Of each variable, the first stage at which an input can move it; past H + 1 if none ever can.
  std::vector<std::size_t> first_stage;
  bool bounds_vary = false;  ///< with the time

  [[nodiscard]] std::size_t stages() const { return horizon + 1; }
};

/// Compiles a model once for all who hold it at the same time. Threads may call it together.
std::shared_ptr<const CompiledModel> compile(const std::shared_ptr<const model::LocalModel>& model);

}  // namespace dempc::solver
