#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "record/fleet_steps.hpp"
#include "record/report/thinned.hpp"

namespace dempc::record {

/// The fleet after one iteration.
struct IterationSample {
  std::uint64_t number = 0;  ///< from 1, over both phases and all steps
  std::uint64_t step = 0;
  pb::Phase phase = pb::PHASE_STATIONARY;
  std::uint32_t iteration = 0;
  double stationary_cost = 0;  ///< each as its phase last left it; NaN before that
  double trajectory_cost = 0;
  std::uint64_t conflicts = 0;      ///< the most in the stretch
  std::uint64_t level_changes = 0;  ///< so far

  void absorb(const IterationSample& later) { conflicts = std::max(conflicts, later.conflicts); }
};

struct StepSample {
  std::uint64_t step = 0;
  double mean_target = 0;  ///< of the first state, over the agents that have the first agent's model
  double step_ms = 0;      ///< the longest in the stretch

  void absorb(const StepSample& later) { step_ms = std::max(step_ms, later.step_ms); }
};

/// How the negotiation of the whole fleet went, iteration by iteration.
class Progress {
 public:
  Progress(const model::Scenario& scenario, std::size_t capacity);

  void add(const FleetStep& step, std::uint64_t number);

  [[nodiscard]] const Thinned<IterationSample>& iterations() const { return iterations_; }
  [[nodiscard]] const Thinned<StepSample>& steps() const { return steps_; }

  /// The number of the iteration from which the stationary cost stays within 1% of its last value. Nothing
  /// if that is not before the last step.
  [[nodiscard]] std::optional<std::uint64_t> settled_at() const;
  /// The number of the last iteration with a conflict, or 0. Nothing if that is in the last step.
  [[nodiscard]] std::optional<std::uint64_t> last_conflict_at() const;

 private:
  struct Extreme {
    double cost = 0;
    std::uint64_t until = 0;  ///< the number of the last iteration that had it
  };

  void end_iteration();

  const model::Scenario* scenario_;
  Thinned<IterationSample> iterations_;
  Thinned<StepSample> steps_;
  IterationSample present_;
  /// Each agent's last cost in the two phases, which stands while it rests or is away.
  std::array<std::vector<double>, 2> costs_;
  /// The stationary costs that are above all later ones, and those that are below.
  std::vector<Extreme> highs_;
  std::vector<Extreme> lows_;
  std::uint64_t last_conflict_ = 0;
  std::uint64_t before_last_step_ = 0;
};

}  // namespace dempc::record
