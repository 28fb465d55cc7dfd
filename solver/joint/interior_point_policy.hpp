#pragma once

#include <cstdint>

#include "solver/backend/filter.hpp"
#include "solver/joint/orders.hpp"

namespace dempc::solver::joint {

/// The decisions of one joint solve, which the root of the group takes from the reports alone: barrier,
/// damping, step length, when to stop, and whether the new plans beat the old ones. An iteration is two
/// orders:
///
///   solve    the Newton step comes down; the longest step that all can take goes up
///   move     the length comes down; the merit of the new point goes up, with its Schur complements in case
///   it stands
class InteriorPointPolicy {
 public:
  /// With `rests`, the path costs little beside the stationary point, and needs more digits.
  explicit InteriorPointPolicy(bool rests);

  /// The first order.
  Order open(const Report& setup, bool whole);
  /// The order that follows the report on the last one.
  Order next(const Report& report);

  /// After the last order: whether the new plans or the old ones keep all limits.
  [[nodiscard]] bool found_feasible() const { return feasible_; }

 private:
  /// Each is tried when the one before has failed.
  enum class Attempt : std::uint8_t { warm, cold, gentle };

  Order start(Order::Kind kind);
  Order after_start(const Report& report);
  Order after_trial(const Report& report);
  Order after_condensing(const Report& report);
  Order after_step(const Report& report);
  Order after_centring();
  Order after_finish(const Report& report);
  Order move(double highest_barrier);
  Order recover();
  Order fail_attempt();
  Order order(Order::Kind kind);

  void adapt();
  void set_barrier(double barrier);
  [[nodiscard]] bool centred() const;
  [[nodiscard]] static Merit merit(const Report& report, double barrier);

  double last_barrier_;
  Report setup_;
  Report here_;  ///< on the accepted point
  Report step_;  ///< on the Newton step from there
  Order order_;
  Filter filter_;
  Attempt attempt_ = Attempt::warm;
  double step_barrier_ = 0;  ///< that the step was found for
  double correction_ = 0;    ///< of a Hessian that is not convex
  double last_correction_ = 0;
  double creep_damping_ = 0;
  bool cautious_ = false;  ///< the barrier falls only at centred points
  bool rescaled_ = false;
  bool feasible_ = false;
  bool sharpened_ = false;

  bool widening_ = false;  ///< the solve is broken off, to resume with wider scales
  int sweeps_ = 0;         ///< of this attempt
  int backtracks_ = 0;
  int short_steps_ = 0;
  int recoveries_ = 0;
  int widenings_ = 0;
  int polishes_ = 0;
};

}  // namespace dempc::solver::joint
