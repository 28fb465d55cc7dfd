#pragma once

#include <optional>
#include <set>
#include <string>

#include "model/history.hpp"
#include "proto/plant.pb.h"
#include "proto/record.pb.h"

namespace dempc::agent {

inline constexpr std::uint32_t plant_protocol_version = 1;

/// Turns what a plant says by name into an agent's measurements.
class PlantReplies {
 public:
  PlantReplies(const model::History& history, model::AgentId id) : history_(history), id_(id) {}

  /// Throws InputError if the reply shows that the plant does not fit the model.
  void check(const pb::PlantReply& reply) const;

  /// Keeps the reply's parameters and forecasts for the next measurement, even if the reply came late.
  void take_updates(const pb::PlantReply& reply);

  /// Without a reply it has no state.
  pb::Measurement measurement(const std::optional<pb::PlantReply>& reply);

  /// Prints `the plant of NAME` and `text`, once.
  void warn(const std::string& text);

 private:
  [[nodiscard]] std::optional<std::string> misfit(const pb::PlantReply& reply) const;

  const model::History& history_;
  model::AgentId id_;
  pb::Updates updates_;
  std::set<std::string> warned_;
};

}  // namespace dempc::agent
