#pragma once

#include <optional>
#include <span>
#include <vector>

#include "agent/agent_state.hpp"
#include "solver/estimation/kalman_filter.hpp"

namespace dempc::agent {

/// Turns an agent's measurements into the state at which its plan starts.
class Observer {
 public:
  explicit Observer(AgentState& agent);

  /// Fills in the step's state, past, sensors and estimate. The prediction stands in for what is missing.
  void measure(const pb::Measurement& measurement, pb::Step& step);
  /// Once the step's input is settled: adds the belief for the next.
  void predict(pb::Step& step);
  /// Forgets what it has measured.
  void start_afresh();
  void resume(const pb::Belief& belief);

 private:
  void estimate(std::span<const double> readings, pb::Step& step);
  void follow_revision();
  void watch(std::span<const double> surprises);
  void warn_of_missing(std::span<const double> readings);

  AgentState& agent_;
  const model::Model& names_;  ///< in any revision, as an update keeps what is read of it here
  const model::Scenario* revision_ = nullptr;  ///< of the filter
  std::optional<solver::KalmanFilter> filter_;
  bool blind_ = false;       ///< the last measurement was incomplete
  bool undefined_ = false;   ///< the last prediction was not finite
  std::vector<int> doubts_;  ///< of each reading: for how many samples it has been far from what was expected
};

}  // namespace dempc::agent
