#pragma once

// What InteriorPoint and joint::InteriorPointPolicy have in common. All figures are of the scaled problem,
// and mu is the barrier. No record says what they were tuned on; tests/solver/generated_test.cpp compares
// the answers with Ipopt's, and bench/solver.cpp times them.
namespace dempc::solver {

/// For a start far from feasible. With a low penalty weight, it keeps the first steps from jamming at a
/// bound.
inline constexpr double far_start_barrier = 5e-2;
/// Of a row's excess, until a multiplier comes near it.
inline constexpr double usual_penalty_weight = 1e3;

// Regularisation.

/// Bounds the weight of an equation at 1e8, so that the recursion keeps eight digits and lost rank does no
/// harm. It damps the multipliers' step, and does not move the solution.
inline constexpr double usual_dual_regularisation = 1e-8;
/// Is always added to the Hessian. It lies above the round-off that such a weight leaves there.
inline constexpr double least_curvature = 1e-7;
/// The dual regularisation falls only while the residual is above this,
inline constexpr double lingering_residual = 1e-8;
/// and while it accounts for this part of the residual.
inline constexpr double lingering_part = 0.1;
/// It then falls by this factor.
inline constexpr double dual_regularisation_fall = 100;
/// By which the damping of creeping variables rises or falls in an iteration.
inline constexpr double damping_factor = 10;

/// Added to the Hessian of a variable that may not move.
inline constexpr double pinning_weight = 1e60;

/// How often a solve that fails the test of optimality is repeated with scales that are fitted to its end.
inline constexpr int most_refits = 4;

// The correction of a Hessian that is not convex follows Waechter and Biegler (2006), with other factors.

/// The first try is the last correction divided by this,
inline constexpr double correction_fall = 4;
/// or without one, this multiple of the barrier or the damping.
inline constexpr double first_correction = 10;
/// Each further try is this many times as large,
inline constexpr double correction_rise = 6;
/// up to this.
inline constexpr double largest_correction = 1e20;

// When a point is centred, so that the barrier may fall.

/// A full step gains at most this many times mu,
inline constexpr double centring_tolerance = 10;
/// and at least this much of it can be taken.
inline constexpr double centred_step_length = 0.5;

// The line search.

/// Backtracks before the one with this number shorten the step
inline constexpr int gentle_backtracks = 3;
/// by this factor,
inline constexpr double gentle_backtrack = 0.5;
/// and the others by this.
inline constexpr double steep_backtrack = 0.25;
/// A step below this length is short.
inline constexpr double short_step_length = 1e-3;
/// More in succession mean that the iterate has jammed.
inline constexpr int most_short_steps = 4;
/// A solve that is stuck at a low barrier has converged if its residual is below this.
inline constexpr double acceptable_residual = 1e-6;

}  // namespace dempc::solver
