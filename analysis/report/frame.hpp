#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "record/fleet_model.hpp"

namespace dempc::analysis {

/// The first agents of a fleet at one step, and their extremes over the stretch that follows it.
struct Frame {
  /// In rising order of gravity.
  enum Trouble : std::uint8_t { none, conflict, fault };

  std::uint64_t step = 0;

  // By agent and then quantity. Only states and inputs have targets and bounds.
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

/// The plans of the first agents at one step.
struct PlanFrame {
  std::uint64_t step = 0;
  /// By agent: each state and input at every stage, then the two coordinates if it has a position. Empty
  /// where the plan is not on record.
  std::vector<std::vector<std::vector<double>>> plans;

  void absorb(const PlanFrame& /*later*/) {}
};

/// Takes frames of a run. An agent stands where its model's `position` says; failing that, at its states `x`
/// and `y`; and failing that, nowhere.
class FrameBuilder {
 public:
  /// Both must outlive it.
  FrameBuilder(const model::Scenario& scenario, record::FleetModel& model, std::size_t agents);

  /// At the present step of the run, which the model holds.
  Frame frame(const record::FleetSteps& run);
  /// After its last step: the states that it led to, and no inputs.
  Frame last_frame(const record::FleetSteps& run);

  /// At the present step. It moves the model away from it.
  PlanFrame plans(const record::FleetSteps& run, std::size_t agents);

 private:
  Frame take(const record::FleetStep& measured, const record::FleetStep& agreed, std::uint64_t number);
  /// NaN if it has no position. The model holds its variables, of which `states` are the first.
  std::array<double, 2> place(model::AgentId agent, std::span<const double> states);

  const model::Scenario* scenario_;
  record::FleetModel* model_;
  std::size_t agents_;
};

}  // namespace dempc::analysis
