#include "agent/process/plant_link.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "proto/codec.hpp"

namespace dempc::agent {
namespace {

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
      link_(context_, endpoint, proto::plant_holder(name_)),
      replies_(scenario, id) {}

bool PlantLink::answers() {
  if (answered_) {
    return true;
  }
  Question& question = question_about(0);
  if (const auto reply = ask(question, longest_plant_wait)) {
    replies_.check(*reply);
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
  return replies_.measurement(reply);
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
      replies_.warn("sent something that is not a PlantReply");
      continue;
    }
    replies_.take_news(reply);
    if (socket.head() == label) {
      return reply;
    }
  }
  return std::nullopt;
}

}  // namespace dempc::agent
