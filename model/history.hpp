#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::model {

/// The scenario with which a run started, or one that `dempc update` offered it.
struct Revision {
  std::shared_ptr<const Scenario> scenario;
  std::optional<std::uint64_t> step;  ///< at which it took effect
  std::optional<std::string> refusal;
  std::string keys = {};  ///< the public keys that came with it
};

/// The revisions of a run, in the order in which they were offered. Copies share the scenarios, and a
/// scenario keeps its address for as long as any copy holds it.
///
///   History history(load_scenario("street.yaml"));
///   history.offer(update);   // newest() is the update, and in_force() still the first
///   history.decide(40, "");  // at(39) is the first; at(40) and in_force() are the update
class History {
 public:
  explicit History(Scenario first);
  explicit History(std::shared_ptr<const Scenario> first);

  /// It gives the run its name, text and fingerprint, and has the settings that no update can change.
  [[nodiscard]] const Scenario& first() const { return *revisions_.front().scenario; }
  /// The last that took effect. Each agent that was ever in the run has its id there.
  [[nodiscard]] const Scenario& in_force() const { return *revisions_[in_force_].scenario; }
  /// The step from which it is.
  [[nodiscard]] std::uint64_t in_force_since() const { return revisions_[in_force_].step.value_or(0); }
  /// The one that is in force in a step.
  [[nodiscard]] const Scenario& at(std::uint64_t step) const;
  /// The last that was offered, whatever became of it.
  [[nodiscard]] const Scenario& newest() const { return *revisions_.back().scenario; }
  /// The one with this Scenario::number. A number from a message or a file may be unknown, and then gives the
  /// one in force.
  [[nodiscard]] const Scenario& scenario(std::size_t number) const {
    return number < revisions_.size() ? *revisions_[number].scenario : in_force();
  }
  /// The first that took effect and has the agent; failing that, the newest.
  [[nodiscard]] const Scenario& first_with(AgentId agent) const;
  /// The last that took effect and does not remove the agent; failing that, the first.
  [[nodiscard]] const Scenario& last_with(AgentId agent) const;

  /// By number. Entry 0 is the start of the run.
  [[nodiscard]] std::span<const Revision> revisions() const { return revisions_; }
  /// Whether any was offered.
  [[nodiscard]] bool has_updates() const { return revisions_.size() > 1; }
  /// The update that is offered and not yet decided, or null.
  [[nodiscard]] const Revision* pending() const;
  /// Whether the agent is in the fleet from step 0 on. One that is not may never be started.
  [[nodiscard]] bool starts_inside(AgentId agent) const {
    return agent < first().agents.size() && first().agents[agent].joins == 0;
  }

  /// Adds an undecided update, which has the next number. No other may be pending.
  void offer(Revision update);
  /// Puts the pending update in force from `step`, or without one refuses it.
  void decide(std::optional<std::uint64_t> step, const std::string& refusal);

 private:
  std::vector<Revision> revisions_;
  std::size_t in_force_ = 0;
};

}  // namespace dempc::model
