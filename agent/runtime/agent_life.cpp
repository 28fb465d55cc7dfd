#include "agent/runtime/agent_life.hpp"

#include <fmt/format.h>

#include <stdexcept>

namespace dempc::agent {
namespace {

constexpr proto::Seconds at_once{0};

std::unique_ptr<PlantLink> link_to_plant(const model::History& history, const AgentOptions& options,
                                         model::AgentId id) {
  const auto found = options.plant_endpoints.find(id);
  return found == options.plant_endpoints.end()
             ? nullptr
             : std::make_unique<PlantLink>(history, id, found->second, options.security);
}

}  // namespace

AgentLife::AgentLife(const model::History& history, model::LocalModels& models, const AgentOptions& options,
                     model::AgentId id, Host& host)
    : history_(history),
      models_(models),
      options_(options),
      id_(id),
      host_(host),
      patience_(history.first().network.patience),
      plant_(link_to_plant(history, options, id)),
      loop_(history.first(), plant_                         ? plant_.get()
                             : id == options.agents.front() ? options.plant
                                                            : nullptr),
      fleet_(history, options, id, host, loop_) {}

proto::Seconds AgentLife::advance(bool interrupted) {
  const bool must_end = fleet_.orders().close() || interrupted;
  switch (stage_) {
    case Stage::joining:
      return join(must_end);
    case Stage::controlling:
      return control(must_end);
    case Stage::stopping:
      stop();
      return at_once;
    case Stage::handing_in:
      return hand_in(interrupted);
    case Stage::over:
      break;
  }
  return proto::longest_sleep;
}

/// What concerns the whole process is said by its first agent.
void AgentLife::say(const std::string& text) const {
  if (id_ == options_.agents.front()) {
    proto::notice(fleet_.presence().name() + ": " + text);
  }
}

proto::Seconds AgentLife::join(bool must_end) {
  if (may_start()) {
    start();
    return at_once;
  }
  if (must_end) {
    close(fleet_.orders().close() ? pb::Presence::ORDERED : pb::Presence::LEFT);
    return at_once;
  }
  const bool plant_ready = !plant_ || loop_.clock || plant_->answers();
  if (fleet_.orders().admitted()) {
    open_controller();
    if (fleet_.presence().stage() == pb::Presence::JOINING && plant_ready &&
        host_.peers().all_confirmed(id_)) {
      fleet_.change_presence().set_stage(pb::Presence::READY);
    }
  } else if (loop_.clock && history_.first().steps > 0 && fleet_.silence() > patience_) {
    throw std::runtime_error(fmt::format(
        "{} was part of an unfinished run, but its coordinator and peers have not answered for {:g} s; "
        "to join a new run, give another --out",
        fleet_.presence().name(), patience_.count()));
  }
  if (reminder_.due(proto::now() - began_)) {
    explain_wait();
  }
  return plant_ready ? proto::longest_sleep : at_once;
}

/// Peers that negotiate stand in for a coordinator that is gone. Without either, a folder that holds an
/// unfinished run may be left over from one that is long dead.
bool AgentLife::may_start() const {
  return fleet_.orders().has_elapsed_ns() ||
         (host_.fleet_heard() && fleet_.silence().count() > history_.first().network.timeout);
}

void AgentLife::explain_wait() const {
  if (!fleet_.orders().admitted() || fleet_.silence() > proto::parting_wait(history_.first())) {
    say(fmt::format("cannot reach the coordinator at {}; it is not up yet, or one of the two has {}",
                    options_.coordinator.text(), options_.security.keys.empty() ? "no keys" : "other keys"));
  } else if (const std::vector<std::string> unreached = host_.peers().unreached(id_); !unreached.empty()) {
    proto::notice(fmt::format("{}: cannot reach {}; check --bind and --advertise there, and the firewall",
                              fleet_.presence().name(), proto::listed(unreached)));
  }
}

void AgentLife::open_controller() {
  if (const auto& folder = fleet_.folder(); folder && !controller_) {
    controller_ = std::make_unique<Controller>(history_, models_, id_, fleet_,
                                               ControllerOptions{.run_folder = folder->path(),
                                                                 .plant = loop_.plant(),
                                                                 .has_run_before = folder->has_run_before()});
    fleet_.controller = controller_.get();
  }
}

void AgentLife::start() {
  if (!loop_.clock) {
    loop_.clock.emplace(0);
  }
  open_controller();
  if (controller_->resumed()) {
    say(fmt::format("resuming at step {}", controller_->step()));
  }
  fleet_.change_presence().set_stage(pb::Presence::RUNNING);
  fleet_.store();
  stage_ = Stage::controlling;
}

proto::Seconds AgentLife::control(bool must_end) {
  if (must_end || (controller_->finished() && (controller_->outside() || fleet_.silence() > patience_))) {
    stage_ = Stage::stopping;  // after one more turn, as the order to close may have come during a solve
    return at_once;
  }
  const proto::Seconds idle = loop_.drive(*controller_);
  if (controller_->finished() && !fleet_.presence().completed()) {
    fleet_.change_presence().set_completed(true);
  }
  if (controller_->outside() != fleet_.presence().outside()) {
    fleet_.change_presence().set_outside(controller_->outside());
  }
  return idle;
}

void AgentLife::stop() {
  const bool has_finished = controller_->finished();
  controller_->stop(!fleet_.orders().close());
  if (has_finished || (history_.first().steps > 0 && controller_->step() == history_.first().steps)) {
    fleet_.change_presence().set_completed(true);
  }
  fleet_.change_presence().set_outside(controller_->outside());
  if (has_finished && controller_->outside()) {
    fleet_.change_presence().set_left_in(controller_->step());
  }
  close(fleet_.orders().close() || fleet_.presence().completed() ? pb::Presence::ORDERED
                                                                 : pb::Presence::LEFT);
}

void AgentLife::fail(const std::string& reason) {
  if (stage_ < Stage::handing_in) {
    fleet_.change_presence().set_reason(reason);
    close(controller_ && controller_->step() > 0 ? pb::Presence::FAILED : pb::Presence::UNFIT);
  }
}

void AgentLife::close(pb::Presence::Ending ending) {
  stage_ = Stage::handing_in;
  fleet_.controller = nullptr;
  controller_.reset();
  if (plant_ && ending != pb::Presence::LEFT) {
    plant_->stop();
  }
  pb::Presence& presence = fleet_.change_presence();
  presence.set_stage(pb::Presence::CLOSED);
  presence.set_ending(ending);
  if (const auto& folder = fleet_.folder()) {
    folder->list_journal(presence);
  }
}

/// It stays until the coordinator has what it needs of the files.
proto::Seconds AgentLife::hand_in(bool interrupted) {
  const pb::Presence& presence = fleet_.presence();
  const pb::Orders& orders = fleet_.orders();
  if (!presence.leaving() &&
      (presence.ending() != pb::Presence::ORDERED || presence.outside() || interrupted)) {
    fleet_.change_presence().set_leaving(true);
  }
  if (orders.admitted() && !orders.dismissed() &&
      fleet_.silence() <= (presence.leaving() ? proto::parting_wait(history_.first()) : patience_)) {
    return proto::longest_sleep;
  }
  if (const auto& folder = fleet_.folder(); folder && !orders.dismissed() && !interrupted) {
    say("the coordinator is gone; this agent's record is in " + folder->path().string());
  }
  fleet_.store();
  if (orders.dismissed()) {
    fleet_.change_presence().set_stage(pb::Presence::GONE);
  }
  if (!orders.reason().empty() && presence.reason().empty()) {
    say("the run failed: " + proto::printable(orders.reason()));
  }
  stage_ = Stage::over;
  return at_once;
}

}  // namespace dempc::agent
