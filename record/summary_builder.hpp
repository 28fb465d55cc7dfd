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
class SummaryBuilder {
 public:
  /// Both must outlive the summary_builder.
  SummaryBuilder(const model::Scenario& scenario, FleetModel& model);

  /// Takes the run's present step, and leaves the model at its closed loop.
  void add(const FleetSteps& run);
  /// After the run's last step.
  Summary summary(const FleetSteps& run, RunStatus status);

 private:
  void add_effort(const pb::Effort& effort);

  void add_figures(const FleetStep& step);
  void take_stationary_cost(const FleetStep& last);

  const model::Scenario* scenario_;
  FleetModel* model_;
  std::vector<bool> is_lost_;
  Summary summary_;
  std::uint64_t rounds_ = 0;
  Durations step_ms_;
  Durations solve_us_;
};

}  // namespace dempc::record
