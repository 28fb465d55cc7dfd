#include "agent/simulated_plant.hpp"

#include <algorithm>

#include "model/random.hpp"
#include "proto/numbers.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {

SimulatedPlant::SimulatedPlant(const model::Scenario& scenario, model::LocalModels& models, model::AgentId id)
    : scenario_(scenario),
      id_(id),
      model_(models.of(id)),
      state_(scenario.agents[id].initial),
      slots_(model_->time_slot + 1) {}

std::optional<pb::Measurement> SimulatedPlant::measure(std::uint64_t /*step*/) {
  pb::Measurement measurement;
  measurement.mutable_state()->Add(state_.data(), state_.data() + scenario_.model_of(id_).states.size());
  return measurement;
}

void SimulatedPlant::apply(const pb::Step& step) {
  const double time = static_cast<double>(step.step()) * scenario_.sample_time;
  proto::sample_signals(scenario_, step.updates(), {&time, 1}, signals_);
  std::size_t slot = 0;
  for (const std::span<const double> values :
       {proto::numbers(step.state()), proto::numbers(step.past()), proto::numbers(step.input()),
        std::span<const double>(signals_)}) {
    for (const double& value : values) {
      slots_[slot++] = {.data = &value};
    }
  }
  const model::AgentSpec& spec = scenario_.agents[id_];
  const double* value = step.drivers().data();
  for (const model::AgentId driver : spec.drivers) {
    const model::Block& block = model_->parties[spec.party_of(driver)];
    for (std::size_t offset = 0; offset < block.variables() + model_->signals; ++offset) {
      slots_[block.first_slot + offset] = {.data = value++};
    }
  }
  slots_[model_->time_slot] = {.data = &time};
  model_->next_tape.evaluate(slots_, 1, state_.data());

  const std::vector<double>& disturbance = spec.disturbance;
  model::Random random{scenario_.seed, id_, step.step()};
  for (std::size_t state = 0; state < disturbance.size(); ++state) {
    if (disturbance[state] > 0) {
      state_[state] += random.uniform(-disturbance[state], disturbance[state]);
    }
  }
}

}  // namespace dempc::agent
