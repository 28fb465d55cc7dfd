#pragma once

// Thresholds that several parts of the solver share. They follow from the precision of a double, or are
// round orders of magnitude; no tuning of them is on record.
namespace dempc::solver {

/// Of a sum of a few doubles, relative to its size.
inline constexpr double relative_round_off = 1e-14;
/// Of a cost, which is a longer sum.
inline constexpr double cost_round_off = 1e-13;
/// A size below this counts as 0, so that its inverse stays far from overflow.
inline constexpr double vanishing_size = 1e-100;
/// A size above this counts as infinite, so that its square stays finite.
inline constexpr double diverged_size = 1e100;
/// A converged solve that leaves more than this in a scaled row is infeasible.
inline constexpr double negligible_excess = 1e-7;
/// The part of `feasibility_tolerance` within which a plan needs no repair and no simulation.
inline constexpr double well_within = 1e-2;
/// A solve is repeated if the cost at hand is below this part of the cost's scale that it used.
inline constexpr double coarse_scale_ratio = 1e-3;
/// A stationary point has moved if a variable has, by this part of its scale.
inline constexpr double noticeable_move = 1e-2;
/// What was measured under some scales is measured again when one has changed by this factor.
inline constexpr double scale_change = 10;
/// One Newton step widens a scale by this factor at most.
inline constexpr double steepest_refit = 1e4;
/// A scale is at least this part of its variable's size.
inline constexpr double least_relative_scale = 1e-7;

}  // namespace dempc::solver
