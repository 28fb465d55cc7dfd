#include "agent/methods/joint/joint.hpp"

#include <algorithm>
#include <bit>
#include <chrono>
#include <utility>

#include "agent/methods/coalition/coalition.hpp"
#include "agent/methods/hierarchy/hierarchy.hpp"

namespace dempc::agent {

using solver::joint::Order;
using solver::joint::Report;

/// Measuring them costs as much as an iteration, and Newton's method needs them only roughly.
constexpr std::uint64_t steps_between_scales = 8;
constexpr std::uint64_t steps_between_explorations = 32;
constexpr int most_turns = 4;

void Joint::follow_topology() {
  const std::shared_ptr<const model::Topology> before = std::exchange(topology_, agent_.view().topology());
  if (before == topology_) {
    return;
  }
  model_.reset();
  if (!agent_.scenario().separable) {
    search_.reset();
  } else if (std::exchange(interacting_, topology_->colours > 1) != interacting_ || !search_) {
    // Where nobody interacts, the hierarchy is each agent's own search.
    search_ = interacting_ ? std::unique_ptr<Method>(std::make_unique<Coalition>(agent_))
                           : std::make_unique<Hierarchy>(agent_);
  }
  if (topology_->tree) {
    sweeps_.follow_tree();
  } else if ((!before || before->tree) && topology_->agents.front().agent == agent_.self().id) {
    agent_.warn(topology_->too_dense + "; the fleet does not solve as one until they thin out");
  }
}

bool Joint::alone() const {
  const model::AgentId id = agent_.self().id;
  return topology_->tree->nodes[id].tree_size == 1 && agent_.scenario().agents[id].totals.empty();
}

void Joint::follow_model() {
  if (model_ != agent_.view().local_model()) {
    model_ = agent_.view().local_model();
    scales_due_ = 0;
    node_ = std::make_unique<solver::joint::Node>(agent_.scenario(), topology_, agent_.self().id, model_);
  }
}

Task Joint::try_out(std::optional<bool>& feasible) {
  follow_topology();
  if (!topology_->tree) {
    feasible = false;
  } else if (!alone()) {
    exploring_ = false;
    on_trial_ = true;
    co_await solve_together();
    feasible = command_.order.kind == Order::Kind::abandon && command_.order.converged;
  }
}

/// An admission check's solve ends before anything is agreed. The order to abandon it tells all the outcome.
void Joint::end_trial() {
  Order& order = command_.order;
  if (order.kind >= Order::Kind::prepare) {
    order = {.converged = order.whole && policy_->found_feasible()};
  }
}

Task Joint::negotiate() {
  follow_topology();
  exploring_ = on_trial_ = false;
  if (search_) {
    co_await search_->negotiate();
    if (interacting_) {
      co_await iterate(agent_.scenario().negotiation.iterations + 1);
    }
    co_return;
  }
  co_await iterate(1);
  if (trades()) {
    // Agents that interact take turns, and learn of each other's plans between them.
    const int turns =
        std::min({topology_->colours, agent_.scenario().negotiation.iterations + 1, most_turns});
    for (int turn = 2; turn <= turns; ++turn) {
      co_await iterate(turn);
    }
    co_return;
  }
  // Newton's method stays in the valley where it starts, so now and then it also starts elsewhere.
  const std::uint64_t step = agent_.now().step;
  if (step % steps_between_explorations == 0 || std::has_single_bit(step)) {
    exploring_ = true;
    co_await iterate(2);
  }
}

Task Joint::iterate(int number) {
  agent_.begin_common_iteration(number);
  co_await agent_.enter_slot(proto::first_slot, true);
  agent_.note_naive_cost();
  const bool may_move = topology_->tree && !agent_.view().held();
  if (may_move && !alone()) {
    co_await solve_together();
  } else if (may_move && !search_ && !exploring_) {
    agent_.adopt(agent_.best_alone());
  }
  co_await agent_.commit(true);
  agent_.note_informed_cost();
  agent_.record_decision();
}

/// Any message that fails to come ends the solve, and leaves the plans as they were.
Task Joint::solve_together() {
  co_await call_roll();
  std::chrono::steady_clock::duration busy{};
  while (pass_on() && command_.order.kind != Order::Kind::abandon) {
    const auto began = std::chrono::steady_clock::now();
    obey();
    busy += std::chrono::steady_clock::now() - began;
    if (command_.order.kind == Order::Kind::commit) {
      scales_due_ = command_.order.converged ? scales_due_ : 0;
      agent_.note_solve(command_.order.keep_old ? solver::Outcome::no_better : solver::Outcome::solved, busy);
      co_return;
    }
    if (command_.order.kind != Order::Kind::abandon) {
      co_await find_next_order();
    }
  }
  if (!exploring_) {
    agent_.note_solve(solver::Outcome::failed, busy);
    scales_due_ = 0;
  }
}

/// Forms the groups: an agent that does not hear its parent leads its own subtree.
Task Joint::call_roll() {
  follow_model();
  std::optional<model::Plan> start =
      exploring_ && node_->may_have_basins() ? agent_.best_alone() : std::nullopt;
  const model::Plan& committed = agent_.self().committed;
  if (agent_.now().step >= scales_due_) {
    scales_ = agent_.scales();
    scales_due_ = agent_.now().step + (search_ ? 1 : steps_between_scales);
  }
  if (trades()) {
    co_await trading_.trade(scales_);
    start = trading_.plan();
  }
  node_->call_roll({.situation = &agent_.view().situation(),
                    .committed = &committed,
                    .start = start ? &*start : nullptr,
                    .again = exploring_,
                    .scales = &scales_,
                    .offsets = &agent_.shares().offsets});
  sweeps_.begin(trades() ? Trading::most_sweeps : 0);
  co_await sweeps_.hear_children();
  sweeps_.keep_children([this](std::size_t child) {
    const auto answer = sweeps_.answer_of(child);
    return answer && node_->add(child, *answer);
  });
  const solver::joint::Answer roll = node_->answer();
  policy_.reset();
  if (sweeps_.has_parent()) {
    co_await sweeps_.ask_parent(roll);
    if (const auto command = sweeps_.command()) {
      command_ = *command;
      co_return;
    }
  }
  node_->lead();
  policy_.emplace(agent_.scenario().terminal == model::Terminal::rest);
  // A group may move only if it holds both ends of each of its constraints.
  const model::TreeNode& place = topology_->tree->nodes[agent_.self().id];
  const bool whole = roll.report.members == static_cast<double>(place.tree_size);
  const bool worth_it = !exploring_ || roll.report.has(Report::elsewhere);
  command_ = {
      .order = worth_it && (whole || !place.tree_has_pairs) ? policy_->open(roll.report, whole) : Order(),
      .values = {}};
}

bool Joint::pass_on() {
  if (!sweeps_.may_go_on() || !node_->take(command_.order, command_.values)) {
    return false;
  }
  for (const std::size_t child : sweeps_.children()) {
    sweeps_.tell(child, {.order = command_.order, .values = node_->values_for(child)});
  }
  sweeps_.next();
  return true;
}

void Joint::obey() {
  const Order::Kind kind = command_.order.kind;
  if (kind == Order::Kind::solve) {
    agent_.check_time();
  }
  node_->obey();
  if (kind != Order::Kind::prepare && kind != Order::Kind::commit) {
    return;
  }
  model::Plan plan = agent_.self().committed;
  model::Plan offsets = agent_.shares().offsets;
  node_->write_plan(plan);
  node_->write_offsets(offsets);
  if (!plan.is_finite() || !offsets.is_finite()) {
    command_ = {};  // no sound root orders that
    return;
  }
  if (kind == Order::Kind::prepare) {
    agent_.narrow_shares(offsets);
    return;
  }
  agent_.agree({.plan = std::move(plan),
                .offsets = std::move(offsets),
                .hopeless = command_.order.whole && node_->breaks_own_limits(),
                .overruns = node_->overruns(),
                .prices = node_->prices()});
}

Task Joint::find_next_order() {
  command_ = {};
  co_await sweeps_.hear_children();
  for (const std::size_t child : sweeps_.children()) {
    if (const auto answer = sweeps_.answer_of(child); !answer || !node_->add(child, *answer)) {
      co_return;
    }
  }
  if (policy_) {
    command_.order = policy_->next(node_->answer().report);
    on_trial_ ? end_trial() : watch_convergence();
  } else {
    co_await sweeps_.ask_parent(node_->answer());
    command_ = sweeps_.command().value_or(Sweeps::Command());
  }
}

/// After a search the plans are good already, and a solve that fails is no news.
void Joint::watch_convergence() {
  const Order& order = command_.order;
  const bool ended = order.kind == Order::Kind::commit || order.kind == Order::Kind::abandon;
  if (ended && !search_ && !exploring_ && std::exchange(failing_, !order.converged) != !order.converged) {
    agent_.warn(failing_ ? "the joint solve does not converge, so the plans may be poor; look for a jump or "
                           "a pole in the model"
                         : "the joint solve converges again");
  }
}

}  // namespace dempc::agent
