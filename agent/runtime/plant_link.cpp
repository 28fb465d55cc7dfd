#include "agent/runtime/plant_link.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "model/text/strings.hpp"
#include "proto/codec.hpp"
#include "proto/protocol.hpp"

namespace dempc::agent {
namespace {

/// Of the sample time: how long an agent that follows the clock waits for a measurement.
constexpr double measurement_share = 0.25;
/// In one call, so that the process goes on serving its peers.
constexpr proto::Seconds longest_plant_wait{0.005};

}  // namespace

PlantLink::PlantLink(const model::History& history, model::AgentId id, const proto::Endpoint& endpoint,
                     const proto::Security& security)
    : scenario_(history.in_force()),
      id_(id),
      name_(scenario_.agents[id].name),
      context_(security.keys_of(name_), {}, proto::Seconds(scenario_.network.timeout)),
      link_(context_, endpoint, proto::plant_holder(name_)),
      replies_(history, id),
      repeat_after_(first_repeat()) {}

bool PlantLink::answers() {
  if (answered_) {
    return true;
  }
  PendingMeasure& pending = pending_measure(0);
  if (const auto reply = ask(pending, longest_plant_wait)) {
    replies_.check(*reply);
    pending_.reset();
    answered_ = true;
  } else if (reminder_.due(proto::now() - pending.opened)) {
    proto::notice(fmt::format("{}: waiting for its plant at {}", name_, link_.endpoint().text()));
  }
  return answered_;
}

std::optional<pb::Measurement> PlantLink::measure(std::uint64_t step) {
  PendingMeasure& pending = pending_measure(step);
  const proto::Instant limit =
      pending.opened + proto::Seconds(scenario_.realtime ? measurement_share * scenario_.sample_time
                                                         : scenario_.network.timeout);
  const auto reply = ask(pending, std::min(limit - proto::now(), longest_plant_wait));
  if (!reply && proto::now() < limit) {
    return std::nullopt;
  }
  pending_.reset();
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
  next_step_ = step.step() + 1;
  if (!scenario_.realtime) {
    send(order);
    return;
  }
  waiting_input_ = std::move(order);
  input_expires_ = std::max(
      input_expires_, proto::now() + proto::Seconds((1 - proto::deadline_share) * scenario_.sample_time));
  attend();
}

bool PlantLink::attend() {
  if (waiting_input_ && is_busy_) {
    link_.socket().suspect_input();
    read_replies(std::nullopt);
  }
  if (waiting_input_ && (proto::now() > input_expires_ || (!is_busy_ && send(*waiting_input_)))) {
    waiting_input_.reset();
  }
  return waiting_input_.has_value();
}

bool PlantLink::send(const pb::PlantRequest& request) {
  is_busy_ = link_.socket().request(std::to_string(sent_ + 1), request.SerializeAsString());
  if (is_busy_) {
    ++sent_;
    last_sent_ = proto::now();
  }
  return is_busy_;
}

void PlantLink::stop() {
  waiting_input_.reset();
  send(request(pb::PlantRequest::STOP, next_step_));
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

PlantLink::PendingMeasure& PlantLink::pending_measure(std::uint64_t step) {
  if (!pending_ || pending_->step != step) {
    waiting_input_.reset();
    input_expires_ = proto::now() + proto::Seconds(scenario_.sample_time);
    return pending_.emplace(
        PendingMeasure{.step = step, .first_label = std::nullopt, .opened = proto::now()});
  }
  return *pending_;
}

proto::Seconds PlantLink::first_repeat() const {
  const proto::Seconds round = proto::round_length(scenario_);
  return scenario_.realtime ? std::min(round, proto::Seconds(scenario_.sample_time / 2)) : round;
}

/// A request is repeated in case the plant restarted after it was sent.
bool PlantLink::may_ask(const PendingMeasure& pending) const {
  return !is_busy_ || (!scenario_.realtime && !pending.first_label) ||
         proto::now() - last_sent_ > repeat_after_;
}

std::optional<pb::PlantReply> PlantLink::ask(PendingMeasure& pending, proto::Seconds longest) {
  const proto::Instant start = proto::now();
  std::optional<pb::PlantReply> reply = read_replies(pending.first_label);
  if (!reply && may_ask(pending)) {
    // Repeats grow rarer, so that a slow plant's queue does not grow for ever.
    constexpr double most_repeat = 16;
    repeat_after_ = is_busy_ && scenario_.realtime && answered_
                        ? std::min(2 * repeat_after_, most_repeat * first_repeat())
                        : first_repeat();
    pb::PlantRequest measure = request(pb::PlantRequest::MEASURE, pending.step);
    for (const std::string& state : scenario_.model_of(id_).readings()) {
      measure.add_states(state);
    }
    if (send(measure) && !pending.first_label) {
      pending.first_label = sent_;
    }
  }
  if (!reply) {
    poller_.add(link_.socket());
    poller_.wait(longest);
    reply = read_replies(pending.first_label);
  }
  // Only time spent waiting counts as silence: between samples a plant has nothing to say.
  link_.maintain(reply ? proto::Seconds(0) : proto::now() - start);
  return reply;
}

std::optional<pb::PlantReply> PlantLink::read_replies(std::optional<std::uint64_t> first_label) {
  proto::Socket& socket = link_.socket();
  while (socket.receive()) {
    link_.heard();
    const std::uint64_t label = model::spelled_number<std::uint64_t>(socket.head()).value_or(0);
    is_busy_ = is_busy_ && label != sent_;
    pb::PlantReply reply;
    if (!proto::decode(socket.body(), reply)) {
      replies_.warn("sent something that is not a PlantReply");
      continue;
    }
    replies_.take_updates(reply);
    if (first_label && label >= *first_label) {
      return reply;
    }
  }
  return std::nullopt;
}

}  // namespace dempc::agent
