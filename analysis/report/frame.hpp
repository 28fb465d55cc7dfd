#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "record/fleet_model.hpp"

namespace dempc::analysis {

/// The first agents of a fleet at one step, and their extremes over the stretch that follows it.
struct Frame {
  /// In rising order of gravity.
  enum Trouble : std::uint8_t { none, conflict, fault };

  std::uint64_t step = 0;

  // By agent and then variable.
  std::vector<double> value;
  std::vector<double> least;
  std::vector<double> most;
  std::vector<double> target;
  std::vector<double> lower;
  std::vector<double> upper;

  // By agent.
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> level;
  std::vector<double> trouble;

  void absorb(const Frame& later);
};

/// Takes frames of a run. An agent stands where its model's `position` says; failing that, at its states `x`
/// and `y`; and failing that, at its number and its first state.
class Camera {
 public:
  /// Both must outlive the camera.
  Camera(const model::Scenario& scenario, record::FleetModel& model, std::size_t agents);

  /// At the present step of the run.
  Frame frame(const record::FleetSteps& run);
  /// After its last step: the states that it led to, and no inputs.
  Frame last_frame(const record::FleetSteps& run);

  /// What the first agent's two coordinates are.
  [[nodiscard]] std::array<std::string, 2> axes();

 private:
  Frame take(const record::FleetStep& measured, const record::FleetStep& agreed, std::uint64_t number);
  std::array<double, 2> place(model::AgentId agent, const pb::Step& record);

  const model::Scenario* scenario_;
  record::FleetModel* model_;
  std::size_t agents_;
};

}  // namespace dempc::analysis
