#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "solver/planner.hpp"
#include "solver/problem/scales.hpp"

namespace dempc::solver {

/// The width of rounded corners, which a solve narrows from `first` to `last`.
struct Narrowing {
  double first = 0;
  double last = 0;
};

/// How many times the cost of a loose end counts. Like the defaults below, it has no tuning on record.
inline constexpr double loose_end_weight = 1e5;

/// One solve from one starting point.
struct SolveRequest {
  Goal goal = Goal::stationary;         ///< with `trajectory`, stage H stays that of `start`
  const model::Plan* start = nullptr;   ///< stage 0 holds the state
  const model::Plan* target = nullptr;  ///< if there, the distance from it takes the place of the cost
  Closeness closeness = {};             ///< to that target
  double input_weight = 1;              ///< of the inputs in that distance
  /// With `trajectory`: stage H may be any stationary point, but its cost far outweighs the path's.
  bool loose_end = false;
  bool counts_trip = false;  ///< with `stationary`: the path costs too, at 1 / payback
  double payback = payback_samples;
  std::span<const std::size_t> drifting;  ///< states that need not rest at a stationary point
  std::span<const std::size_t> left_out;  ///< parties whose constraints are, ascending
  const Scales* scales = nullptr;
  double cost_scale = 1;          ///< the least; a steeper cost is scaled down further
  bool fixed_cost_scale = false;  ///< it is not, as others share the scale
  double clearance = 1e-2;        ///< how far the start is put from its bounds and constraints, scaled
  Narrowing cost_corners;
  Narrowing model_corners;              ///< in the dynamics and the constraints
  double highest_penalty_weight = 1e5;  ///< of a scaled unit of violation, against the scaled cost
  double cutoff = std::numeric_limits<double>::infinity();  ///< a cost above this is of no use
  int most_iterations = 200;                                ///< of the structured back end
  double least_barrier = 0;  ///< above 0, the answer is the point of the central path at this barrier
  /// Starts with a low barrier and the highest penalty weight, which is slower but stays in a narrow passage.
  bool cautious = false;
  bool least_violation = false;  ///< an infeasible answer is wanted too, and must obey the dynamics
  bool speculative = false;      ///< there is a plan to fall back on, so a failure is not worth a hand-over

  [[nodiscard]] double path_weight() const {
    return goal != Goal::stationary ? 1 : counts_trip ? 1 / payback : 0;
  }
  [[nodiscard]] double end_weight() const {
    return goal != Goal::trajectory ? 1 : loose_end ? loose_end_weight : 0;
  }
  [[nodiscard]] bool ends_at_rest() const { return goal == Goal::stationary || loose_end; }
  [[nodiscard]] bool end_is_fixed() const { return goal == Goal::trajectory && !loose_end; }
};

enum class Status : std::uint8_t {
  converged,    ///< a local minimum
  infeasible,   ///< a local minimum of the violation, or stuck near one
  outdone,      ///< stopped near a local minimum whose cost is above the cutoff
  stalled,      ///< no progress, or too many iterations
  undefined,    ///< a value or a derivative is not finite at the start
  interrupted,  ///< the time ran out
};

struct Result {
  Status status = Status::stalled;
  int iterations = 0;
  bool non_convex = false;  ///< the Hessian had to be corrected on the way
};

using Interrupt = std::function<bool()>;

}  // namespace dempc::solver
