#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "model/local_model.hpp"
#include "model/plan.hpp"
#include "model/situation.hpp"
#include "proto/message.pb.h"
#include "proto/tag.hpp"
#include "solver/planner.hpp"

namespace dempc::agent {

/// What an agent knows of itself or of one peer.
struct Party {
  model::AgentId id = 0;
  model::Plan committed;  ///< before a peer is first heard: a guess that it rests at its initial state
  model::Plan proposed;   ///< empty unless the party may yet follow it
  model::Plan target;     ///< empty unless it is on its way to that plan; see agent::Transition
  std::uint32_t idle_rounds = 0;  ///< on that way: since the last move that it knows of
  bool moved = false;             ///< it proposed a plan in this round
  bool resting = false;
  bool commits = true;  ///< it ends this round with a commit, unless it rests
  bool known = false;
  std::uint32_t level = 1;
  std::uint64_t heard_under = 0;  ///< the roster that it knew when it sent these plans
  std::uint64_t sent_under = 0;   ///< and the topology that it followed
  pb::Updates updates;
  std::vector<double> signals;
  std::vector<double> actual;  ///< see pb::Commit; empty unless it is of this step

  /// In a transition: the excesses, as NeighbourhoodView::excess gives them, with which the committed plans
  /// of the agent and this party began it; 0 where a constraint held.
  std::vector<double> breaches;

  [[nodiscard]] bool has_target() const { return !target.empty(); }
  /// The plan that costs are judged by.
  [[nodiscard]] const model::Plan& assumed() const {
    return moved && !proposed.empty() ? proposed : committed;
  }
};

/// An agent's view of the present step: every party's plans, and the exact costs that follow from them.
/// Party 0 is the agent and party p its peer p - 1, as in the local model.
class NeighbourhoodView {
 public:
  /// `scenario` is the topology's revision.
  NeighbourhoodView(const model::Scenario& scenario, model::LocalModels& models, model::AgentId id,
                    std::shared_ptr<const model::Topology> topology);
  /// Of an agent without peers, at its initial state in that step.
  static NeighbourhoodView alone(const model::Scenario& scenario, model::LocalModels& models,
                                 model::AgentId id, std::uint64_t step);

  /// Takes another topology, and keeps what it knows of the peers that stay. Throws InputError, and is then
  /// as it was.
  void follow(const model::Scenario& scenario, std::shared_ptr<const model::Topology> topology);
  /// Takes the level that it has at the start of a run.
  void take_first_level();

  /// Moves on to `step`, with every plan shifted to it.
  void advance_to(std::uint64_t step);
  /// Learns from a peer's commit or proposal. One from an earlier step still tells what it may follow.
  void absorb(std::size_t party, const pb::Message& message, const proto::Tag& now);
  /// Raises each Party::breaches to what the committed plans break now.
  void note_breaches();
  void forget_breaches();
  /// Brings the signals and the model up to the parties' updates. True if the model changed.
  bool apply_updates();

  [[nodiscard]] const model::Scenario& scenario() const { return *scenario_; }
  [[nodiscard]] const std::shared_ptr<const model::Topology>& topology() const { return topology_; }
  [[nodiscard]] const model::AgentLinks& links() const { return *links_; }
  [[nodiscard]] const model::AgentLinks& links_of(std::size_t party) const {
    return (*topology_)[parties[party].id];
  }
  /// It may not change its plan, as that might meet the plan of an agent which is no peer.
  [[nodiscard]] bool held() const { return held_; }
  [[nodiscard]] std::span<const double> times() const { return times_; }
  [[nodiscard]] Party& self() { return parties.front(); }
  [[nodiscard]] const Party& self() const { return parties.front(); }
  [[nodiscard]] const std::shared_ptr<const model::LocalModel>& local_model() const { return model_; }
  /// Any agent's model, with the parameters that this one has heard of.
  [[nodiscard]] std::shared_ptr<const model::LocalModel> model_of(model::AgentId id) const {
    return models_->of(*scenario_, *topology_, id, changes_);
  }
  [[nodiscard]] bool constrained_by(std::size_t party) const;
  /// By any peer.
  [[nodiscard]] bool is_constrained() const;
  [[nodiscard]] bool has_inequality_with_a_peer() const;
  /// Its dynamics read a peer's variables.
  [[nodiscard]] bool is_driven() const { return !links_->drivers.empty(); }

  /// Valid until the next call of a method that uses it.
  [[nodiscard]] const model::Situation& situation() const;
  /// The same, with only those peers in the way for whose party `counts` holds.
  [[nodiscard]] const model::Situation& situation_among(const std::function<bool(std::size_t)>& counts) const;
  /// With those that have been heard.
  [[nodiscard]] const model::Situation& situation_among_known() const;
  /// With none. A peer that is on its way to a target drives the dynamics by that.
  [[nodiscard]] const model::Situation& situation_alone() const;
  /// The paper's J_i with the agent on `plan`, summed over the stages that the goal counts.
  [[nodiscard]] double objective(solver::Goal goal, const model::Plan& plan) const;
  /// The paper's l_i under the committed plan: at stage H for `stationary`, otherwise over the stages before.
  [[nodiscard]] double own_cost(solver::Goal goal) const;

  /// The slots of the local model at stage 0 of all plans. Valid until the next call.
  [[nodiscard]] std::span<const model::Column> present_sample() const;
  /// The lower bound of each variable at a stage, then the upper ones. Valid until the next call.
  [[nodiscard]] const std::vector<double>& bounds(std::size_t stage) const;

  /// Whether these plans break a constraint between the agent and a party, and by more than the committed
  /// ones do (which they can after a disturbance), or did when a transition began. On the way to a target
  /// equations do not count, as no agent could move alone.
  [[nodiscard]] bool clash(std::size_t party, const model::Plan& own, const model::Plan& other) const;
  /// Whether the committed plan leaves less room than `before` did in any inequality with a peer.
  [[nodiscard]] bool has_neared_a_peer(const model::Plan& before) const;
  /// The excess of each constraint with the party at each stage: [constraint * (H + 1) + stage].
  void excess(std::size_t party, const model::Plan& own, const model::Plan& other,
              std::vector<double>& out) const;
  /// The most by which a plan exceeds shares, given as Situation::shares.
  [[nodiscard]] double excess_over_shares(const model::Plan& plan, std::span<const double> shares) const;
  /// For a person: a constraint, with the peer if it has one, or if that is null a bound of the variable.
  [[nodiscard]] std::string limit_text(const model::Constraint* constraint, std::size_t variable) const;

  /// Of the constraints between the agent and any peer, the one that the committed plans come closest to
  /// breaking, or break most; with that peer's party.
  [[nodiscard]] std::pair<std::size_t, const model::Constraint*> tightest_constraint() const;

  std::vector<Party> parties;

 private:
  void raise_fences();
  [[nodiscard]] double cost(const model::Tape& tape, bool at_end, const model::Plan& plan) const;

  const model::Scenario* scenario_;
  model::LocalModels* models_;
  std::shared_ptr<const model::Topology> topology_;
  const model::AgentLinks* links_;
  std::vector<double> fences_;
  bool held_ = false;
  std::shared_ptr<const model::LocalModel> model_;
  model::ParameterChanges changes_;
  std::uint64_t step_ = 0;
  std::vector<double> times_;
  mutable model::Situation situation_;
  mutable std::vector<model::Column> slots_;
  mutable std::vector<double> values_;
  mutable std::vector<double> allowed_;
  mutable std::vector<double> bounds_;
};

/// Fills a plan of the right shape from a message, or a message from a plan.
void read_plan(const double* values, const model::Plan& shape, model::Plan& plan);
void write_plan(const model::Plan& plan, google::protobuf::RepeatedField<double>& values);

}  // namespace dempc::agent
