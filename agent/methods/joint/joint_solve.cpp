#include "agent/methods/joint/joint_solve.hpp"

#include <algorithm>
#include <utility>

namespace dempc::agent {

using solver::joint::Order;
using solver::joint::Report;

/// Measuring them costs as much as an iteration, and Newton's method needs them only roughly.
constexpr std::uint64_t steps_between_scales = 8;

void JointSolve::follow_tree() {
  model_.reset();
  sweeps_.follow_tree();
}

Task JointSolve::run(Purpose purpose, std::optional<Agreement>& agreement) {
  purpose_ = purpose;
  busy_ = {};
  co_await form_groups();
  while (carry_out_order()) {
    if (command_.order.kind == Order::Kind::prepare || command_.order.kind == Order::Kind::commit) {
      agreement = read_agreement();
      break;
    }
    co_await find_next_order();
  }
  if (!agreement || !awaits_commit()) {
    note_outcome(agreement.has_value());
  }
}

Task JointSolve::await_commit(Preparation preparation, std::optional<Agreement>& agreement) {
  const std::span<const double> times = agent_.view.times();
  command_ = {};
  if (agreement && preparation != Preparation::failed) {
    Report own;
    own.set(Report::outside_share, preparation == Preparation::outside_share);
    own.unbacked_stages =
        static_cast<double>(agreement->shares.unbacked_stages(agent_.iteration.now().step, times));
    co_await find_next_order(own);
  }
  const Order& order = command_.order;
  if (!carry_out_order() || order.kind != Order::Kind::commit) {
    agreement.reset();
  }
  if (agreement) {
    agreement->prices = node_->prices();
    agreement->shares_are_void = order.shares_are_void;
  }
  if (agreement && order.unbacked_stages >= 1) {
    // The present shares do not count on a leaver there. Under an update's limits, an equal split does not.
    const model::Plan no_offsets(2 * agent_.view.local_model()->sums.size(), times.size() - 1);
    const auto stages =
        static_cast<std::size_t>(std::min(order.unbacked_stages, static_cast<double>(times.size())));
    agreement->shares.narrow(
        purpose_ == Purpose::trial ? shares_among_members(no_offsets) : agent_.gate.shares(),
        times.size() - stages);
  }
  note_outcome(agreement.has_value());
}

/// Based on an equal split among the members that are there, as if nothing were reserved.
Shares JointSolve::shares_among_members(const model::Plan& offsets) const {
  return agent_.gate.shares().with_offsets(offsets, std::vector(offsets.variables() / 2, true),
                                           *agent_.view.topology(), agent_.view.times());
}

void JointSolve::note_outcome(bool has_agreed) {
  if (!has_agreed && purpose_ == Purpose::explore) {
    return;  // there was nowhere else to start, or nothing better there
  }
  if (!has_agreed || !command_.order.converged || command_.order.refits) {
    scales_due_ = 0;
  }
  if (has_agreed && command_.order.refits) {
    model::Plan plan = agent_.view.self().committed;
    node_->write_plan(plan);
    agent_.problem.adopt_scales(plan, node_->scales());
  }
  if (has_agreed && !policy_ && purpose_ != Purpose::trial) {
    agent_.iteration.note_convergence(true);  // the root speaks for all
  }
  const solver::Outcome outcome = !has_agreed               ? solver::Outcome::failed
                                  : command_.order.keep_old ? solver::Outcome::no_better
                                                            : solver::Outcome::solved;
  agent_.iteration.note_solves(outcome,
                               {.solve_us = {std::chrono::duration<float, std::micro>(busy_).count()}});
}

/// The setup sweep. An agent that does not hear its parent leads its own subtree.
Task JointSolve::form_groups() {
  const NeighbourhoodView& view = agent_.view;
  const std::uint64_t step = agent_.iteration.now().step;
  if (model_ != view.local_model()) {
    model_ = view.local_model();
    scales_due_ = 0;
    node_ = std::make_unique<solver::joint::Node>(view.scenario(), view.topology(), view.self().id, model_);
  }
  std::optional<model::Plan> start =
      purpose_ == Purpose::explore && node_->may_have_basins() ? agent_.problem.best_alone() : std::nullopt;
  if (step >= scales_due_) {
    agent_.problem.scales();
    scales_due_ = step + (purpose_ == Purpose::polish ? 1 : steps_between_scales);
  }
  scales_ = agent_.problem.last_scales();  // by which the agent will judge its plan
  const model::Plan offsets = agent_.gate.shares().offsets(*view.topology(), view.times());
  if (trades()) {
    co_await trading_.trade(scales_, offsets);
    start = trading_.plan();
  }
  node_->set_up({.situation = &view.situation(),
                 .committed = &view.self().committed,
                 .start = start ? &*start : nullptr,
                 .again = purpose_ == Purpose::explore,
                 .scales = &scales_,
                 .offsets = &offsets});
  sweeps_.begin(trades() ? Trading::most_sweeps : 0);
  co_await sweeps_.hear_children();
  sweeps_.keep_children([this](std::size_t child) {
    const auto answer = sweeps_.answer_of(child);
    return answer && node_->add(child, *answer);
  });
  const solver::joint::Answer setup = node_->answer();
  policy_.reset();
  if (sweeps_.has_parent()) {
    co_await sweeps_.ask_parent(setup);
    if (const auto command = sweeps_.command()) {
      command_ = *command;
      co_return;
    }
  }
  lead(setup.report);
}

void JointSolve::lead(const Report& setup) {
  node_->lead();
  policy_.emplace(agent_.view.scenario().terminal == model::Terminal::rest, judge_);
  const model::TreeNode& place = agent_.view.topology()->tree->nodes[agent_.view.self().id];
  const bool is_whole = setup.members == static_cast<double>(place.tree_size);
  // A constraint between two agents is the first one's, so a group that lacks that one would not see it.
  const bool has_all_constraints = is_whole || !place.tree_has_pairs;
  const bool has_new_start = purpose_ != Purpose::explore || setup.has(Report::elsewhere);
  command_ = {.order = has_all_constraints && has_new_start ? policy_->open(setup, is_whole) : Order(),
              .values = {}};
}

/// Passes the order down and obeys it. False if the solve ends here without an agreement.
bool JointSolve::carry_out_order() {
  if (!sweeps_.may_go_on() || !node_->take(command_.order, command_.values)) {
    return false;
  }
  for (const std::size_t child : sweeps_.children()) {
    sweeps_.tell(child, {.order = command_.order, .values = node_->values_for(child)});
  }
  sweeps_.next();
  if (command_.order.kind == Order::Kind::abandon) {
    return false;
  }
  if (command_.order.kind == Order::Kind::solve) {
    agent_.problem.check_time();
  }
  const auto began = std::chrono::steady_clock::now();
  node_->obey();
  busy_ += std::chrono::steady_clock::now() - began;
  return true;
}

/// Nothing if a number is not finite, which no sound root orders.
std::optional<Agreement> JointSolve::read_agreement() {
  const NeighbourhoodView& view = agent_.view;
  std::vector<bool> is_complete(view.scenario().agents[view.self().id].totals.size());
  for (std::size_t index = 0; index < is_complete.size(); ++index) {
    is_complete[index] = node_->has_all_members(index);
  }
  model::Plan plan = view.self().committed;
  model::Plan offsets(2 * is_complete.size(), plan.horizon());
  node_->write_plan(plan);
  node_->write_offsets(offsets);
  if (!plan.is_finite() || !offsets.is_finite()) {
    return std::nullopt;
  }
  Shares shares = agent_.gate.shares().with_offsets(offsets, is_complete, *view.topology(), view.times());
  if (purpose_ == Purpose::trial && !view.topology()->reserved_shares.empty()) {
    // A removed agent may go on or may stop, so those that stay keep the limits both with and without it.
    node_->write_offsets_alone(offsets);
    shares.narrow(shares_among_members(offsets));
  }
  return Agreement{.plan = std::move(plan),
                   .shares = std::move(shares),
                   .hopeless = command_.order.whole && node_->breaks_own_limits(),
                   .overruns = node_->overruns(),
                   .prices = node_->prices()};
}

Task JointSolve::find_next_order(Report own) {
  command_ = {};
  co_await sweeps_.hear_children();
  for (const std::size_t child : sweeps_.children()) {
    if (const auto answer = sweeps_.answer_of(child); !answer || !node_->add(child, *answer)) {
      co_return;
    }
  }
  solver::joint::Answer subtree = node_->answer();
  subtree.report.add(own);
  if (!policy_) {
    co_await sweeps_.ask_parent(subtree);
    command_ = sweeps_.command().value_or(Sweeps::Command());
    co_return;
  }
  Order& order = command_.order;
  order = policy_->next(subtree.report);
  order.shares_are_void = subtree.report.has(Report::outside_share);
  order.unbacked_stages = subtree.report.unbacked_stages;
  const bool is_last = order.kind >= Order::Kind::prepare;
  if (purpose_ == Purpose::trial && is_last && !(order.whole && policy_->found_feasible())) {
    order = {};
  }
  const bool first_plans_stand =
      purpose_ == Purpose::explore && (order.keep_old || order.kind == Order::Kind::abandon);
  if (is_last && purpose_ != Purpose::trial && !first_plans_stand) {
    agent_.iteration.note_convergence(order.converged);
  }
}

}  // namespace dempc::agent
