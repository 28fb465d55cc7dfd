#include "agent/runtime/plant_replies.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.hpp"
#include "proto/notice.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {

void PlantReplies::check(const pb::PlantReply& reply) const {
  if (const auto fault = misfit(reply)) {
    throw model::InputError(fmt::format("the plant of {} {}", history_.in_force().agents[id_].name, *fault));
  }
}

pb::Measurement PlantReplies::measurement(const std::optional<pb::PlantReply>& reply) {
  pb::Measurement measured;
  *measured.mutable_updates() = std::exchange(updates_, {});
  if (!reply) {
    return measured;
  }
  if (const auto fault = misfit(*reply)) {
    warn(*fault);
  }
  const model::Model& names = history_.in_force().model_of(id_);
  auto& readings = names.sensors.empty() ? *measured.mutable_state() : *measured.mutable_sensors();
  for (const std::string& state : names.readings()) {
    const auto found = reply->states().find(state);
    const bool usable = found != reply->states().end() && reply->version() == plant_protocol_version;
    readings.Add(usable ? found->second : NAN);
  }
  return measured;
}

void PlantReplies::take_updates(const pb::PlantReply& reply) {
  if (!reply.error().empty()) {
    warn("reports: " + proto::printable(reply.error()));
  }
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
  if (const auto fault = proto::fault_of(history_.in_force(), id_, fresh)) {
    warn("sent updates that are ignored: " + proto::printable(*fault));
  } else if (reply.version() == plant_protocol_version) {
    proto::merge_updates(updates_, fresh, 0);
  }
}

std::optional<std::string> PlantReplies::misfit(const pb::PlantReply& reply) const {
  if (reply.version() != plant_protocol_version) {
    return fmt::format("speaks version {} of the plant protocol, not {}", reply.version(),
                       plant_protocol_version);
  }
  const model::Model& agent_model = history_.in_force().model_of(id_);
  for (const auto& [state, value] : reply.states()) {
    if (std::ranges::count(agent_model.readings(), state) == 0) {
      return fmt::format("reports '{}', but the {} of model '{}' are {}", proto::printable(state),
                         agent_model.sensors.empty() ? "states" : "sensors", agent_model.name,
                         proto::listed(agent_model.readings()));
    }
  }
  return std::nullopt;
}

void PlantReplies::warn(const std::string& text) {
  constexpr std::size_t most_warnings = 100;
  if (warned_.size() < most_warnings && warned_.insert(text).second) {
    proto::notice(fmt::format("warning: the plant of {} {}", history_.in_force().agents[id_].name, text));
  }
}

}  // namespace dempc::agent
