#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/local_model.hpp"

namespace dempc::model {

/// To which dempc promises to keep a limit. Solvers aim at a fifth of it, each in units of its own.
inline constexpr double breach_tolerance = 1e-6;

/// A hard limit that one sample of the closed loop breaks by more than that.
struct Breach {
  std::size_t party = 0;                   ///< 0 unless it is a constraint against that peer
  std::size_t index = 0;                   ///< among the party's constraints, or of the variable
  const Constraint* constraint = nullptr;  ///< null for a bound
  double excess = 0;
};

/// Whether that much over the limit of `value` counts.
bool is_breach(double excess, double value = 0);

/// `slots` hold the sample. A value that is NaN counts as a breach.
std::vector<Breach> find_breaches(const LocalModel& model, std::span<const Column> slots);

}  // namespace dempc::model
