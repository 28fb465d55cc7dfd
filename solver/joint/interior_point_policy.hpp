#pragma once

#include <cstdint>
#include <optional>

#include "solver/backend/filter.hpp"
#include "solver/backend/optimality.hpp"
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
  /// It borrows `judge`.
  InteriorPointPolicy(bool rests, OptimalityJudge& judge);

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
  Order test(Order::Kind kind);
  Order after_testing(const Report& report);
  Order finish();
  Order after_finish(const Report& report);
  std::optional<Order> solve_again(const Report& report);
  Order resume(double cost_scale);
  Order conclude(const Report& report);
  Order move(double highest_barrier);
  Order recover();
  Order fail_attempt();
  Order order(Order::Kind kind);

  void adapt();
  void set_barrier(double barrier);
  [[nodiscard]] bool centred() const;
  [[nodiscard]] double fitted_cost_scale() const;
  [[nodiscard]] static Merit merit(const Report& report, double barrier);

  double last_barrier_;
  OptimalityJudge* judge_;
  Optimality optimality_;
  bool passes_ = false;      ///< the last finish has passed the test
  bool is_optimal_ = false;  ///< one has that kept all limits
  std::optional<Report>
      earlier_;  ///< on the finish that the solve was resumed from, if its plans kept all limits
  double test_damping_ = 0;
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
  int refits_ = 0;
};

}  // namespace dempc::solver::joint
