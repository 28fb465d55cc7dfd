#pragma once

#include "model/scenario.hpp"

namespace dempc::model {

/// Stands for a limit that is missing or infinite.
inline constexpr double no_limit = 1e30;

struct TotalAt {
  double min = 0;
  double max = 0;
  double cost = 0;  ///< with the penalty for breaking a soft limit
};

/// A total's limits at a time, and its cost if it has that `value`. All members must agree on the limits, so
/// they follow the scenario's signals and no plant's forecasts.
TotalAt evaluate_total(const Scenario& scenario, const Total& total, double time, double value = 0);

/// Whether a plan can and must keep the limits at a stage: the present state is given, and a free end has no
/// inputs.
bool binds_at(const Scenario& scenario, const Total& total, std::size_t stage);

/// The stage whose price is reported: the first that a plan can move.
inline std::size_t priced_stage(const Total& total) {
  return total.reads_inputs ? 0 : 1;
}

/// Refuses limits that are crossed or NaN at the start, and a penalty weight of a soft limit that is
/// negative.
void check_totals(const Scenario& scenario);

}  // namespace dempc::model
