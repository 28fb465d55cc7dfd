#pragma once

#include <cstddef>

#include "model/scenario.hpp"

/// Under `terminal: rest`, a problem that weighs the stationary point against the path to it minimises
///
///   cost of stage H  +  (cost of stages 0 to H - 1) / payback.
namespace dempc::solver {

/// The usual payback: a stationary point is worth a trip that its gain repays within this many samples. It
/// is a choice of design (docs/algorithm.md), and no tuning of it is on record.
inline constexpr double payback_samples = 1000;

/// Stationary points that a search still moves from step to step will not last, so the path weighs more. No
/// record says what this was tuned on.
inline constexpr double payback_while_travelling = 30;

/// The payback of the fleet's problem under `joint`. Only a separable fleet has a search, and such a fleet
/// has no totals. So a total's subproblem and the market always have the usual payback.
inline double joint_payback(const model::Scenario& scenario, bool travelling) {
  return scenario.separable && travelling ? payback_while_travelling : payback_samples;
}

/// What the cost of a stage is divided by, with the usual payback.
inline double stage_divisor(bool rests, std::size_t stage, std::size_t horizon) {
  return rests && stage < horizon ? payback_samples : 1;
}

inline double stage_divisor(const model::Scenario& scenario, std::size_t stage) {
  return stage_divisor(scenario.terminal == model::Terminal::rest, stage, scenario.horizon);
}

}  // namespace dempc::solver
