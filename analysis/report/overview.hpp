#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "analysis/report/thinned.hpp"
#include "record/fleet_model.hpp"
#include "record/json.hpp"

namespace dempc::analysis {

/// A model's states, inputs and `let` values, then its cost.
std::vector<std::string> quantities_of(const model::Model& model);

/// Their values at the step that `model` holds. Without `applied`, all but the states are NaN.
void add_quantities(record::FleetModel& model, model::AgentId agent, const model::Model& names,
                    const pb::Step& record, bool applied, std::vector<double>& values);

/// The curves of the whole fleet: costs, totals, margins, signals, and the spread of each model's quantities.
class Overview {
 public:
  /// The scenario must outlive it.
  Overview(const model::Scenario& scenario, std::size_t capacity);

  /// `model` holds the step's closed loop.
  void add(record::FleetModel& model, const record::FleetStep& step, std::uint64_t number);
  [[nodiscard]] record::Json json() const;

 private:
  /// Each curve at one step, and its extremes over the stretch that follows.
  struct Sample {
    std::uint64_t step = 0;
    std::vector<double> value;
    std::vector<double> least;
    std::vector<double> most;

    void absorb(const Sample& later);
  };
  /// Where a constraint was nearest to being broken.
  struct Tightest {
    const model::Statement* constraint = nullptr;
    double room = 0;
    model::AgentId agent = 0;
    std::uint64_t step = 0;
  };

  void add_margins(record::FleetModel& model, std::uint64_t number, std::vector<double>& values);
  void add_spreads(record::FleetModel& model, const record::FleetStep& step,
                   std::vector<double>& values) const;

  const model::Scenario* scenario_;
  std::vector<std::vector<model::AgentId>> by_model_;  ///< empty for a model whose spreads would be too many
  std::vector<Tightest> tightest_;                     ///< of each constraint between agents, as they turn up
  Thinned<Sample> samples_;
  double cost_so_far_ = 0;
};

}  // namespace dempc::analysis
