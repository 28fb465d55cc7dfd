#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "coordinator/reservations.hpp"
#include "model/history.hpp"
#include "model/local_model.hpp"
#include "proto/muster.pb.h"
#include "proto/tag.hpp"

namespace dempc::coordinator {

/// What a membership server must not forget in a restart. Each call returns once its news is safe.
struct MembershipStore {
  pb::MusterState stored;
  std::function<void(const pb::MusterState&)> save;
  /// Enters the outcome of the pending update in the history: the step at which it takes effect, or why it
  /// does not.
  std::function<void(std::optional<std::uint64_t> step, const std::string& refusal)> decide;
};

/// Who is in the fleet in each step, and under which revision: a state machine with no socket or clock. A
/// step opens with one or more *calls*, each of which gives the agents a topology:
///
///   with an update:   FIT or SOLVE  ->  PREPARE  ->  FINAL
///   with newcomers:   FIT  ->  SOLVE, if none fits and the others can make room  ->  FINAL
///   otherwise:        FINAL
///
/// All but FINAL end with the agents' verdicts.
class MembershipServer {
 public:
  struct Answer {
    pb::Lineup topology;
    proto::Tag tag;
  };

  /// The history gains the updates as they come.
  MembershipServer(const model::History& history, MembershipStore store);

  /// `is_fresh`: the agent waits for a topology, and this is not the late copy of an earlier message.
  void hear(model::AgentId agent, const pb::Standing& standing, bool is_fresh);
  /// As Barrier::tick.
  void tick();

  [[nodiscard]] std::size_t agents() const { return records_.size(); }
  [[nodiscard]] bool is_inside(model::AgentId agent, std::uint64_t step) const;
  /// For an agent that is outside: the first step from this one on in which it may enter, or else the run's
  /// last.
  [[nodiscard]] std::uint64_t due_from(model::AgentId agent, std::uint64_t step) const;
  /// Why its last admission check failed.
  [[nodiscard]] const std::string& reason_of(model::AgentId agent) const { return records_[agent].reason; }
  /// In the last topology that it was given.
  [[nodiscard]] std::span<const model::AgentId> peers_of(model::AgentId agent) const;

  /// Whether the step's topology needs the word of all. If not, each agent can be answered as it comes.
  bool needs_all(std::uint64_t step);
  /// Settles the next topology of such a step, for which these agents wait.
  void call(const proto::Tag& tag, std::span<const model::AgentId> waiting);
  Answer answer(model::AgentId agent, const proto::Tag& tag);

  /// What stays reserved for a removed agent that has not confirmed; see reservation_texts.
  [[nodiscard]] std::vector<std::string> reserved_for(model::AgentId agent) const;
  /// A removed agent has said, by other means than its standing, that it applies no input from `step` on.
  void confirm_removal(model::AgentId agent, std::uint64_t step);
  /// The operator vouches that a removed agent has stopped. False if it has not been removed.
  bool release(model::AgentId agent);

 private:
  enum class State : std::uint8_t {
    outside,   ///< it has not entered yet, or has said that it has left
    inside,    ///< it has been let in, and has not said so; an update may have removed it since
    released,  ///< it was removed, and counts as outside whatever it says
  };
  struct Record {
    pb::Standing standing;
    State state = State::outside;
    std::uint64_t entered_in = 0;  ///< the step in which it was let in, or a later one
    std::uint64_t left_in = 0;     ///< the first in which it applied no input
    bool waiting = false;          ///< for the present call
    std::string reason;
    std::shared_ptr<const model::Topology> topology;
  };
  struct Call {
    proto::Tag tag;
    pb::Lineup::Purpose purpose = pb::Lineup::NONE;
    bool is_update = false;
    std::vector<model::AgentId> newcomers;  ///< on trial
    std::shared_ptr<const model::Topology> topology;
  };
  /// The course of the pending update.
  struct Offer {
    std::size_t revision = 0;
    std::size_t holders = 0;
    std::size_t needed = 0;  ///< before it is worth looking whether all that must have it
    int ticks = 0;
    int checks = 0;
    std::optional<std::uint64_t> step;  ///< from which all wait for the call
    std::vector<std::string> unheard;   ///< in its last admission check
  };
  /// A step in which nobody moves, as it is unless someone enters.
  struct Steady {
    std::shared_ptr<const model::Topology> topology;
    bool has_newcomers = false;
  };

  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  void follow_own_word(model::AgentId agent, const pb::Standing& standing);
  void note_departure(model::AgentId agent, State state, std::uint64_t step);
  [[nodiscard]] bool may_act(model::AgentId agent, std::uint64_t step) const;
  [[nodiscard]] std::vector<model::AgentId> insiders(const model::Scenario& scenario,
                                                     std::uint64_t step) const;
  [[nodiscard]] std::vector<model::AgentId> newcomers(std::uint64_t step) const;
  [[nodiscard]] std::optional<RemovedAgent> as_removed(model::AgentId agent, const model::Scenario& scenario,
                                                       std::uint64_t step) const;
  [[nodiscard]] std::vector<RemovedAgent> removed(const model::Scenario& scenario, std::uint64_t step) const;
  [[nodiscard]] const pb::Verdict* verdict_of(model::AgentId agent) const;
  const Steady& steady(std::uint64_t step);
  std::shared_ptr<const model::Topology> topology_for(const model::Scenario& scenario, std::uint64_t step,
                                                      const std::vector<model::AgentId>& agents);
  void make_call(pb::Lineup::Purpose purpose, const model::Scenario& scenario);
  void judge_newcomers();
  void save();

  // In membership_updates.cpp.
  void follow_offer();
  void schedule_offer();
  [[nodiscard]] std::vector<std::string> lacking_offer(bool also_removed) const;
  bool try_update();
  bool all_can_follow_update();
  void decide(std::optional<std::uint64_t> step, const std::string& refusal);

  const model::History& history_;
  MembershipStore store_;
  mutable model::LocalModels topologies_;  ///< a cache
  std::vector<Record> records_;
  std::uint64_t last_answered_ = 0;  ///< step
  std::optional<Call> call_;
  std::optional<Offer> offer_;
  std::map<std::uint64_t, Steady> steady_;
};

}  // namespace dempc::coordinator
