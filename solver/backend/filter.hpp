#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "solver/tolerances.hpp"

namespace dempc::solver {

/// How good an iterate is.
struct Merit {
  double residual = 0;   ///< of the equations
  double objective = 0;  ///< the cost with the barrier
};

/// The line search's test (Waechter and Biegler, 2006): a trial must lower the residual or the objective,
/// against the present iterate and against those that gave way to a lower residual.
class Filter {
 public:
  void reset(double residual) {
    entries_.clear();
    ceiling_ = ceiling_factor * std::max(1.0, residual);
  }

  /// `predicted` is the objective's change to first order. Remembers `now` where it must.
  bool accepts(Merit now, Merit trial, double predicted) {
    trial.objective -= relative_round_off * std::abs(now.objective);
    const auto dominates = [trial](Merit entry) {
      return trial.residual > (1 - margin) * entry.residual &&
             trial.objective > entry.objective - (margin * entry.residual);
    };
    if (!(trial.residual <= ceiling_) || !std::isfinite(trial.objective) ||
        std::ranges::any_of(entries_, dominates)) {
      return false;
    }
    if (now.residual < nearly_feasible && -predicted > now.residual) {
      return trial.objective <= now.objective + (margin * predicted);
    }
    if (dominates(now)) {
      return false;
    }
    entries_.push_back(now);
    return true;
  }

 private:
  // The test's usual parameters. No tuning of them is on record.
  static constexpr double margin = 1e-6;  ///< of a sufficient decrease
  /// Below this residual, a descent step must lower the objective.
  static constexpr double nearly_feasible = 1e-4;
  static constexpr double ceiling_factor = 1e2;  ///< by which the residual may exceed that at the last reset

  std::vector<Merit> entries_;
  double ceiling_ = 0;
};

}  // namespace dempc::solver
