#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/history.hpp"
#include "model/local_model.hpp"
#include "proto/muster.pb.h"
#include "proto/tag.hpp"

namespace dempc::coordinator {

/// What a muster must not forget in a restart. Each call returns once its news is safe.
struct MembershipStore {
  pb::MusterState stored;
  std::function<void(const pb::MusterState&)> save;
  /// Enters the outcome of the pending update in the scenario: the step at which it takes effect, or why it
  /// does not.
  std::function<void(std::optional<std::uint64_t> step, const std::string& refusal)> decide;
};

/// Who is in the fleet in each step, and under which revision: a state machine with no socket or clock. A
/// newcomer or an update gets in by an *admission check*, a topology that the agents try out before the final
/// one.
class MembershipServer {
 public:
  struct Answer {
    pb::Lineup topology;
    proto::Tag tag;
  };

  /// The scenario is that of the whole run, and gains the updates as they come.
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
  bool gathers(std::uint64_t step);
  /// Settles the next topology of such a step, for which these agents wait.
  void call(const proto::Tag& tag, std::span<const model::AgentId> waiting);
  Answer answer(model::AgentId agent, const proto::Tag& tag);

 private:
  struct Record {
    pb::Standing standing;
    bool inside = false;
    bool waiting = false;  ///< for the present call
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
    int auditions = 0;
    std::optional<std::uint64_t> step;  ///< from which all muster
    std::vector<std::string> unheard;   ///< in its last admission check
  };
  /// A step in which nobody moves, as it is unless someone enters.
  struct Steady {
    std::shared_ptr<const model::Topology> topology;
    bool has_newcomers = false;
  };

  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  [[nodiscard]] std::vector<model::AgentId> insiders(const model::Scenario& scenario,
                                                     std::uint64_t step) const;
  [[nodiscard]] std::vector<model::AgentId> newcomers(std::uint64_t step) const;
  [[nodiscard]] const pb::Verdict* verdict_of(model::AgentId agent) const;
  const Steady& steady(std::uint64_t step);
  void build_topology(pb::Lineup::Purpose purpose, const model::Scenario& scenario);
  bool try_update();
  bool judge_update();
  void judge_newcomers();
  void follow_offer();
  void schedule_offer();
  [[nodiscard]] std::vector<std::string> lacking_offer(bool also_removed) const;
  void decide(std::optional<std::uint64_t> step, const std::string& refusal);
  void save();

  const model::History& history_;
  MembershipStore store_;
  model::LocalModels topologies_;
  std::vector<Record> records_;
  std::uint64_t entered_in_;
  std::uint64_t last_answered_ = 0;  ///< step
  std::optional<Call> call_;
  std::optional<Offer> offer_;
  std::map<std::uint64_t, Steady> steady_;
};

}  // namespace dempc::coordinator
