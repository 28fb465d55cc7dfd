#pragma once

#include <cstdint>
#include <vector>

#include "record/fleet_model.hpp"
#include "record/run_folder.hpp"

namespace dempc::record {

/// Durations in fixed memory. The mean and the maximum are exact, and quantiles are within 0.2%.
class Durations {
 public:
  void add(double duration);
  [[nodiscard]] Timing timing() const;

 private:
  [[nodiscard]] double quantile(double share) const;

  std::vector<std::uint64_t> bins_;
  std::uint64_t count_ = 0;
  double sum_ = 0;
  double max_ = 0;
};

/// Adds up a run's summary, step by step.
class Tally {
 public:
  /// Both must outlive the tally.
  Tally(const model::Scenario& scenario, FleetModel& model);

  /// Leaves the model at the step's closed loop.
  void add(const FleetStep& step);
  /// `last` is the step that was added last.
  Summary summary(const FleetStep& last, RunStatus status);

 private:
  void add_effort(const pb::Effort& effort);

  FleetModel* model_;
  Summary summary_;
  std::uint64_t rounds_ = 0;
  Durations step_ms_;
  Durations solve_us_;
};

}  // namespace dempc::record
