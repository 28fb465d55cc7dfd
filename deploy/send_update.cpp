#include "deploy/send_update.hpp"

#include <fmt/format.h>

#include <stdexcept>
#include <thread>

#include "coordinator/status_client.hpp"
#include "deploy/common_start.hpp"
#include "model/error.hpp"
#include "model/limits.hpp"
#include "proto/codec.hpp"
#include "proto/notice.hpp"
#include "record/revisions.hpp"

namespace dempc::deploy {
namespace {

/// To a short question.
constexpr proto::Seconds answer_time{3};
/// A link of 1 Mbit/s needs this long for each byte.
constexpr proto::Seconds slowest_byte{1e-5};

pb::Service offer_of(const model::Scenario& scenario, const std::filesystem::path& file,
                     const proto::Security& security) {
  record::Files files = record::files_of(scenario);
  if (const std::optional<proto::Keys> keys = security.keys_of(proto::update_holder)) {
    std::string lines;
    for (const model::AgentSpec& agent : scenario.agents) {
      lines += keys->knows(agent.name) ? fmt::format("{} {}\n", agent.name, keys->public_of(agent.name)) : "";
    }
    files.push_back({.path = std::string(record::keys_file), .content = std::move(lines)});
  }
  pb::Service offer;
  *offer.mutable_update() = record::to_message(files);
  offer.mutable_update()->set_request(proto::unique_number());
  offer.mutable_update()->set_origin(proto::printable(file.string()));
  if (offer.ByteSizeLong() > model::limits::update_bytes) {
    throw model::InputError(fmt::format("{}: with its signals an update may have {} bytes, and this has {}",
                                        file.string(), model::limits::update_bytes, offer.ByteSizeLong()));
  }
  return offer;
}

}  // namespace

UpdateResult send_update(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                         const proto::Endpoint& coordinator, const proto::Security& security) {
  model::Scenario scenario = model::load_update(file, overrides);
  for (const std::string& warning : scenario.warnings) {
    proto::notice("warning: " + warning);
  }
  coordinator::Client client(coordinator, security, proto::update_holder);
  const pb::Status status = coordinator::ask_status(client);
  if (!status.started()) {
    throw std::runtime_error("the fleet has not started yet, so there is nothing to update");
  }
  for (const pb::Status::Agent& agent : status.agents()) {
    if (agent.state() == "lost" && !scenario.find_agent(agent.name())) {
      proto::notice(proto::printable(fmt::format(
          "warning: {0} is lost, and cannot hear that it is removed; its share and its place stay "
          "reserved until it does, or until `dempc update --release {0}`",
          agent.name())));
    }
  }
  if (scenario.starts_now && status.has_start()) {
    scenario = starting_at(scenario, status.start());
  }
  const pb::Service offer = offer_of(scenario, file, security);
  const proto::Seconds patience(scenario.network.patience);
  const proto::Instant began = proto::now();
  proto::Instant heard = began;
  pb::Service question;
  for (proto::Reminder reminder; proto::now() - heard < patience;
       std::this_thread::sleep_for(proto::Seconds(0.05))) {
    const pb::Service& next = question.update_state().received() ? question : offer;
    const auto answer =
        client.ask(next, answer_time + (slowest_byte * static_cast<double>(next.ByteSizeLong())));
    if (!answer || !answer->has_update_state()) {
      continue;
    }
    heard = proto::now();
    question = *answer;
    const pb::UpdateState& state = question.update_state();
    if (state.has_refusal()) {
      throw model::InputError(fmt::format("the update is refused, and the fleet goes on as it was: {}",
                                          proto::printable(state.refusal())));
    }
    if (state.has_step()) {
      return {.number = state.edition(), .step = state.step()};
    }
    if (reminder.due(heard - began)) {
      proto::notice(state.edition() > 0 ? "waiting for the agents to try it out, at the start of a step"
                                        : "the coordinator is checking it");
    }
  }
  throw std::runtime_error(client.silence_text() +
                           ". The run folder's updates/ shows whether the update took effect");
}

void release_agent(const std::string& name, const proto::Endpoint& coordinator,
                   const proto::Security& security) {
  coordinator::Client client(coordinator, security, proto::update_holder);
  pb::Service request;
  request.set_release(proto::printable(name));
  const std::optional<pb::Service> answer = client.ask(request, answer_time);
  if (!answer || !answer->has_update_state()) {
    throw std::runtime_error(client.silence_text());
  }
  if (answer->update_state().has_refusal()) {
    throw model::InputError(
        proto::printable(fmt::format("cannot release {}: {}", name, answer->update_state().refusal())));
  }
}

}  // namespace dempc::deploy
