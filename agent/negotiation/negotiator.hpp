#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "agent/exchange/exchange.hpp"
#include "agent/negotiation/outlook.hpp"
#include "agent/outbox.hpp"
#include "agent/task.hpp"
#include "model/random.hpp"
#include "solver/planner.hpp"

namespace dempc::agent {

/// Thrown out of the negotiation when the solver is stopped by the step's deadline.
struct OutOfTime : std::exception {};

/// Keeps the streams of random numbers of one iteration apart.
enum class Purpose : std::uint8_t { starts, level };

/// Which of its offers a member of a coalition proposes, and which came second.
struct Choice {
  std::size_t offer = 0;
  std::size_t runner_up = 0;
};

/// One agent in the middle of a step, and the moves that every method of negotiation is made of.
class Negotiator {
 public:
  Negotiator(const model::Scenario& fleet, model::LocalModels& models, model::AgentId id, Outbox& output);

  void begin_phase(solver::Goal phase_goal);
  /// False when the phase is over: after its last iteration, or once the whole neighbourhood rests.
  bool next_iteration();
  /// An iteration of the hierarchy is one round; one of coalitions may be several.
  void begin_round(std::uint32_t round);
  /// After a wait for a slot: whether the barrier has ended the phase instead.
  bool phase_stopped();

  /// Whether solving again could give anything new.
  [[nodiscard]] bool unsettled();
  /// Whether a new plan could be committed: each peer that must consent can answer, or must give way.
  [[nodiscard]] bool free_to_move() const;
  /// A plan that beats the committed one, if the solver finds any.
  std::optional<model::Plan> best_response();
  /// The plan of an answer. Throws OutOfTime if the solver was stopped.
  static std::optional<model::Plan> plan_of(solver::Answer answer);
  /// Publishes the committed plan and, if there is one, a new plan that the agent would like to follow.
  void propose(std::optional<model::Plan> plan, std::uint32_t slot, const Choice& choice = {});
  /// The paper's J_i under all that has been proposed so far.
  double objective() { return outlook.objective(goal, outlook.self().assumed()); }

  /// Commits the proposal or drops it, as `decision` says, and trades commits with the peers. Under early
  /// stop without a barrier, an agent that is `content` in a still neighbourhood then rests.
  Task commit(bool content);
  void record_decision();
  /// Publishes the committed plan.
  void publish_commit(std::uint32_t slot);
  /// Records all that a restart needs.
  void save();
  /// Follows new parameters and forecasts.
  void apply_updates();
  void take_effort(pb::Effort& effort);

  [[nodiscard]] model::Random random(Purpose purpose) const;
  /// The last message of this round that the agent has taken from the peer: its consent or, among
  /// coalitions, anything before its commit.
  [[nodiscard]] const pb::Message* last_heard(std::size_t party) const;
  void expect(std::size_t party, std::uint32_t slot) { exchange.expect(party - 1, now.at(slot)); }
  Exchange::Wait gather(std::uint32_t slot) { return exchange.gather(now.at(slot)); }
  [[nodiscard]] bool has_right_of_way(std::size_t party) const;

  const model::Scenario& scenario;
  Outbox& outbox;
  Outlook outlook;
  Exchange exchange;
  solver::Planner planner;

  proto::Tag now;  ///< the present round
  solver::Goal goal = solver::Goal::stationary;
  pb::Decision decision;  ///< of the present iteration
  bool stirred = false;   ///< the agent or a peer proposed a plan in the last iteration

 private:
  solver::Planner make_planner();
  void hear(std::size_t party, const pb::Message& message);

  std::vector<pb::Message> last_heard_;
  bool stirring_ = false;  ///< as `stirred`, of this iteration so far
};

}  // namespace dempc::agent
