#include "dempc/dempc.hpp"

#include <deque>
#include <optional>
#include <utility>

#include "agent/runtime/agent_process.hpp"
#include "agent/runtime/plant_replies.hpp"
#include "deploy/common_start.hpp"
#include "deploy/local_run.hpp"
#include "model/error.hpp"

namespace dempc::inline v1 {

struct Scenario::Content {
  model::History history;  ///< without updates
};

struct ScenarioAccess {
  static const model::History& content(const Scenario& scenario) { return scenario.content_->history; }
};

namespace {

template <typename Work>
auto with_public_errors(Work work) try {
  return work();
} catch (const model::InputError& error) {
  throw InputError(error.what());
}

const model::Model& model_named(const model::Scenario& scenario, const std::string& name) {
  return scenario.model_of(with_public_errors([&] { return agent::agent_named(scenario, name); }));
}

pb::PlantReply reply_of(const Measurement& measurement) {
  pb::PlantReply reply;
  reply.set_version(agent::plant_protocol_version);
  reply.mutable_states()->insert(measurement.states.begin(), measurement.states.end());
  reply.mutable_parameters()->insert(measurement.parameters.begin(), measurement.parameters.end());
  for (const auto& [signal, forecast] : measurement.forecasts) {
    pb::PlantForecast& series = (*reply.mutable_forecasts())[signal];
    series.mutable_times()->Assign(forecast.times.begin(), forecast.times.end());
    series.mutable_values()->Assign(forecast.values.begin(), forecast.values.end());
  }
  return reply;
}

class CallbackPlant final : public agent::Plant {
 public:
  CallbackPlant(const model::History& history, model::AgentId id, const v1::Plant& plant)
      : scenario_(history.in_force()), id_(id), plant_(plant), replies_(history, id) {
    if (!plant.measure || !plant.apply) {
      throw model::InputError("the plant of " + scenario_.agents[id].name + " needs both measure and apply");
    }
  }

  std::optional<pb::Measurement> measure(std::uint64_t step) override {
    const pb::PlantReply reply = reply_of(plant_.measure(time_of(step)));
    if (step == 0) {
      replies_.check(reply);  // later a wrong name is only a warning, since control must go on
    }
    replies_.take_updates(reply);
    return replies_.measurement(reply);
  }

  void apply(const pb::Step& step) override {
    Values inputs;
    auto value = step.input().begin();
    for (const std::string& name : scenario_.model_of(id_).inputs) {
      inputs[name] = *value++;
    }
    plant_.apply(time_of(step.step()), inputs);
  }

 private:
  [[nodiscard]] double time_of(std::uint64_t step) const {
    return static_cast<double>(step) * scenario_.sample_time;
  }

  const model::Scenario& scenario_;
  model::AgentId id_;
  const v1::Plant& plant_;
  agent::PlantReplies replies_;
};

RunResult run_fleet(const model::History& history, const RunOptions& options) {
  std::deque<CallbackPlant> callbacks;
  std::map<model::AgentId, agent::Plant*> plants;
  for (const auto& [name, plant] : options.plants) {
    const model::AgentId id = agent::agent_named(history.first(), name);
    plants[id] = &callbacks.emplace_back(history, id, plant);
  }
  const coordinator::RunResult result = deploy::run_locally(
      history, {.out = options.out, .plants = {}, .security = {}, .interrupted = options.interrupted},
      std::move(plants), false);
  return {.folder = result.folder,
          .completed = result.outcome.status == record::RunStatus::completed,
          .steps = result.summary.steps,
          .stationary_cost = result.summary.stationary_cost,
          .closed_loop_cost = result.summary.closed_loop_cost};
}

AgentResult run_member(const model::Scenario& scenario, const AgentOptions& options) {
  agent::AgentOptions member;
  agent::agent_named(scenario, options.name);
  member.coordinator = proto::endpoint_to_reach(options.coordinator, "AgentOptions::coordinator");
  if (!options.bind.empty()) {
    member.bind = proto::endpoint_to_bind(options.bind, "AgentOptions::bind");
  }
  if (!options.advertise.empty()) {
    member.advertise = proto::endpoint_to_bind(options.advertise, "AgentOptions::advertise");
  }
  member.out = options.out;
  member.security = {.keys = options.keys, .insecure = options.insecure};
  member.interrupted = options.interrupted;
  const model::History history = deploy::history_for_agent({.scenario = scenario}, options.name, member);
  member.agents = {agent::agent_named(history.in_force(), options.name)};
  std::optional<CallbackPlant> callback;
  if (options.plant.measure || options.plant.apply) {
    member.plant = &callback.emplace(history, member.agents.front(), options.plant);
  }
  const agent::AgentResult result = agent::run_agents(history, member);
  return {.folder = result.folder, .completed = result.completed};
}

}  // namespace

Scenario::Scenario(std::shared_ptr<const Content> content) : content_(std::move(content)) {}

Scenario Scenario::load(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  return Scenario(std::make_shared<Content>(
      Content{model::History(with_public_errors([&] { return model::load_scenario(file, overrides); }))}));
}

double Scenario::sample_time() const {
  return content_->history.first().sample_time;
}

std::uint64_t Scenario::steps() const {
  return content_->history.first().steps;
}

std::vector<std::string> Scenario::agents() const {
  return agent::agent_names(content_->history.first());
}

std::vector<std::string> Scenario::states(const std::string& agent) const {
  return model_named(content_->history.first(), agent).states;
}

std::vector<std::string> Scenario::inputs(const std::string& agent) const {
  return model_named(content_->history.first(), agent).inputs;
}

std::vector<std::string> Scenario::warnings() const {
  return content_->history.first().warnings;
}

RunResult run(const Scenario& scenario, const RunOptions& options) {
  return with_public_errors([&] { return run_fleet(ScenarioAccess::content(scenario), options); });
}

AgentResult run_agent(const Scenario& scenario, const AgentOptions& options) {
  return with_public_errors([&] { return run_member(ScenarioAccess::content(scenario).first(), options); });
}

}  // namespace dempc::inline v1
