#pragma once

#include <memory>
#include <vector>

#include <initializer_list>
#include <span>
#include "agent/runtime/plant.hpp"
#include "model/history.hpp"
#include "model/local_model.hpp"

namespace dempc::agent {

/// The model itself as the plant, with its `actual` values and its seeded disturbance and noise. Its state
/// follows from the last step's record alone, so a restarted agent has it back by applying that record again.
class SimulatedPlant final : public Plant {
 public:
  /// It starts as the last revision that took effect says.
  SimulatedPlant(const model::History& history, model::LocalModels& models, model::AgentId id);

  std::optional<pb::Measurement> measure(std::uint64_t step) override;
  void apply(const pb::Step& step) override;

  /// Whether `apply` can take the record.
  static bool fits(const model::History& history, model::AgentId id, const pb::Step& step);

 private:
  void follow(const model::Scenario& scenario, std::shared_ptr<const model::Topology> topology);
  void bind(std::initializer_list<std::span<const double>> variables, std::uint64_t step);

  const model::History& history_;
  model::LocalModels& models_;
  const model::Scenario* scenario_ = nullptr;  ///< the revision
  std::shared_ptr<const model::Topology> topology_;
  model::AgentId id_;
  pb::Updates actual_;
  double time_ = 0;
  std::vector<std::vector<double>>
      drivers_parameters_;  ///< the true values of those that each driver estimates
  std::shared_ptr<const model::LocalModel> model_;
  std::vector<double> state_;
  std::vector<double> signals_;
  std::vector<model::Column> slots_;
};

}  // namespace dempc::agent
