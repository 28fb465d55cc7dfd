#include "solver/joint/node.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/totals.hpp"

namespace dempc::solver::joint {
namespace {

using Kind = Order::Kind;

bool all_finite(std::span<const double> values) {
  return std::isfinite(std::reduce(values.begin(), values.end()));
}

}  // namespace

bool Node::wants_schur_complement() const {
  return order_.kind != Kind::solve && order_.kind < Kind::finish;
}

std::span<const std::size_t> Node::own_totals() const {
  return std::span(own_.blocks).last(subproblem_.model().sums.roots);
}

BlockVectors* Node::upward_vectors() {
  if (setting_up_) {
    return &summaries_;
  }
  if (order_.kind == Kind::finish) {
    return &final_sums_;
  }
  return wants_schur_complement() ? &sums_ : nullptr;
}

BlockVectors* Node::downward_vectors() {
  if (order_.kind == Kind::open) {
    return &summaries_;
  }
  return order_.kind == Kind::prepare ? &additions_ : nullptr;
}

bool Node::take(const Order& order, std::span<const double> values) {
  // The first order after the setup sweep is `open`, and no later one is. A solve may be abandoned at any
  // time.
  const bool in_sequence = order.kind == Kind::abandon || (order.kind == Kind::open) == setting_up_;
  setting_up_ = false;
  if (order.kind == Kind::trade || !in_sequence) {
    return false;
  }
  order_ = order;
  if (order.kind == Kind::open) {
    arrange();
  }
  BlockVectors* vectors = downward_vectors();
  const std::size_t steps = order.kind == Kind::solve ? front_.kept_rows() - 1 : 0;
  if (values.size() != (vectors != nullptr ? vectors->count(kept_) : steps)) {
    return false;
  }
  if (vectors != nullptr) {
    vectors->set(kept_, values);
  }
  if (order.kind == Kind::solve) {
    front_.solve(values);
  }
  if (order.kind == Kind::prepare) {
    for (const auto& [total, source] : eliminated_totals_) {
      const std::size_t block = source.blocks.front();
      total->share_out({summaries_[block]}, agreed_sum(block), additions_[block]);
    }
  }
  return true;
}

std::span<const double> Node::values_for(std::size_t child) {
  values_.clear();
  if (const BlockVectors* vectors = downward_vectors()) {
    vectors->write(children_[child].blocks, values_);
  } else if (order_.kind == Kind::solve) {
    front_.read(std::span(children_[child].places).subspan(1), values_);
  }
  if (!all_finite(values_)) {
    std::ranges::fill(values_, 0.0);  // the node's own report will say `undefined`
  }
  return values_;
}

void Node::obey() {
  report_ = {};
  if (order_.kind == Kind::open) {
    open();
  }
  if (wants_schur_complement()) {
    condense();
  } else if (order_.kind == Kind::solve) {
    solve();
  } else if (order_.kind == Kind::finish) {
    finish();
  } else if (order_.kind == Kind::commit) {
    remember();
  }
}

void Node::condense() {
  front_.clear();
  sums_.clear();
  const auto add = [this](Subproblem& subproblem, const Source& source, std::span<const std::size_t> totals) {
    const Report report = subproblem.condense(order_);
    report_.add(report);
    if (!report.has(Report::undefined)) {
      front_.add(subproblem.recursion().schur_complement(), source.places);
      sums_.add(totals, {totals.empty() ? nullptr : subproblem.present_sum(0), totals.size() * stages_});
    }
  };
  add(subproblem_, own_, own_totals());
  for (const auto& [total, source] : eliminated_totals_) {
    add(total->subproblem, source, source.blocks);
  }
  if (order_.kind == Kind::open && cost_at_hand_ == 0) {
    report_.cost_scale = std::max(report_.cost_scale, cost_scales_.spread());
  }
}

void Node::solve() {
  stepped_ = true;
  front_.read(own_.places, values_);
  report_ = subproblem_.solve(order_, values_);
  for (const auto& [total, source] : eliminated_totals_) {
    front_.read(source.places, values_);
    report_.add(total->subproblem.solve(order_, values_));
  }
}

void Node::finish() {
  report_ = subproblem_.finish(order_);
  violation_ = report_.violation;
  for (const auto& [total, source] : eliminated_totals_) {
    report_.cost_scale = std::max(report_.cost_scale, total->subproblem.finish(order_).cost_scale);
  }
  if (!order_.undoes) {
    cost_at_hand_ = std::isfinite(report_.cost_scale) ? report_.cost_scale : 0;
    usual_cost_at_hand_ = usual_cost_at_hand_.value_or(cost_at_hand_);
  }
  final_sums_.clear();
  const std::vector<double> scales = scales_of_sums(subproblem_, subproblem_.fitted);
  const std::span<const double> sums = subproblem_.sums(subproblem_.result());
  for (std::size_t sum = 0; sum < scales.size(); ++sum) {
    const std::span<double> numbers = final_sums_[own_totals()[sum]];
    *std::ranges::copy(sums.subspan(sum * stages_, stages_), numbers.begin()).out = scales[sum] * scales[sum];
  }
}

void Node::remember() {
  travelling_ = order_.travelling;
  if (order_.refits) {
    subproblem_.keep_scales();
  } else {
    cost_at_hand_ = usual_cost_at_hand_.value_or(cost_at_hand_);
  }
  // A second solve that lost to the first leaves the multipliers of the first.
  const bool lost_to_first = again_ && order_.keep_old;
  if (order_.converged && stepped_ && !lost_to_first) {
    subproblem_.remember();
    for (const auto& [total, source] : eliminated_totals_) {
      total->subproblem.remember();
      if (const double price = total->price(); order_.whole && std::isfinite(price)) {
        prices_[source.blocks.front() - tree_->first_total] = price;
      }
    }
  }
}

bool Node::add(std::size_t child, const Answer& answer) {
  const Source& source = children_[child];
  BlockVectors* vectors = upward_vectors();
  const bool usable = !answer.report.has(Report::undefined) && !answer.report.has(Report::indefinite);
  const std::size_t entries =
      wants_schur_complement() && usable ? SchurComplement::entries_for(source.places.size()) : 0;
  if (answer.values.size() != (vectors != nullptr ? vectors->count(source.blocks) : 0) ||
      answer.matrix.size() != entries) {
    return false;
  }
  report_.add(answer.report);
  if (vectors != nullptr) {
    vectors->add(source.blocks, answer.values);
  }
  if (entries > 0) {
    front_.add(answer.matrix, source.places);
  }
  return true;
}

/// Adds what only the sums over all members of a total can tell.
void Node::close_totals() {
  for (const auto& [total, source] : eliminated_totals_) {
    const std::size_t block = source.blocks.front();
    if (order_.kind == Kind::finish) {
      report_.add(total->close({summaries_[block]}, final_sums_[block].first(stages_)));
      total->fit_scales(final_sums_[block].back());
      continue;
    }
    double residual = 0;
    for (const double difference : sums_[block]) {
      residual += std::abs(difference) / total->scale();
    }
    report_.add({.residual = residual, .worst_residual = residual});
  }
}

Answer Node::answer() {
  values_.clear();
  if (const BlockVectors* vectors = upward_vectors()) {
    vectors->write(kept_, values_);
    if (!setting_up_) {
      close_totals();
    }
  }
  if (!all_finite(values_)) {
    report_.set(Report::undefined);
    std::ranges::fill(values_, 0.0);
  }
  report_.keep_finite();
  std::span<const double> schur_complement;
  if (wants_schur_complement() && !report_.has(Report::undefined) && !report_.has(Report::indefinite)) {
    std::ranges::for_each(held_, [this](std::size_t block) { front_.hold(block); });
    report_.set(Report::indefinite, !front_.eliminate() || !all_finite(front_.reduced()));
    if (!report_.has(Report::indefinite)) {
      schur_complement = front_.reduced();
    }
  }
  return {.report = report_, .values = values_, .matrix = schur_complement};
}

std::span<const double> Node::agreed_sum(std::size_t block) {
  return order_.keep_old ? TotalSummary{summaries_[block]}.old() : final_sums_[block].first(stages_);
}

void Node::write_plan(model::Plan& plan) const {
  const model::Plan& agreed = order_.keep_old ? old_ : subproblem_.result();
  std::copy_n(agreed.values().begin(), plan.values().size(), plan.values().begin());
}

void Node::write_offsets(model::Plan& offsets) const {
  const std::span<const double> sums = subproblem_.sums(order_.keep_old ? old_ : subproblem_.result());
  for (std::size_t row = 0; row < offsets.variables(); ++row) {
    const std::size_t block = own_totals()[row / 2];
    const model::Total& total = scenario_->totals[block - tree_->first_total];
    for (std::size_t stage = 0; stage < stages_ && total.is_hard(); ++stage) {
      const double own = model::binds_at(*scenario_, total, stage) ? sums[(row / 2 * stages_) + stage] : 0;
      offsets(row, stage) = own + additions_[block][(row % 2 * stages_) + stage];
    }
  }
}

void Node::write_offsets_alone(model::Plan& offsets) const {
  write_offsets(offsets);
  for (std::size_t row = 0; row < offsets.variables(); ++row) {
    const std::size_t block = own_totals()[row / 2];
    const TotalSummary summary{summaries_[block]};
    for (std::size_t stage = 0; stage < stages_ && !is_complete(block); ++stage) {
      offsets(row, stage) -= summary.offsets()[(row % 2 * stages_) + stage] / summary.members();
    }
  }
}

std::map<std::size_t, double> Node::overruns() const {
  std::map<std::size_t, double> found;
  for (const auto& [total, source] : eliminated_totals_) {
    const std::size_t block = source.blocks.front();
    if (const double overrun = total->overrun(order_.keep_old); overrun > feasibility_tolerance) {
      found[block - tree_->first_total] = overrun;
    }
  }
  return found;
}

}  // namespace dempc::solver::joint
