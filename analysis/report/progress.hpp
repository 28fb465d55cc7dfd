#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "analysis/report/thinned.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::analysis {

/// The fleet after one iteration.
struct IterationSample {
  std::uint64_t number = 0;  ///< from 1, over both phases and all steps
  std::uint64_t step = 0;
  pb::Phase phase = pb::PHASE_STATIONARY;
  std::uint32_t iteration = 0;
  double stationary_cost = 0;  ///< each as its phase last left it; NaN before that
  double trajectory_cost = 0;
  std::uint64_t level_changes = 0;  ///< so far
  std::uint64_t conflicts = 0;      ///< in the stretch
  std::uint64_t length = 1;         ///< of the stretch

  void absorb(const IterationSample& later) {
    conflicts += later.conflicts;
    length += later.length;
  }
  [[nodiscard]] double mean_conflicts() const {
    return static_cast<double>(conflicts) / static_cast<double>(length);
  }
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

  void add(const record::FleetStep& step, std::uint64_t number);

  [[nodiscard]] const Thinned<IterationSample>& iterations() const { return iterations_; }
  [[nodiscard]] const Thinned<StepSample>& steps() const { return steps_; }

  // Each is the number of an iteration, or nothing if that would lie in the last step or beyond.
  /// From it on, the phase's total cost stays within `share` of its last value.
  [[nodiscard]] std::optional<std::uint64_t> settled_from(pb::Phase phase, double share) const;
  [[nodiscard]] std::optional<std::uint64_t> conflict_free_from() const;

 private:
  struct Extreme {
    double cost = 0;
    std::uint64_t until = 0;  ///< the number of the last iteration that had it
  };
  struct PhaseCosts {
    std::vector<double> by_agent;  ///< an agent's last cost stands while it rests or is away
    std::vector<Extreme> highs;    ///< the totals that are above all later ones
    std::vector<Extreme> lows;

    double note_total(std::uint64_t number);
  };

  [[nodiscard]] std::optional<std::uint64_t> before_last_step(std::uint64_t number) const;
  void end_iteration();

  const model::Scenario* scenario_;
  Thinned<IterationSample> iterations_;
  Thinned<StepSample> steps_;
  IterationSample present_;
  std::array<PhaseCosts, 2> phases_;
  std::uint64_t last_conflict_ = 0;
  std::uint64_t before_last_step_ = 0;
};

}  // namespace dempc::analysis
