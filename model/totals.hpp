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

/// The time of a stage in the step that begins at `start_time`. It lies on the grid of samples, so that all
/// members get the same one.
double time_of_stage(const Scenario& scenario, double start_time, std::size_t stage);

/// An upper and a lower value for a total at one stage.
struct TotalLimits {
  double upper = 0;
  double lower = 0;
};

/// The limits within which a group must keep its part of a total, at a stage that falls at `time`: the sums
/// of its members' shares. The group has the fraction `part` of the members among which the total is split,
/// and their shares lie `offsets` above an equal split. So with max = 12, 2 of 3 members and an offset of 1,
/// the upper limit is 12 * 2 / 3 + 1 = 9. A group with all members has the total's own limits, whatever its
/// offsets. A limit that is missing, or does not bind at the stage, is +-no_limit; one that is NaN stays so.
TotalLimits group_limits(const Scenario& scenario, const Total& total, std::size_t stage, double time,
                         double part, TotalLimits offsets);

/// The stage whose price is reported: the first that a plan can move.
inline std::size_t priced_stage(const Total& total) {
  return total.reads_inputs ? 0 : 1;
}

/// Refuses limits that are crossed or NaN at the start, and a penalty weight of a soft limit that is
/// negative.
void check_totals(const Scenario& scenario);

}  // namespace dempc::model
