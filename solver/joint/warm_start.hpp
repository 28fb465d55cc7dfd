#pragma once

#include <span>
#include <vector>

#include "solver/backend/slacks.hpp"
#include "solver/problem/problem.hpp"

namespace dempc::solver::joint {

/// The multipliers that one step's solve ended with, for the next step's, which is a stage further on.
class WarmStart {
 public:
  void keep(const Problem& problem, const Slacks& slacks, std::span<const double> costates, double time);

  /// Whether they are of the step before the one at `time`.
  [[nodiscard]] bool precedes(double time, double sample_time) const;
  /// For slacks that have just been started at the barrier `mu`.
  void apply(const Problem& problem, double mu, Slacks& slacks, std::span<double> costates) const;

 private:
  // In units of the unscaled cost.
  std::vector<double> multipliers_;  ///< by Rows::kinds, then by stage
  std::vector<double> costates_;
  double time_ = 0;
};

}  // namespace dempc::solver::joint
