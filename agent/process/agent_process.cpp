#include "agent/process/agent_process.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "agent/controller.hpp"
#include "agent/process/fleet_link.hpp"
#include "agent/process/pace.hpp"
#include "agent/process/plant_link.hpp"
#include "proto/notice.hpp"
#include "proto/shutdown.hpp"

namespace dempc::agent {
namespace {

std::unique_ptr<PlantLink> link_to_plant(const model::Scenario& scenario, const AgentOptions& options) {
  return options.plant_endpoint
             ? std::make_unique<PlantLink>(scenario, options.id, *options.plant_endpoint, options.security)
             : nullptr;
}

/// The life of an agent process: join, control, hand in.
class AgentProcess {
 public:
  AgentProcess(const model::Scenario& scenario, const AgentOptions& options)
      : scenario_(scenario),
        options_(options),
        name_(scenario.agents[options.id].name),
        patience_(scenario.network.patience),
        models_(scenario),
        plant_(link_to_plant(scenario, options)),
        pace_(scenario, plant_ ? plant_.get() : options.plant),
        fleet_(scenario, options, pace_) {}

  AgentResult run() {
    try {
      join();
      control();
    } catch (const Refused&) {
      throw;
    } catch (const model::InputError& error) {
      fleet_.change_presence().set_reason(error.what());
      hand_in(controller_ && controller_->step() > 0 ? pb::Presence::FAILED : pb::Presence::UNFIT);
      throw;
    }
    hand_in(fleet_.orders().close() || fleet_.presence().completed() ? pb::Presence::ORDERED
                                                                     : pb::Presence::LEFT);
    if (!fleet_.orders().reason().empty()) {
      say("the run failed: " + proto::printable(fleet_.orders().reason()));
    }
    const auto& folder = fleet_.folder();
    return {.folder = folder ? folder->path() : "", .completed = fleet_.presence().completed()};
  }

 private:
  [[nodiscard]] bool interrupted() const { return options_.interrupted && options_.interrupted(); }
  [[nodiscard]] bool must_end() const { return fleet_.orders().close() || interrupted(); }
  void say(const std::string& text) const { proto::notice(name_ + ": " + text); }

  void join() {
    const proto::Instant began = proto::now();
    proto::Reminder reminder;
    while (!must_end() && !may_start()) {
      const bool plant_ready = !plant_ || pace_.clock || plant_->answers();
      if (fleet_.orders().admitted()) {
        open_controller();
        if (fleet_.presence().stage() == pb::Presence::JOINING && plant_ready &&
            fleet_.peers().all_confirmed()) {
          fleet_.change_presence().set_stage(pb::Presence::READY);
        }
      } else if (pace_.clock && scenario_.steps > 0 && fleet_.silence() > patience_) {
        throw std::runtime_error(fmt::format(
            "{} was part of an unfinished run, but its coordinator and peers have not answered for {:g} s; "
            "to join a new run, give another --out",
            name_, patience_.count()));
      }
      if (reminder.due(proto::now() - began)) {
        explain_wait();
      }
      fleet_.turn(plant_ready ? proto::longest_sleep : proto::Seconds(0));
    }
  }

  /// Peers that negotiate stand in for a coordinator that is gone. Without either, a folder that holds an
  /// unfinished run may be left over from one that is long dead.
  [[nodiscard]] bool may_start() const {
    return fleet_.orders().has_elapsed_ns() ||
           (fleet_.fleet_heard() && fleet_.silence().count() > scenario_.network.timeout);
  }

  void explain_wait() const {
    if (!fleet_.orders().admitted() || fleet_.silence() > proto::parting_wait(scenario_)) {
      say(fmt::format("cannot reach the coordinator at {}; it is not up yet, or one of the two has {}",
                      options_.coordinator.text(),
                      options_.security.keys.empty() ? "no keys" : "other keys"));
    } else if (const std::vector<std::string> unreached = fleet_.peers().unreached(); !unreached.empty()) {
      say(fmt::format("cannot reach {}; check --bind and --advertise there, and the firewall",
                      proto::listed(unreached)));
    }
  }

  void open_controller() {
    if (const auto& folder = fleet_.folder(); folder && !controller_) {
      controller_ = std::make_unique<Controller>(
          scenario_, models_, options_.id, fleet_,
          ControllerOptions{.run_folder = folder->path(), .plant = pace_.plant()});
      fleet_.controller = controller_.get();
    }
  }

  void control() {
    if (!may_start()) {
      return;
    }
    if (!pace_.clock) {
      pace_.clock.emplace(0);
    }
    open_controller();
    if (controller_->resumed()) {
      say(fmt::format("resuming at step {}", controller_->step()));
    }
    fleet_.change_presence().set_stage(pb::Presence::RUNNING);
    fleet_.store();
    while (!must_end() && !(controller_->finished() && fleet_.silence() > patience_)) {
      const proto::Seconds idle = pace_.drive(*controller_);
      if (controller_->finished() && !fleet_.presence().completed()) {
        fleet_.change_presence().set_completed(true);
      }
      fleet_.turn(idle);
    }
    proto::handing_in() = true;
    fleet_.turn(proto::Seconds(0));  // the order to close may have come during a solve
    controller_->stop(!fleet_.orders().close());
    if (scenario_.steps > 0 && controller_->step() == scenario_.steps) {
      fleet_.change_presence().set_completed(true);
    }
  }

  /// Closes the files, and stays until the coordinator has what it needs of them.
  void hand_in(pb::Presence::Ending ending) {
    proto::handing_in() = true;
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
    while (fleet_.orders().admitted() && !fleet_.orders().dismissed()) {
      if (!fleet_.presence().leaving() && (ending != pb::Presence::ORDERED || interrupted())) {
        fleet_.change_presence().set_leaving(true);
      }
      if (fleet_.silence() > (fleet_.presence().leaving() ? proto::parting_wait(scenario_) : patience_)) {
        break;
      }
      fleet_.turn(proto::longest_sleep);
    }
    if (const auto& folder = fleet_.folder(); folder && !fleet_.orders().dismissed() && !interrupted()) {
      say("the coordinator is gone; this agent's record is in " + folder->path().string());
    }
    fleet_.store();
    if (fleet_.orders().dismissed()) {
      fleet_.change_presence().set_stage(pb::Presence::GONE);
      fleet_.turn(proto::Seconds(0));
    }
  }

  const model::Scenario& scenario_;
  const AgentOptions& options_;
  const std::string& name_;
  proto::Seconds patience_;
  model::LocalModels models_;
  std::unique_ptr<PlantLink> plant_;
  Pace pace_;
  FleetLink fleet_;
  std::unique_ptr<Controller> controller_;
};

}  // namespace

AgentResult run_agent(const model::Scenario& scenario, const AgentOptions& options) {
  return AgentProcess(scenario, options).run();
}

std::vector<std::string> agent_names(const model::Scenario& scenario) {
  std::vector<std::string> names(scenario.agents.size());
  std::ranges::transform(scenario.agents, names.begin(), &model::AgentSpec::name);
  return names;
}

model::AgentId agent_named(const model::Scenario& scenario, const std::string& name) {
  if (const auto id = scenario.find_agent(name)) {
    return *id;
  }
  throw model::InputError(fmt::format("the scenario has no agent '{}'; its agents are {}", name,
                                      proto::listed(agent_names(scenario))));
}

}  // namespace dempc::agent
