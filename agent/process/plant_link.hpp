#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "agent/plant.hpp"
#include "agent/process/plant_replies.hpp"
#include "model/scenario.hpp"
#include "proto/link.hpp"
#include "proto/notice.hpp"
#include "proto/plant.pb.h"

namespace dempc::agent {

/// A plant in another process, reached by the protocol of proto/plant.proto.
class PlantLink final : public Plant {
 public:
  PlantLink(const model::Scenario& scenario, model::AgentId id, const proto::Endpoint& endpoint,
            const proto::Security& security);

  /// Asks for a first measurement, waits briefly, and says whether one has come. Throws InputError if it
  /// shows that the plant does not fit the model.
  bool answers();

  /// Waits a few milliseconds at most.
  std::optional<pb::Measurement> measure(std::uint64_t step) override;
  void apply(const pb::Step& step) override;

  /// Tells the plant that the run is over.
  void stop();

 private:
  /// A MEASURE that awaits its answer.
  struct Question {
    std::uint64_t step = 0;
    std::string label;
    proto::Instant opened;
    std::optional<proto::Instant> sent;
  };

  [[nodiscard]] pb::PlantRequest request(pb::PlantRequest::Kind kind, std::uint64_t step) const;
  Question& question_about(std::uint64_t step);
  std::optional<pb::PlantReply> ask(Question& question, proto::Seconds longest);
  std::optional<pb::PlantReply> read_replies(std::string_view label);

  const model::Scenario& scenario_;
  model::AgentId id_;
  const std::string& name_;
  proto::Context context_;
  proto::Link link_;
  PlantReplies replies_;
  proto::Poller poller_;
  std::optional<Question> question_;
  std::uint64_t questions_ = 0;
  std::uint64_t next_step_ = 0;
  bool answered_ = false;
  proto::Reminder reminder_;
};

}  // namespace dempc::agent
