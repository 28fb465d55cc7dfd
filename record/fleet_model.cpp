#include "record/fleet_model.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/breach.hpp"
#include "model/fleet/near_links.hpp"
#include "model/totals.hpp"
#include "proto/topologies.hpp"
#include "proto/updates.hpp"

namespace dempc::record {

FleetModel::FleetModel(model::History history)
    : history_(std::move(history)),
      scenario_(&history_.first()),
      topology_(scenario_->topology),
      models_(*scenario_),
      observables_(*scenario_),
      members_(history_.in_force().agents.size()) {
  for (model::AgentId agent = 0; agent < members_.size(); ++agent) {
    members_[agent].variables.resize(history_.in_force().model_of(agent).variables());
  }
}

void FleetModel::set_closed_loop(const FleetStep& step, std::uint64_t number) {
  set_conditions(step, number, number);
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    set_variables(agent, step[agent].record);
  }
  build_topology(step);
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
  set_conditions(step, number, number + scenario_->horizon);
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const model::Model& model = history_.in_force().model_of(agent);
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
  build_topology(step);
}

void FleetModel::set_conditions(const FleetStep& step, std::uint64_t number, std::uint64_t sample) {
  has_figures_ = false;
  time_ = static_cast<double>(sample) * scenario_->sample_time;
  if (const model::Scenario& in_force = history_.at(number); &in_force != scenario_) {
    scenario_ = &in_force;
    observables_ = model::Observables(*scenario_);
    changes_.clear();
    for (Member& member : members_) {
      member.actual.reset();
    }
  }
  for (model::AgentId agent = 0; agent < scenario_->agents.size(); ++agent) {
    if (step[agent].absent) {
      continue;
    }
    const pb::Step& record = step[agent].record;
    std::optional<pb::Updates>& actual = members_[agent].actual;
    if (record.actual() && !actual) {
      actual = proto::actual_updates(*scenario_, agent);
    }
    const pb::Updates& updates = record.actual() ? *actual : record.updates();
    proto::sample_signals(*scenario_, agent, updates, {&time_, 1}, members_[agent].signals);
    if (!updates.parameters().empty() || changes_.contains(agent)) {
      set_parameters(agent, updates);
    }
  }
}

void FleetModel::build_topology(const FleetStep& step) {
  if (!scenario_->changes) {
    return;
  }
  std::vector<model::AgentId> agents;
  for (model::AgentId agent = 0; agent < scenario_->agents.size(); ++agent) {
    if (!step[agent].absent && scenario_->agents[agent].leaves > 0) {
      agents.push_back(agent);
    }
  }
  const std::shared_ptr<const model::Topology> before = topology_;
  if (scenario_->moves) {
    std::vector<model::Point> points(agents.size());
    std::ranges::transform(agents, points.begin(),
                           [&](model::AgentId agent) { return observables_.position(agent, values()); });
    std::vector<model::AgentLinks> all_links = model::links_among(*scenario_, agents);
    model::link_near(*scenario_, points, all_links);
    topology_ =
        std::make_shared<const model::Topology>(model::make_topology(*scenario_, std::move(all_links)));
  } else {
    topology_ = proto::topology_of(*scenario_, models_, agents);
  }
  for (std::size_t agent = 0; topology_ != before && agent < members_.size(); ++agent) {
    members_[agent].model.reset();
  }
}

void FleetModel::set_parameters(model::AgentId agent, const pb::Updates& updates) {
  std::vector<double> parameters = proto::updated_parameters(*scenario_, agent, updates);
  if (parameters == changes_[agent]) {
    return;
  }
  changes_[agent] = std::move(parameters);
  members_[agent].model.reset();
  if (const model::AgentLinks* links = topology_->find(agent)) {
    std::ranges::for_each(links->peers, [this](model::AgentId peer) { members_[peer].model.reset(); });
  }
}

const model::LocalModel& FleetModel::model_of(model::AgentId agent) {
  if (!members_[agent].model) {
    members_[agent].model = models_.of(*scenario_, *topology_, agent, changes_);
  }
  return *members_[agent].model;
}

std::span<const double> FleetModel::unknown(std::size_t count) {
  outputs_.assign(count, NAN);
  return outputs_;
}

void FleetModel::bind(model::AgentId agent) {
  const model::LocalModel& model = model_of(agent);
  slots_.resize(model.time_slot + 1);
  slots_[model.time_slot] = {.data = &time_};
  for (std::size_t party = 0; party < model.parties.size(); ++party) {
    const Member& member = members_[party == 0 ? agent : (*topology_)[agent].peers[party - 1]];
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
  return topology_->find(agent) == nullptr ? unknown(2 * members_[agent].variables.size())
                                           : evaluate(agent, model_of(agent).bounds_tape);
}

bool FleetModel::has_position(model::AgentId agent) const {
  const model::Scenario& known = topology_->find(agent) == nullptr ? history_.in_force() : *scenario_;
  return !known.equations->motions[known.agents[agent].model].position.empty();
}

model::Point FleetModel::position(model::AgentId agent) {
  return topology_->find(agent) == nullptr ? model::Point{NAN, NAN} : observables_.position(agent, values());
}

std::span<const double> FleetModel::lets(model::AgentId agent) {
  const model::AgentLinks* links = topology_->find(agent);
  return links == nullptr ? unknown(history_.in_force().model_of(agent).lets.size())
                          : observables_.lets(*links, values());
}

std::span<const model::Observables::Margin> FleetModel::margins(model::AgentId agent) {
  const model::AgentLinks* links = topology_->find(agent);
  return links == nullptr ? std::span<const model::Observables::Margin>()
                          : observables_.margins(*links, values());
}

std::span<const double> FleetModel::next_states(model::AgentId agent) {
  return topology_->find(agent) == nullptr ? unknown(history_.in_force().model_of(agent).first_input())
                                           : evaluate(agent, model_of(agent).next_tape);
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
  figures_ = {.costs = std::vector<double>(members_.size(), NAN),
              .sums = std::vector<double>(scenario_->totals.size()),
              .totals = {}};
  for (const model::AgentLinks& links : topology_->agents) {
    const model::AgentId agent = links.agent;
    figures_.costs[agent] = evaluate(agent, model_of(agent).own_cost).front();
    figures_.cost += figures_.costs[agent];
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
  return std::ranges::any_of(topology_->agents, [this](const model::AgentLinks& links) {
    bind(links.agent);
    return !model::find_breaches(model_of(links.agent), slots_).empty();
  });
}

}  // namespace dempc::record
