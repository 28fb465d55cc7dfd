#include "agent/process/plant_link.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.hpp"
#include "proto/codec.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {
namespace {

constexpr std::uint32_t plant_protocol_version = 1;

/// Of the sample time: how long an agent that follows the clock waits for a measurement.
constexpr double measurement_share = 0.25;
constexpr proto::Seconds longest_plant_wait{0.005};

}  // namespace

PlantLink::PlantLink(const model::Scenario& scenario, model::AgentId id, const proto::Endpoint& endpoint,
                     const proto::Security& security)
    : scenario_(scenario),
      id_(id),
      name_(scenario.agents[id].name),
      context_(security.keys_of(name_), {}, proto::Seconds(scenario.network.timeout)),
      link_(context_, endpoint, proto::plant_holder(name_)) {}

bool PlantLink::answers() {
  if (answered_) {
    return true;
  }
  Question& question = question_about(0);
  if (const auto reply = ask(question, longest_plant_wait)) {
    if (const auto fault = misfit(*reply)) {
      throw model::InputError(
          fmt::format("the plant of {} at {} {}", name_, link_.endpoint().text(), *fault));
    }
    question_.reset();
    answered_ = true;
  } else if (reminder_.due(proto::now() - question.opened)) {
    proto::notice(fmt::format("{}: waiting for its plant at {}", name_, link_.endpoint().text()));
  }
  return answered_;
}

std::optional<pb::Measurement> PlantLink::measure(std::uint64_t step) {
  Question& question = question_about(step);
  const proto::Instant limit =
      question.opened + proto::Seconds(scenario_.realtime ? measurement_share * scenario_.sample_time
                                                          : scenario_.network.timeout);
  const auto reply = ask(question, std::min(limit - proto::now(), longest_plant_wait));
  if (!reply && proto::now() < limit) {
    return std::nullopt;
  }
  question_.reset();
  pb::Measurement measurement;
  if (reply) {
    if (const auto fault = misfit(*reply)) {
      warn_once(*fault);
    }
    for (const std::string& state : scenario_.model_of(id_).states) {
      const auto found = reply->states().find(state);
      const bool usable = found != reply->states().end() && reply->version() == plant_protocol_version;
      measurement.add_state(usable ? found->second : NAN);
    }
  }
  *measurement.mutable_updates() = std::exchange(updates_, {});
  return measurement;
}

void PlantLink::apply(const pb::Step& step) {
  const model::Model& agent_model = scenario_.model_of(id_);
  pb::PlantRequest order = request(pb::PlantRequest::APPLY, step.step());
  auto input = step.input().begin();
  auto stationary = step.stationary().begin();
  for (const std::string& name : agent_model.states) {
    (*order.mutable_stationary())[name] = *stationary++;
  }
  for (const std::string& name : agent_model.inputs) {
    (*order.mutable_inputs())[name] = *input++;
    (*order.mutable_stationary())[name] = *stationary++;
  }
  link_.socket().request("apply", order.SerializeAsString());
  next_step_ = step.step() + 1;
}

void PlantLink::stop() {
  link_.socket().request("stop", request(pb::PlantRequest::STOP, next_step_).SerializeAsString());
}

pb::PlantRequest PlantLink::request(pb::PlantRequest::Kind kind, std::uint64_t step) const {
  pb::PlantRequest made;
  made.set_version(plant_protocol_version);
  made.set_agent(name_);
  made.set_kind(kind);
  made.set_step(step);
  made.set_time(static_cast<double>(step) * scenario_.sample_time);
  made.set_sample_time(scenario_.sample_time);
  made.set_realtime(scenario_.realtime);
  return made;
}

PlantLink::Question& PlantLink::question_about(std::uint64_t step) {
  if (!question_ || question_->step != step) {
    return question_.emplace(
        Question{.step = step, .label = std::to_string(++questions_), .opened = proto::now(), .sent = {}});
  }
  return *question_;
}

std::optional<pb::PlantReply> PlantLink::ask(Question& question, proto::Seconds longest) {
  const proto::Instant start = proto::now();
  // It is repeated in case the plant restarted after it was sent.
  if (!question.sent || start - *question.sent > proto::round_length(scenario_)) {
    pb::PlantRequest measure = request(pb::PlantRequest::MEASURE, question.step);
    for (const std::string& state : scenario_.model_of(id_).states) {
      measure.add_states(state);
    }
    if (link_.socket().request(question.label, measure.SerializeAsString())) {
      question.sent = start;
    }
  }
  std::optional<pb::PlantReply> reply = read_replies(question.label);
  if (!reply) {
    poller_.add(link_.socket());
    poller_.wait(longest);
    reply = read_replies(question.label);
  }
  // Only time spent waiting counts as silence: between samples a plant has nothing to say.
  link_.maintain(reply ? proto::Seconds(0) : proto::now() - start);
  return reply;
}

std::optional<pb::PlantReply> PlantLink::read_replies(std::string_view label) {
  proto::Socket& socket = link_.socket();
  while (socket.receive()) {
    link_.heard();
    pb::PlantReply reply;
    if (!proto::decode(socket.body(), reply)) {
      warn_once("sent something that is not a PlantReply");
      continue;
    }
    if (!reply.error().empty()) {
      warn_once("reports: " + proto::printable(reply.error()));
    }
    take_updates(reply);
    if (socket.head() == label) {
      return reply;
    }
  }
  return std::nullopt;
}

/// News counts even if it came with a measurement that was too late.
void PlantLink::take_updates(const pb::PlantReply& reply) {
  pb::Updates fresh;
  for (const auto& [name, value] : reply.parameters()) {
    pb::Parameter& parameter = *fresh.add_parameters();
    parameter.set_name(name);
    parameter.set_value(value);
  }
  for (const auto& [signal, series] : reply.forecasts()) {
    pb::Forecast& forecast = *fresh.add_forecasts();
    forecast.set_signal(signal);
    *forecast.mutable_times() = series.times();
    *forecast.mutable_values() = series.values();
  }
  // A map has no order, and runs must repeat.
  std::ranges::sort(*fresh.mutable_parameters(), {}, &pb::Parameter::name);
  std::ranges::sort(*fresh.mutable_forecasts(), {}, &pb::Forecast::signal);
  if (const auto fault = proto::fault_of(scenario_, id_, fresh)) {
    warn_once("sent updates that are ignored: " + proto::printable(*fault));
  } else if (reply.version() == plant_protocol_version) {
    proto::merge_updates(updates_, fresh, 0);
  }
}

std::optional<std::string> PlantLink::misfit(const pb::PlantReply& reply) const {
  if (reply.version() != plant_protocol_version) {
    return fmt::format("speaks version {} of the plant protocol, not {}", reply.version(),
                       plant_protocol_version);
  }
  const model::Model& agent_model = scenario_.model_of(id_);
  for (const auto& [state, value] : reply.states()) {
    if (std::ranges::find(agent_model.states, state) == agent_model.states.end()) {
      return fmt::format("reports '{}', but the states of model '{}' are {}", proto::printable(state),
                         agent_model.name, proto::listed(agent_model.states));
    }
  }
  return std::nullopt;
}

void PlantLink::warn_once(const std::string& text) {
  constexpr std::size_t most_warnings = 100;
  if (warned_.size() < most_warnings && warned_.insert(text).second) {
    proto::notice(fmt::format("warning: the plant of {} {}", name_, text));
  }
}

}  // namespace dempc::agent
