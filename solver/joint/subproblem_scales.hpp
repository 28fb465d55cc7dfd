#pragma once

#include <vector>

#include "solver/joint/subproblem.hpp"

namespace dempc::solver::joint {

/// How far each of a subproblem's sums moves when one of its variables moves by its scale.
std::vector<double> scales_of_sums(const Subproblem& subproblem, const Scales& of_variables);

/// Completes a subproblem's scales with those of its cost, which are measured again only when the others
/// change much.
class CostScales {
 public:
  void complete(Subproblem& subproblem);
  /// How much a stage's cost varies; 0 if it does not.
  [[nodiscard]] double spread() const { return measured_.cost_varies ? measured_.cost : 0; }

 private:
  Scales measured_;
};

}  // namespace dempc::solver::joint
