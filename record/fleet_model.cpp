#include "record/fleet_model.hpp"

#include <algorithm>
#include <utility>

#include "model/breach.hpp"
#include "model/totals.hpp"
#include "proto/updates.hpp"

namespace dempc::record {

FleetModel::FleetModel(const model::Scenario& scenario)
    : scenario_(&scenario), models_(scenario), observables_(scenario), members_(scenario.agents.size()) {
  for (model::AgentId agent = 0; agent < members_.size(); ++agent) {
    members_[agent].variables.resize(scenario.model_of(agent).variables());
  }
}

void FleetModel::set_closed_loop(const FleetStep& step, std::uint64_t number) {
  set_conditions(step, number);
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    set_variables(agent, step[agent].record);
  }
}

void FleetModel::set_variables(model::AgentId agent, const pb::Step& record) {
  has_figures_ = false;
  auto next = members_[agent].variables.begin();
  for (const auto* values : {&record.state(), &record.past(), &record.input()}) {
    next = std::ranges::copy(*values, next).out;
  }
}

void FleetModel::set_planned(model::AgentId agent, const model::Plan& plan, std::size_t stage, double time) {
  has_figures_ = false;
  time_ = time;
  for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
    members_[agent].variables[variable] = plan(variable, stage);
  }
}

void FleetModel::set_stationary(const FleetStep& step, std::uint64_t number) {
  set_conditions(step, number + scenario_->horizon);
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const model::Model& model = scenario_->model_of(agent);
    std::vector<double>& variables = members_[agent].variables;
    std::size_t variable = 0;
    for (const double value : step[agent].record.stationary()) {
      variable = variable == model.states.size() ? model.first_input() : variable;
      variables[variable++] = value;
    }
    for (std::size_t entry = 0; entry < model.past.size(); ++entry) {
      variables[model.states.size() + entry] = variables[model.past[entry].variable];
    }
  }
}

void FleetModel::set_conditions(const FleetStep& step, std::uint64_t sample) {
  has_figures_ = false;
  time_ = static_cast<double>(sample) * scenario_->sample_time;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const pb::Step& record = step[agent].record;
    const pb::Updates& updates =
        record.actual() ? proto::actual_updates(*scenario_, agent) : record.updates();
    proto::sample_signals(*scenario_, agent, updates, {&time_, 1}, members_[agent].signals);
    if (!updates.parameters().empty() || changes_.contains(agent)) {
      set_parameters(agent, updates);
    }
  }
}

void FleetModel::set_parameters(model::AgentId agent, const pb::Updates& updates) {
  std::vector<double> parameters = proto::updated_parameters(*scenario_, agent, updates);
  if (parameters != changes_[agent]) {
    changes_[agent] = std::move(parameters);
    members_[agent].model.reset();
    for (const model::AgentId peer : scenario_->agents[agent].peers) {
      members_[peer].model.reset();
    }
  }
}

const model::LocalModel& FleetModel::model_of(model::AgentId agent) {
  if (!members_[agent].model) {
    std::vector<model::AgentId> parties = scenario_->agents[agent].peers;
    parties.push_back(agent);
    model::ParameterChanges nearby;
    for (const model::AgentId party : parties) {
      if (const auto found = changes_.find(party); found != changes_.end()) {
        nearby.insert(*found);
      }
    }
    members_[agent].model = models_.of(agent, nearby);
  }
  return *members_[agent].model;
}

void FleetModel::bind(model::AgentId agent) {
  const model::LocalModel& model = model_of(agent);
  slots_.resize(model.time_slot + 1);
  slots_[model.time_slot] = {.data = &time_};
  for (std::size_t party = 0; party < model.parties.size(); ++party) {
    const Member& member = members_[party == 0 ? agent : scenario_->agents[agent].peers[party - 1]];
    std::size_t slot = model.parties[party].first_slot;
    for (const double& value : member.variables) {
      slots_[slot++] = {.data = &value};
    }
    for (const double& value : member.signals) {
      slots_[slot++] = {.data = &value};
    }
  }
}

std::span<const double> FleetModel::evaluate(model::AgentId agent, const model::Tape& tape) {
  outputs_.resize(tape.outputs());
  if (!outputs_.empty()) {
    bind(agent);
    tape.evaluate(slots_, 1, outputs_.data());
  }
  return outputs_;
}

std::span<const double> FleetModel::bounds(model::AgentId agent) {
  return evaluate(agent, model_of(agent).bounds_tape);
}

bool FleetModel::has_position(model::AgentId agent) {
  std::optional<model::Tape>& tape = members_[agent].position;
  if (!tape) {
    tape = models_.position(agent);
  }
  return tape->outputs() == 2;
}

std::span<const double> FleetModel::position(model::AgentId agent) {
  return has_position(agent) ? evaluate(agent, *members_[agent].position) : std::span<const double>();
}

std::span<const double> FleetModel::next_states(model::AgentId agent) {
  return evaluate(agent, model_of(agent).next_tape);
}

model::Observables::Values FleetModel::values() const {
  return [this](model::AgentId agent, const model::Slot& slot) {
    switch (slot.kind) {
      case model::Slot::Kind::variable:
        return members_[agent].variables[slot.index];
      case model::Slot::Kind::signal:
        return members_[agent].signals[slot.index];
      case model::Slot::Kind::parameter: {
        const auto changed = changes_.find(agent);
        return (changed == changes_.end() ? scenario_->agents[agent].parameters
                                          : changed->second)[slot.index];
      }
      default:
        return time_;
    }
  };
}

const StageFigures& FleetModel::figures() {
  if (std::exchange(has_figures_, true)) {
    return figures_;
  }
  figures_ = {.costs = {}, .sums = std::vector<double>(scenario_->totals.size()), .totals = {}};
  for (model::AgentId agent = 0; agent < members_.size(); ++agent) {
    figures_.cost += figures_.costs.emplace_back(evaluate(agent, model_of(agent).own_cost).front());
    auto total = scenario_->agents[agent].totals.begin();
    for (const double part : evaluate(agent, model_of(agent).sums_tape)) {
      figures_.sums[*total++] += part;
    }
  }
  for (std::size_t index = 0; index < figures_.sums.size(); ++index) {
    figures_.totals.push_back(
        model::evaluate_total(*scenario_, scenario_->totals[index], time_, figures_.sums[index]));
    figures_.cost += figures_.totals.back().cost;
  }
  return figures_;
}

bool FleetModel::breached() {
  for (std::size_t index = 0; index < scenario_->totals.size(); ++index) {
    if (scenario_->totals[index].is_hard()) {
      const double value = figures().sums[index];
      const model::TotalAt& limits = figures().totals[index];
      if (model::is_breach(std::max(limits.min - value, value - limits.max), value)) {
        return true;
      }
    }
  }
  for (model::AgentId agent = 0; agent < members_.size(); ++agent) {
    bind(agent);
    if (!model::find_breaches(model_of(agent), slots_).empty()) {
      return true;
    }
  }
  return false;
}

}  // namespace dempc::record
