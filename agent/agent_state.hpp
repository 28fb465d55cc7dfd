#pragma once

#include <cstdint>
#include <exception>
#include <map>
#include <memory>
#include <optional>

#include "agent/exchange/exchange.hpp"
#include "agent/neighbourhood_view.hpp"
#include "agent/outbox.hpp"
#include "agent/safety/shares.hpp"
#include "model/history.hpp"
#include "model/random.hpp"
#include "solver/planner.hpp"

namespace dempc::agent {

/// Thrown out of the negotiation when the solver is stopped by the step's deadline.
struct OutOfTime : std::exception {};

/// The plan of an answer. Throws OutOfTime if the solver was stopped.
std::optional<model::Plan> plan_of(solver::Answer answer);

void add_effort(const solver::Effort& more, pb::Effort& effort);

/// Keeps the streams of random numbers of one iteration apart.
enum class Purpose : std::uint8_t { starts, level };

/// What a group of agents has settled on in one solve.
struct Agreement {
  model::Plan plan;
  Shares shares;
  bool hopeless = false;  ///< the plan may break the agent's limits, though nobody was missing
  // What the group's plans break besides their agents' own limits. One of the agents knows it.
  std::map<std::size_t, double> overruns = {};  ///< by total
  std::map<std::size_t, double> prices = {};    ///< likewise
  double violation = 0;
  /// A member could not keep to its share while they changed hands, so the total is not promised on the way
  /// to these plans, and the shares would only be in that way.
  bool shares_are_void = false;
  bool is_followed = false;  ///< the gate has committed the plan
};

enum class MembershipState : std::uint8_t {
  outside,  ///< it has not entered the fleet yet, or has left it
  current,  ///< it knows all whose consent a new plan would need
  stale,    ///< it may have missed a change of the fleet, and keeps to the plan that it has
  removed,  ///< the coordinator has said so, and it leaves with this step
};

/// What an agent carries from step to step. The Agent opens and closes each step on it. Methods never see it:
/// they have a MethodContext. Only safety/ and membership/ change its plan and its shares.
struct AgentState {
  /// `listener` gets each message that a wait takes from a peer.
  AgentState(const model::History& run, model::LocalModels& local_models, model::AgentId id, Outbox& output,
             Exchange::Listener listener);

  /// The revision that it follows.
  [[nodiscard]] const model::Scenario& scenario() const { return view.scenario(); }
  [[nodiscard]] bool is_inside() const { return membership != MembershipState::outside; }
  [[nodiscard]] bool follows_agreement() const { return agreement && agreement->is_followed; }
  /// Of the committed plan; see solver::Planner::violation.
  [[nodiscard]] double violation(const model::Situation& situation) const {
    return planner.violation(situation, view.self().committed);
  }

  /// Forgets all but the step, and stands alone at its initial state in that revision.
  void start_alone(std::size_t revision);
  /// Takes another topology. Throws InputError, and is then as it was.
  void follow(std::shared_ptr<const model::Topology> topology);
  /// The same for an admission check, which `end_trial` undoes.
  void begin_trial(std::shared_ptr<const model::Topology> topology);
  /// Does nothing outside an admission check.
  void end_trial();

  /// Publishes the committed plan. `conflict` says that the agent rejected the iteration that ends here.
  void publish_commit(std::uint32_t slot, bool conflict = false);
  /// Records all that a restart needs. Nothing of a trial is recorded.
  void save();
  /// Follows new parameters and forecasts.
  void apply_updates();
  void take_effort(pb::Effort& effort);
  [[nodiscard]] model::Random random(Purpose purpose) const;

  const model::History& history;
  model::LocalModels& models;
  Outbox& outbox;
  MembershipState membership;
  NeighbourhoodView view;
  Exchange exchange;
  solver::Planner planner;
  Shares shares;
  proto::Tag now;                      ///< the present round
  std::optional<Agreement> agreement;  ///< of the present step
  bool is_converged = true;            ///< the last solve for its plan has passed the test of optimality
  bool interruptible = true;           ///< the deadline stops its solver

 private:
  struct Snapshot {
    NeighbourhoodView view;
    solver::Planner planner;
    Shares shares;
  };

  solver::Planner make_planner();
  void follow_peers() { exchange.follow(view.topology()->id, view.links().peers); }

  std::unique_ptr<Snapshot> before_trial_;
};

}  // namespace dempc::agent
