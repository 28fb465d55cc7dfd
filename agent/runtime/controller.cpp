#include "agent/runtime/controller.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <string>
#include <utility>

#include <cmath>
#include "agent/agent.hpp"
#include "agent/runtime/recovery.hpp"
#include "agent/runtime/simulated_plant.hpp"
#include "proto/codec.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"
#include "record/log_writer.hpp"
#include "record/shared_plans.hpp"

namespace dempc::agent {
namespace {

using record::Channel;

/// More than the Lamport clock can have advanced since the last checkpoint or step of an earlier life.
constexpr std::uint64_t restart_leap = std::uint64_t{1} << 32U;
constexpr std::uint64_t largest_clock = std::uint64_t{1} << 62U;

/// The last checkpoint is written again after this much, so that a restart finds it near the journal's end.
constexpr std::size_t bytes_between_checkpoints = 32'768;

/// A sync takes milliseconds, and a simulation at full speed can be run again. Equipment cannot.
bool needs_durable_journal(const model::Scenario& scenario, const ControllerOptions& options) {
  return options.restartable && (scenario.realtime || options.plant != nullptr);
}

}  // namespace

class Controller::Implementation final : public Outbox {
 public:
  Implementation(const model::History& history, model::LocalModels& models, model::AgentId id,
                 Transport& transport, const ControllerOptions& options, const Recovery& recovery)
      : agent(history, models, id, *this),
        resumed(recovery.checkpoint.has_value()),
        history_(history),
        models_(models),
        name_(history.in_force().agents[id].name),
        id_(id),
        transport_(transport),
        simulated_(std::in_place, history, models, id),
        outside_plant_(options.plant),
        restartable_(options.restartable),
        quiet_(options.quiet),
        step_began_(options.step_began),
        journaling_(!options.run_folder.empty()),
        sharing_(journaling_ && history.first().log.enabled && !history.first().log.self_contained),
        log_(options.run_folder, record::LogKind::log, name_, history,
             {.may_resume = restartable_ && options.has_run_before}),
        journal_(options.run_folder, record::LogKind::journal, name_, history,
                 {.may_resume = restartable_ && options.has_run_before,
                  .durable = needs_durable_journal(history.first(), options)}) {
    if (recovery.applied) {
      simulated_->apply(*recovery.applied);
    }
    if (recovery.checkpoint) {
      clock_ = recovery.checkpoint->clock() + restart_leap;
      checkpoint_ = *recovery.checkpoint;
      save(checkpoint_);  // with the new clock
      pb::Event event;
      *event.mutable_resume() = resume_point(*recovery.checkpoint, recovery.applied,
                                             history.in_force().model_of(id), history.first().horizon);
      handle(event);
    }
    if (history.has_updates()) {
      announce_revisions(true);
    }
  }

  void follow_revisions() {
    if (history_.pending() == nullptr) {
      log_.renew();
    }
    if (agent.outside()) {
      simulated_.emplace(history_, models_, id_);
    }
    announce_revisions(false);
  }

  bool begin_step(bool late, bool last) {
    if (!agent.between_steps() || (agent.pausing() && !last)) {
      return false;
    }
    std::optional<pb::Measurement> measurement =
        agent.outside() && (last || agent.at_its_end()) ? pb::Measurement() : plant().measure(agent.step());
    if (!measurement && !last) {
      return false;
    }
    started_ = step_began_ != nullptr ? *step_began_ : std::chrono::steady_clock::now();
    pb::Event event;
    *event.mutable_measurement() = std::move(measurement).value_or(pb::Measurement());
    event.mutable_measurement()->set_step(agent.step());
    event.mutable_measurement()->set_late(late);
    event.mutable_measurement()->set_last(last || (agent.outside() && agent.at_its_end()));
    handle(event);
    return true;
  }

  void handle(const pb::Event& event) {
    log_.write(Channel::event, event);
    agent.handle(event);
  }

  void receive(pb::Message&& message, std::string_view bytes) {
    if (sharing_ && record::holds_large_plans(message, bytes.size()) &&
        transport_.shares_logs_with(static_cast<model::AgentId>(message.sender()))) {
      log_.write(Channel::received, record::reference_to(message, bytes.size()));
    } else {
      log_.write(Channel::received, proto::without_table(message, bytes));
    }
    if (message.clock() < largest_clock) {
      clock_ = std::max(clock_, message.clock());
    }
    if (!message.has_service() && !agent.receive(std::move(message))) {
      ++dropped;
    }
  }

  void send_service(pb::Message& message) {
    message.set_version(proto::protocol_version);
    message.set_sender(static_cast<std::int32_t>(id_));
    message.set_receiver(proto::coordinator_id);
    send(message);
  }

  void flush() {
    log_.flush();
    journal_.flush();
  }

  void send(pb::Message& message) override {
    message.set_clock(++clock_);
    message.SerializeToString(&bytes_);
    log_.write(Channel::sent, proto::without_table(message, bytes_));
    if (restartable_ &&
        (!message.sweep_table().empty() || (sharing_ && record::holds_large_plans(message, bytes_.size())))) {
      log_.flush();  // the receiver's replay needs this log up to here, also after a kill
    }
    transport_.send(message, bytes_);
  }

  void save(pb::Checkpoint& checkpoint) override {
    checkpoint.set_clock(clock_);
    journal_.write(Channel::checkpoint, checkpoint);
    flush_journal();
    since_checkpoint_ = 0;
    if (journaling_) {
      checkpoint_.Swap(&checkpoint);
    }
  }

  void decide(const pb::Decision& decision) override { write_both(Channel::decision, decision); }

  void apply(pb::Step& step) override {
    const std::chrono::duration<double, std::milli> taken = std::chrono::steady_clock::now() - started_;
    constexpr double parts_of_a_ms = 1024;  // finer digits would not compress
    step.set_step_ms(std::ceil(taken.count() * parts_of_a_ms) / parts_of_a_ms);
    step.set_dropped(std::exchange(dropped, 0));
    step.set_left(step.last() && leaving);
    if (since_checkpoint_ > bytes_between_checkpoints) {
      save(checkpoint_);
    }
    write_both(Channel::step, step);
    if (step.last()) {
      flush();
    } else {
      flush_journal();
      plant().apply(step);
    }
  }

  void warn(const std::string& text) override {
    if (!quiet_) {
      proto::notice(fmt::format("warning: {} at step {}: {}", name_, agent.step(), text));
    }
  }

  bool out_of_time() override {
    ++deadline_checks_;
    if (!transport_.out_of_time()) {
      return false;
    }
    pb::Event event;
    event.set_interrupted_at(deadline_checks_);
    log_.write(Channel::event, event);
    return true;
  }

  Agent agent;
  bool resumed;
  bool leaving = false;
  std::uint64_t dropped = 0;

 private:
  Plant& plant() { return outside_plant_ != nullptr ? *outside_plant_ : *simulated_; }

  void announce_revisions(bool at_start) {
    pb::Event event;
    event.mutable_editions()->set_offered(static_cast<std::uint32_t>(history_.newest().number));
    event.mutable_editions()->set_in_force(static_cast<std::uint32_t>(history_.in_force().number));
    event.mutable_editions()->set_at_start(at_start);
    handle(event);
  }

  void write_both(Channel channel, const google::protobuf::MessageLite& message) {
    if (journaling_) {
      message.SerializeToString(&bytes_);
      journal_.write(channel, bytes_);
      log_.write(channel, bytes_);
      since_checkpoint_ += bytes_.size();
    }
  }

  void flush_journal() {
    if (restartable_) {
      journal_.flush();
    }
  }

  const model::History& history_;
  model::LocalModels& models_;
  std::string name_;
  model::AgentId id_;
  Transport& transport_;
  std::optional<SimulatedPlant> simulated_;
  Plant* outside_plant_;
  bool restartable_;
  bool quiet_;
  const std::chrono::steady_clock::time_point* step_began_;
  bool journaling_;  ///< saves serialising a record that nothing would write
  bool sharing_;     ///< plans stand in their sender's log alone, where that lies in the same folder
  record::LogWriter log_;
  record::LogWriter journal_;
  pb::Checkpoint checkpoint_;  ///< the last
  std::size_t since_checkpoint_ = 0;
  std::uint64_t clock_ = 0;
  std::uint64_t deadline_checks_ = 0;
  std::chrono::steady_clock::time_point started_;
  std::string bytes_;
};

Controller::Controller(const model::History& history, model::LocalModels& models, model::AgentId id,
                       Transport& transport, const ControllerOptions& options)
    : implementation_(std::make_unique<Implementation>(
          history, models, id, transport, options,
          options.run_folder.empty() || !options.restartable || !options.has_run_before
              ? Recovery()
              : read_journal(options.run_folder, history, id))) {}

Controller::~Controller() = default;

bool Controller::begin_step(bool late) {
  return implementation_->begin_step(late, false);
}

void Controller::receive(pb::Message message, std::string_view bytes) {
  implementation_->receive(std::move(message), bytes);
}

void Controller::count_dropped() {
  ++implementation_->dropped;
}

void Controller::send_service(pb::Message& message) {
  implementation_->send_service(message);
}

void Controller::tick() {
  pb::Event event;
  event.set_tick(true);
  implementation_->handle(event);
  implementation_->flush();
}

void Controller::keep_alive() {
  implementation_->agent.keep_alive();
}

void Controller::flush() {
  implementation_->flush();
}

void Controller::follow_revisions() {
  implementation_->follow_revisions();
}

void Controller::deadline() {
  if (!between_steps() && !finished()) {
    pb::Event event;
    event.set_deadline(true);
    implementation_->handle(event);
  }
}

void Controller::stop(bool alone) {
  implementation_->leaving = alone;
  if (!finished() && !implementation_->begin_step(false, true)) {
    pb::Event event;
    event.set_stop(true);
    implementation_->handle(event);
  }
}

std::uint64_t Controller::step() const {
  return implementation_->agent.step();
}

double Controller::stationary_cost() const {
  return implementation_->agent.stationary_cost();
}

bool Controller::between_steps() const {
  return implementation_->agent.between_steps();
}

bool Controller::finished() const {
  return implementation_->agent.finished();
}

bool Controller::resumed() const {
  return implementation_->resumed;
}

bool Controller::outside() const {
  return implementation_->agent.outside();
}

bool Controller::pausing() const {
  return implementation_->agent.pausing();
}

const std::vector<model::AgentId>& Controller::peers() const {
  return implementation_->agent.peers();
}

}  // namespace dempc::agent
