#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "agent/runtime/plant.hpp"
#include "agent/runtime/plant_replies.hpp"
#include "model/history.hpp"
#include "proto/link.hpp"
#include "proto/notice.hpp"
#include "proto/plant.pb.h"

namespace dempc::agent {

/// A plant in another process, reached by the protocol of proto/plant.proto.
class PlantLink final : public Plant {
 public:
  PlantLink(const model::History& history, model::AgentId id, const proto::Endpoint& endpoint,
            const proto::Security& security);

  /// Asks for a first measurement, waits briefly, and says whether one has come. Throws InputError if it
  /// shows that the plant does not fit the model.
  bool answers();

  /// Waits a few milliseconds at most.
  std::optional<pb::Measurement> measure(std::uint64_t step) override;
  /// With `realtime`, an input waits here until the plant has answered all earlier requests, and is dropped
  /// when its sample has passed. Otherwise it would wait in the plant's queue, for however long the plant
  /// stalls.
  void apply(const pb::Step& step) override;
  bool attend() override;

  /// Tells the plant that the run is over.
  void stop();

 private:
  /// A MEASURE that awaits its answer.
  struct PendingMeasure {
    std::uint64_t step = 0;
    std::optional<std::uint64_t> first_label;
    proto::Instant opened;
  };

  [[nodiscard]] pb::PlantRequest request(pb::PlantRequest::Kind kind, std::uint64_t step) const;
  PendingMeasure& pending_measure(std::uint64_t step);
  std::optional<pb::PlantReply> ask(PendingMeasure& pending, proto::Seconds longest);
  std::optional<pb::PlantReply> read_replies(std::optional<std::uint64_t> first_label);
  /// False if there is no connection.
  bool send(const pb::PlantRequest& request);
  [[nodiscard]] bool may_ask(const PendingMeasure& pending) const;
  [[nodiscard]] proto::Seconds first_repeat() const;

  const model::Scenario& scenario_;  ///< only for what no update can change
  model::AgentId id_;
  const std::string& name_;
  proto::Context context_;
  proto::Link link_;
  PlantReplies replies_;
  proto::Poller poller_;
  std::optional<PendingMeasure> pending_;
  std::uint64_t sent_ = 0;  ///< the label of the last request
  bool is_busy_ = false;    ///< that one has no answer yet
  proto::Instant last_sent_;
  proto::Seconds repeat_after_;
  std::optional<pb::PlantRequest> waiting_input_;
  proto::Instant input_expires_;
  std::uint64_t next_step_ = 0;
  bool answered_ = false;
  proto::Reminder reminder_;
};

}  // namespace dempc::agent
