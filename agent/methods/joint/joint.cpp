#include "agent/methods/joint/joint.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "agent/methods/coalition/coalition.hpp"
#include "agent/methods/hierarchy/hierarchy.hpp"
#include "agent/methods/transition.hpp"

namespace dempc::agent {
namespace {

/// A second solve doubles a step's time, so at this interval it adds 3%.
constexpr std::uint64_t steps_between_explorations = 32;
/// Of trading in one step. Each is a whole solve, so this caps the time on graphs of many colours.
constexpr int most_turns = 4;

}  // namespace

void Joint::follow_topology() {
  const std::shared_ptr<const model::Topology> before = std::exchange(topology_, agent_.view.topology());
  if (before == topology_) {
    return;
  }
  const bool was_interacting = std::exchange(interacting_, topology_->colours > 1);
  if (!agent_.view.scenario().separable) {
    search_.reset();
  } else if (!search_ || interacting_ != was_interacting) {
    // Where nobody interacts, the hierarchy is each agent's own search.
    search_ = interacting_ ? std::unique_ptr<Method>(std::make_unique<Coalition>(agent_))
                           : std::make_unique<Hierarchy>(agent_);
  }
  const bool had_tree = !before || before->tree;
  if (topology_->tree) {
    solve_.follow_tree();
  } else if (had_tree && topology_->agents.front().agent == agent_.view.self().id) {
    agent_.warn(topology_->too_dense + "; the fleet does not solve as one until they thin out");
  }
}

bool Joint::is_alone() const {
  const model::AgentId id = agent_.view.self().id;
  return topology_->tree->nodes[id].tree_size == 1 && agent_.view.scenario().agents[id].totals.empty();
}

Task Joint::try_out(TrialSolve& result) {
  follow_topology();
  if (!topology_->tree) {
    result.is_feasible = false;
  } else if (!is_alone()) {
    co_await solve_.run(JointSolve::Purpose::trial, result.agreement);
    if (result.agreement && solve_.awaits_commit()) {
      co_await solve_.await_commit(JointSolve::Preparation::done, result.agreement);
    }
    result.is_feasible = result.agreement.has_value();
  }
}

Task Joint::negotiate() {
  const model::Scenario& scenario = agent_.view.scenario();
  follow_topology();
  if (search_) {
    co_await search_->negotiate();
    if (interacting_) {
      co_await iterate(scenario.negotiation.iterations + 1, JointSolve::Purpose::polish);
    }
    co_return;
  }
  co_await iterate(1, JointSolve::Purpose::plan);
  if (scenario.has_values) {
    // Agents that interact take turns, and learn of each other's plans between them.
    const int turns = std::min({topology_->colours, scenario.negotiation.iterations + 1, most_turns});
    for (int turn = 2; turn <= turns; ++turn) {
      co_await iterate(turn, JointSolve::Purpose::plan);
    }
    co_return;
  }
  // Newton's method stays in the valley where it starts, so now and then it also starts elsewhere.
  const std::uint64_t step = agent_.iteration.now().step;
  if (step % steps_between_explorations == 0 || std::has_single_bit(step)) {
    co_await iterate(2, JointSolve::Purpose::explore);
  }
}

Task Joint::iterate(int number, JointSolve::Purpose purpose) {
  co_await agent_.iteration.begin_common(number);
  std::optional<Agreement> agreement;
  const bool may_move = topology_->tree && !agent_.view.held();
  if (may_move && !is_alone()) {
    co_await solve_.run(purpose, agreement);
  } else if (may_move && purpose == JointSolve::Purpose::plan) {
    agent_.gate.propose(agent_.problem.best_alone(), proto::first_slot);
    agent_.iteration.note_convergence(agent_.problem.is_converged());
  }
  co_await move_shares(agreement);
  if (agreement) {
    agent_.gate.accept(std::move(*agreement));
  }
  Transition transition(agent_, agent_.gate.binding_shares());
  co_await transition.run();
  agent_.iteration.note_informed_cost();
  agent_.iteration.end();
}

/// The commit in two phases by which shares change hands. It drops the agreement unless all have prepared.
Task Joint::move_shares(std::optional<Agreement>& agreement) {
  const bool prepares = agreement && solve_.awaits_commit();
  using Preparation = JointSolve::Preparation;
  Preparation preparation = Preparation::done;
  if (topology_->tree && topology_->tree->has_pairs_under_totals) {
    // An agent cannot fall back on a smaller share without consent, so it moves into that share beforehand.
    Shares both = agent_.gate.shares();
    if (prepares) {
      both.narrow(agreement->shares);
      agent_.gate.set_target(agreement->plan);
    }
    Transition transition(agent_, &both, Transition::Until::within_shares);
    co_await transition.run();
    preparation = transition.was_cut_short()        ? Preparation::failed
                  : transition.ends_within_shares() ? Preparation::done
                                                    : Preparation::outside_share;
    agent_.iteration.begin_round(proto::most_transition_rounds);
  }
  if (prepares && preparation != Preparation::failed) {
    agent_.gate.reserve(agreement->shares);
  }
  if (prepares) {
    co_await solve_.await_commit(preparation, agreement);
  }
}

}  // namespace dempc::agent
