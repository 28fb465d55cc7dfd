#pragma once

#include <cstdint>

namespace dempc::solver::joint {

/// What the root tells all members of its group. Costs are in units of `cost_scale`.
struct Order {
  enum class Kind : std::uint8_t {
    open,      ///< take what the setup sweep found, and `start`
    start,     ///< set the problem up at the starting plans, and condense it
    resume,    ///< the same at the plans of the last `finish`
    solve,     ///< the point is accepted; complete the Newton step
    move,      ///< go along that step, and condense
    retreat,   ///< the same, less far
    refactor,  ///< condense again, under new settings
    recentre,  ///< go back to the accepted point, put slacks and multipliers in their best places, and
               ///< condense
    finish,    ///< go along the step, and check the plan by the exact model
    prepare,   ///< keep to both the old and the new shares
    commit,
    abandon,
    trade,  ///< not for a Node: see agent::Trading
  };

  Kind kind = Kind::abandon;
  bool whole = false;            ///< the group is its whole tree
  bool warm = false;             ///< a start takes the multipliers of the last step
  bool travelling = false;       ///< as the setup sweep found
  bool converged = false;        ///< in the last order: the plans have passed the test of optimality
  bool shares_are_void = false;  ///< with `commit`: a member has reported `outside_share`
  bool keep_old = false;         ///< the agreement is on the plans that the members had
  bool tests = false;            ///< the Newton system is that of the test of optimality
  /// With `resume`: under the scales that the last `finish` has fitted. With `commit`: those stay.
  bool refits = false;
  bool undoes = false;  ///< with `finish`: the plans are those that the last `resume` started from
  double cost_scale = 1;
  double cost_to_fit = 0;  ///< with `finish`, unscaled: see Problem::fitted_scales
  double barrier = 0;
  double penalty_weight = 0;       ///< of breaking a limit
  double narrowing = 0;            ///< see Problem::narrow
  double damping = 0;              ///< added to the scaled Hessian
  double dual_regularisation = 0;  ///< see Slacks::add_curvature
  double primal_length = 0;
  double unbacked_stages = 0;  ///< with `commit`: as reported
};

/// A subtree's answer to the setup sweep or to an order. Of its members' figures it holds the sum or the
/// largest.
struct Report {
  enum Flag : std::uint32_t {
    undefined = 1U << 0U,      ///< something is not finite
    indefinite = 1U << 1U,     ///< the Hessian needs more damping
    corrected = 1U << 2U,      ///< a subproblem has damped its own
    corners = 1U << 3U,        ///< some are rounded
    penalty_binds = 1U << 4U,  ///< a multiplier is near a penalty weight that can still rise
    cold = 1U << 5U,           ///< a member has no multipliers from the last step
    shares = 1U << 6U,         ///< a member is under a hard total
    overran = 1U << 7U,        ///< at the finish: the old plans break a total
    outgrown = 1U << 8U,       ///< a variable has moved far beyond its scale
    elsewhere = 1U << 9U,      ///< in the setup sweep: a member starts away from its committed plan
    travelling = 1U << 10U,    ///< in the setup sweep: a stationary point has moved
    movable = 1U << 11U,  ///< in the setup sweep: the inputs' `values` do not settle a member's whole plan
    pinned = 1U << 12U,   ///< in the setup sweep: a member has inputs with `values`
    outside_share = 1U << 13U,  ///< after `prepare`: a member has no plan within both its shares
    gives_way =
        1U << 14U,  ///< a multiplier is near a penalty weight that cannot rise: a limit cannot be kept
  };

  [[nodiscard]] bool has(Flag flag) const { return (flags & flag) != 0; }
  void set(Flag flag, bool holds = true) { flags |= holds ? flag : 0U; }
  void add(const Report& other);
  /// Leaves only the flags, with `undefined`, if a figure is not finite.
  void keep_finite();

  std::uint32_t flags = 0;
  // Sums.
  double members = 0;
  double cost = 0;          ///< exact and unscaled in the setup sweep and the finish
  double penalty = 0;       ///< see Slacks::Measure
  double logarithms = 0;    ///< likewise
  double residual = 0;      ///< of the equations, scaled
  double gap = 0;           ///< slacks times their multipliers
  double products = 0;      ///< how many of those there are
  double slope = 0;         ///< see Slacks::Move
  double travel = 0;        ///< likewise
  double size_of_cost = 0;  ///< in the test of optimality; it, `gap` and `slope` then are as in Optimality
  // The largest.
  double worst_residual = 0;
  double violation = 0;        ///< of a plan, by the exact model
  double overrun = 0;          ///< the same of a total
  double primal_fall = 0;      ///< 1 / the longest step
  double off_centre = 0;       ///< see Slacks::Move
  double cost_scale = 0;       ///< the one that would suit; 0 is no opinion
  double unbacked_stages = 0;  ///< after `prepare`: see agent::Shares::unbacked_stages
};

}  // namespace dempc::solver::joint
