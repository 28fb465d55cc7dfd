#include "deploy/trial.hpp"

#include <algorithm>
#include <chrono>
#include <deque>
#include <map>

#include "agent/runtime/simulated_plant.hpp"
#include "deploy/in_process.hpp"

namespace dempc::deploy {
namespace {

class WatchedPlant final : public agent::Plant {
 public:
  WatchedPlant(const model::History& history, model::LocalModels& models, model::AgentId id)
      : plant_(history, models, id) {}

  std::optional<pb::Measurement> measure(std::uint64_t step) override { return plant_.measure(step); }
  void apply(const pb::Step& step) override {
    steps[step.step()] = step;
    plant_.apply(step);
  }

  std::map<std::uint64_t, pb::Step> steps;

 private:
  agent::SimulatedPlant plant_;
};

}  // namespace

std::vector<record::FleetStep> try_out(model::Scenario scenario, std::uint64_t most_steps,
                                       proto::Seconds longest) {
  // A user waits for the trial, so both its work and its time are limited.
  constexpr std::uint64_t fewest_steps = 3;
  constexpr std::uint64_t most_agent_steps = 2000;
  const auto end = std::chrono::steady_clock::now() + longest;
  const std::size_t agents = scenario.agents.size();
  most_steps = std::min(most_steps, std::max<std::uint64_t>(most_agent_steps / agents, fewest_steps));
  scenario.steps = scenario.steps == 0 ? most_steps : std::min(scenario.steps, most_steps);
  scenario.realtime = false;

  const model::History history(std::move(scenario));
  model::LocalModels models(history.first());
  std::deque<WatchedPlant> plants;
  InProcessOptions options;
  options.quiet = true;
  std::uint64_t taken = 0;
  options.on_step = [&taken](std::uint64_t steps, double /*cost*/) { taken = steps; };
  options.interrupted = [end] { return std::chrono::steady_clock::now() > end; };
  for (model::AgentId id = 0; id < agents; ++id) {
    options.plants[id] = &plants.emplace_back(history, models, id);
  }
  run_in_process(history, options);

  std::vector<record::FleetStep> steps;
  for (std::uint64_t number = 0; number < taken; ++number) {
    record::FleetStep& step = steps.emplace_back();
    for (model::AgentId id = 0; id < agents; ++id) {
      const auto found = plants[id].steps.find(number);
      step.push_back(found == plants[id].steps.end()
                         ? record::without_values(history.first().model_of(id), false)
                         : record::AgentStep{.decisions = {}, .record = found->second});
      step.back().record.set_step(number);
    }
  }
  return steps;
}

}  // namespace dempc::deploy
