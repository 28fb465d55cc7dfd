#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "solver/backend/riccati.hpp"
#include "solver/problem/compiled_model.hpp"

namespace dempc::solver {

/// As Riccati, for all unknowns of a model. The slacks of the cost move no state and touch few variables, so
/// they are eliminated within each stage first. The recursion then stays as small as it is without them.
class NewtonSystem {
 public:
  void resize(const CompiledModel& model);
  bool factor(std::span<const double> hessians, std::span<const double> diagonal,
              std::span<const double> transitions);
  void solve(std::span<const double> gradient, std::span<const double> defects, std::span<double> step,
             std::span<double> costates);

 private:
  bool eliminate_slacks(double* block) const;

  Riccati riccati_;
  std::size_t states_ = 0;
  std::size_t moving_ = 0;  ///< the unknowns that the dynamics read
  std::size_t unknowns_ = 0;
  std::size_t stages_ = 0;
  /// Each stage's Hessian, with the multipliers of elimination in the slacks' rows and the pivots' inverses.
  std::vector<double> blocks_;
  // What is left for the recursion.
  std::vector<double> hessians_;
  std::vector<double> diagonal_;
  std::vector<double> transitions_;
  std::vector<double> gradient_;
  std::vector<double> step_;
};

}  // namespace dempc::solver
