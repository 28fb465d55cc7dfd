#include "agent/runtime/simulated_plant.hpp"

#include <algorithm>

#include <cmath>
#include <numbers>
#include <utility>
#include "model/error.hpp"
#include "model/random.hpp"
#include "proto/numbers.hpp"
#include "proto/topologies.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {

namespace {

model::ParameterChanges actual_parameters_around(const model::Scenario& scenario,
                                                 const model::AgentLinks& links) {
  model::ParameterChanges changes;
  std::vector<model::AgentId> agents = links.peers;
  agents.push_back(links.agent);
  for (const model::AgentId agent : agents) {
    if (const pb::Updates actual = proto::actual_updates(scenario, agent); !actual.parameters().empty()) {
      changes[agent] = proto::updated_parameters(scenario, agent, actual);
    }
  }
  return changes;
}

std::shared_ptr<const model::Topology> topology_around(const model::Scenario& scenario, model::AgentId id,
                                                       const pb::Influences& influences) {
  return scenario.changes ? std::make_shared<const model::Topology>(model::part_around(
                                scenario, id, proto::read_influences(scenario, id, influences)))
                          : scenario.topology;
}

/// By the method of Box and Muller.
double standard_normal(model::Random& random) {
  const double radius = std::sqrt(-2 * std::log(1 - random.uniform()));
  return radius * std::cos(2 * std::numbers::pi * random.uniform());
}

}  // namespace

SimulatedPlant::SimulatedPlant(const model::History& history, model::LocalModels& models, model::AgentId id)
    : history_(history), models_(models), id_(id) {
  const model::Scenario& scenario = history.last_with(id);
  follow(scenario, topology_around(scenario, id, {}));
  state_ = scenario.agents[id].initial;
  for (const auto& [state, value] : scenario.agents[id].actual_states) {
    state_[state] = value;
  }
}

void SimulatedPlant::follow(const model::Scenario& scenario,
                            std::shared_ptr<const model::Topology> topology) {
  scenario_ = &scenario;
  topology_ = std::move(topology);
  const model::AgentLinks& links = (*topology_)[id_];
  actual_ = proto::actual_updates(scenario, id_);
  model_ = models_.of(scenario, *topology_, id_, actual_parameters_around(scenario, links));
  slots_.assign(model_->time_slot + 1, {});
  drivers_parameters_.clear();
  for (const model::AgentId driver : links.drivers) {
    const pb::Updates actual = proto::actual_updates(scenario, driver);
    drivers_parameters_.emplace_back(actual.estimates().begin(), actual.estimates().end());
  }
}

bool SimulatedPlant::fits(const model::History& history, model::AgentId id, const pb::Step& step) try {
  const model::Scenario& scenario = history.scenario(step.edition());
  const std::shared_ptr<const model::Topology> topology = topology_around(scenario, id, step.influences());
  std::size_t driver_values = 0;
  for (const model::AgentId driver : (*topology)[id].drivers) {
    driver_values += scenario.model_of(driver).variables() + scenario.given_values();
  }
  const model::Model& names = scenario.model_of(id);
  return std::cmp_equal(step.state_size(), names.states.size()) &&
         std::cmp_equal(step.past_size(), names.past.size()) &&
         std::cmp_equal(step.input_size(), names.inputs.size()) &&
         std::cmp_equal(step.drivers_size(), driver_values);
} catch (const model::InputError&) {
  return false;
}

void SimulatedPlant::bind(std::initializer_list<std::span<const double>> variables, std::uint64_t step) {
  time_ = static_cast<double>(step) * scenario_->sample_time;
  slots_[model_->time_slot] = {.data = &time_};
  std::size_t slot = 0;
  for (const std::span<const double> values : variables) {
    for (const double& value : values) {
      slots_[slot++] = {.data = &value};
    }
  }
  proto::sample_signals(*scenario_, id_, actual_, {&time_, 1}, signals_);
  for (std::size_t signal = 0; signal < signals_.size(); ++signal) {
    slots_[model_->self().variables() + signal] = {.data = &signals_[signal]};
  }
}

std::optional<pb::Measurement> SimulatedPlant::measure(std::uint64_t step) {
  const model::Model& names = scenario_->model_of(id_);
  const model::AgentSpec& spec = scenario_->agents[id_];
  pb::Measurement measurement;
  measurement.mutable_state()->Add(state_.data(), state_.data() + names.states.size());
  measurement.set_actual(names.filtered || !spec.actual_parameters.empty());
  if (!names.sensors.empty()) {
    std::vector<double> readings(names.sensors.size());
    bind({state_}, step);
    model_->readings_tape.evaluate(slots_, 1, readings.data());
    model::Random random{scenario_->seed, id_, step, readings.size()};
    for (std::size_t sensor = 0; sensor < readings.size(); ++sensor) {
      measurement.add_sensors(readings[sensor] + (spec.noise[sensor] * standard_normal(random)));
    }
  }
  return measurement;
}

void SimulatedPlant::apply(const pb::Step& step) {
  if (const model::Scenario& scenario = history_.scenario(step.edition());
      &scenario != scenario_ ||
      (scenario.changes &&
       proto::read_influences(scenario, id_, step.influences()) != (*topology_)[id_].influences)) {
    follow(scenario, topology_around(scenario, id_, step.influences()));
  }
  const model::AgentLinks& links = (*topology_)[id_];
  bind({proto::numbers(step.state()), proto::numbers(step.past()), proto::numbers(step.input())},
       step.step());
  const model::AgentSpec& spec = scenario_->agents[id_];
  const double* value = step.drivers().data();
  for (std::size_t driver = 0; driver < links.drivers.size(); ++driver) {
    const model::Block& block = model_->parties[links.party_of(links.drivers[driver])];
    for (std::size_t offset = 0; offset < block.variables() + model_->signals; ++offset) {
      slots_[block.first_slot + offset] = {.data = value++};
    }
    std::size_t slot = block.first_slot + block.variables() + scenario_->signals.size();
    for (const double& parameter : drivers_parameters_[driver]) {
      slots_[slot++] = {.data = &parameter};
    }
  }
  model_->next_tape.evaluate(slots_, 1, state_.data());

  const std::vector<double>& disturbance = spec.disturbance;
  model::Random random{scenario_->seed, id_, step.step()};
  for (std::size_t state = 0; state < disturbance.size(); ++state) {
    if (disturbance[state] > 0) {
      state_[state] += random.uniform(-disturbance[state], disturbance[state]);
    }
  }
}

}  // namespace dempc::agent
