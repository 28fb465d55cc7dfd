#include "agent/replay.hpp"

#include <fmt/format.h>
#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "agent/agent.hpp"
#include "model/error.hpp"
#include "record/log_reader.hpp"

namespace dempc::agent {
namespace {

using record::Channel;

bool comes_from_a_timer(const pb::Message& message) {
  return message.has_service() || message.has_heartbeat() || message.arrive().heartbeat();
}

void clear_timings(pb::Effort& effort) {
  std::ranges::fill(*effort.mutable_solve_us(), 0.0F);
}

pb::Message repeatable(pb::Message message) {
  message.clear_clock();
  return message;
}

pb::Decision repeatable(pb::Decision decision) {
  clear_timings(*decision.mutable_effort());
  return decision;
}

pb::Step repeatable(pb::Step step) {
  clear_timings(*step.mutable_effort());
  step.clear_step_ms();
  step.clear_dropped();
  return step;
}

std::string changes_between(const google::protobuf::Message& recorded,
                            const google::protobuf::Message& replayed) {
  std::string report;
  google::protobuf::util::MessageDifferencer differencer;
  differencer.ReportDifferencesToString(&report);
  differencer.Compare(recorded, replayed);
  return report.substr(0, report.find('\n'));
}

/// Stands where the controller stood, and answers from the log.
class Replayer final : public Outbox {
 public:
  Replayer(const std::filesystem::path& run_folder, const model::Scenario& scenario,
           model::LocalModels& models, model::AgentId id)
      : scenario_(scenario),
        models_(models),
        id_(id),
        log_(run_folder, record::LogKind::log, scenario.agents[id].name) {}

  Replay run() {
    advance();
    const std::string& name = scenario_.agents[id_].name;
    if (!entry_) {
      throw model::InputError(fmt::format("there is no log of {}, or it holds no input", name));
    }
    if (!new_life_) {
      throw model::InputError(fmt::format("the beginning of the log of {} has been rotated away", name));
    }
    while (entry_ && !result_.difference) {
      if (std::exchange(new_life_, false)) {
        agent_ = std::make_unique<Agent>(scenario_, models_, id_, *this);
        questions_ = 0;
      }
      feed();
    }
    return result_;
  }

  void send(pb::Message& message) override {
    if (!comes_from_a_timer(message)) {
      compare(Channel::sent, message);
    }
  }
  void decide(const pb::Decision& decision) override { compare(Channel::decision, decision); }
  void apply(pb::Step& step) override { compare(Channel::step, step); }
  void save(pb::Checkpoint& /*checkpoint*/) override {}
  void warn(const std::string& /*text*/) override {}

  bool out_of_time() override {
    ++questions_;
    if (!in_life() || entry_->channel != Channel::event ||
        parsed<pb::Event>().interrupted_at() != questions_) {
      return false;
    }
    advance();
    return true;
  }

 private:
  /// A killed process leaves its last input without all the outputs that follow from it.
  [[nodiscard]] bool in_life() const { return entry_ && !new_life_ && !result_.difference; }

  template <typename Record>
  [[nodiscard]] Record parsed() const {
    Record content;
    return entry_ && record::parse(*entry_, content) ? content : Record();
  }

  void advance() {
    while ((entry_ = log_.next())) {
      new_life_ = new_life_ || entry_->starts_life;
      if (entry_->channel != Channel::sent || !comes_from_a_timer(parsed<pb::Message>())) {
        return;
      }
    }
  }

  void feed() {
    ++result_.inputs;
    if (entry_->channel == Channel::received) {
      const auto message = parsed<pb::Message>();
      advance();
      agent_->receive(message);
    } else if (entry_->channel == Channel::event) {
      const auto event = parsed<pb::Event>();
      advance();
      agent_->handle(event);
    } else {
      differ("the log holds an output that the replay does not give");
    }
  }

  template <typename Record>
  void compare(Channel channel, const Record& output) {
    if (!in_life()) {
      return;
    }
    const Record replayed = repeatable(output);
    if (entry_->channel != channel) {
      differ(fmt::format("the replay gives a {} that the log does not hold: {}", Record::descriptor()->name(),
                         replayed.ShortDebugString()));
    } else if (const Record recorded = repeatable(parsed<Record>());
               recorded.SerializeAsString() != replayed.SerializeAsString()) {
      differ(fmt::format("a {} differs (recorded -> replayed): {}", Record::descriptor()->name(),
                         changes_between(recorded, replayed)));
    } else {
      ++result_.outputs;
      advance();
    }
  }

  void differ(const std::string& what) {
    result_.difference =
        fmt::format("in step {}, after {} equal outputs, {}", agent_->step(), result_.outputs, what);
  }

  const model::Scenario& scenario_;
  model::LocalModels& models_;
  model::AgentId id_;
  record::LogReader log_;
  std::optional<record::Entry> entry_;  ///< the next to be fed or compared
  bool new_life_ = false;               ///< it is the first of a process
  std::unique_ptr<Agent> agent_;
  std::uint64_t questions_ = 0;
  Replay result_;
};

}  // namespace

Replay replay(const std::filesystem::path& run_folder, const model::Scenario& scenario,
              model::LocalModels& models, model::AgentId id) {
  return Replayer(run_folder, scenario, models, id).run();
}

}  // namespace dempc::agent
