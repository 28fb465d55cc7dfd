#include <algorithm>
#include <cmath>

#include "model/derived_models.hpp"
#include "solver/joint/node.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver::joint {
namespace {

/// Above that of a total. No tuning of either is on record.
constexpr double highest_penalty_weight_of_agent = 1e7;

std::vector<std::size_t> sorted(std::vector<std::size_t> blocks) {
  std::ranges::sort(blocks);
  return blocks;
}

Subproblem subproblem_for(const model::Scenario& scenario, const model::Topology& topology, model::AgentId id,
                          const std::shared_ptr<const model::LocalModel>& local) {
  const model::TreeNode& node = topology.tree->nodes[id];
  std::vector<std::size_t> exports(node.exports.size());
  std::ranges::transform(node.exports, exports.begin(),
                         [&](std::size_t block) { return topology.tree->blocks[block].index; });
  // With no links, the agent's own model is its part of the fleet's, and is compiled already.
  const bool linked = !node.imports.empty() || !node.exports.empty();
  return {linked ? model::subproblem_model(scenario, topology, id, *local) : local, std::move(exports),
          scenario.horizon + 1, scenario.solver, highest_penalty_weight_of_agent};
}

}  // namespace

Node::Node(const model::Scenario& scenario, std::shared_ptr<const model::Topology> topology,
           model::AgentId id, const std::shared_ptr<const model::LocalModel>& local)
    : scenario_(&scenario),
      topology_(std::move(topology)),
      tree_(topology_->tree.get()),
      place_(&tree_->nodes[id]),
      id_(id),
      stages_(scenario.horizon + 1),
      blocks_(sorted(place_->blocks)),
      subproblem_(subproblem_for(scenario, *topology_, id, local)),
      summaries_(make_vectors(VariableSummary::size(stages_), TotalSummary::size(stages_))),
      sums_(make_vectors(0, stages_)),
      final_sums_(make_vectors(0, stages_ + 1)),
      additions_(make_vectors(0, 2 * stages_)) {
  own_.blocks = place_->imports;
  own_.blocks.insert(own_.blocks.end(), place_->exports.begin(), place_->exports.end());
  for (const std::size_t total : scenario.agents[id].totals) {
    own_.blocks.push_back(tree_->first_total + total);
  }
  for (const model::AgentId child : place_->children) {
    const model::TreeNode& node = tree_->nodes[child];
    const auto kept = std::span(node.blocks).subspan(node.eliminated);
    children_.push_back({.blocks = {kept.begin(), kept.end()}, .places = {}});
  }
}

BlockVectors Node::make_vectors(std::size_t of_variable, std::size_t of_total) const {
  return {*tree_, blocks_, of_variable, of_total};
}

/// The number of agents that have a share of the block's total in this step.
std::size_t Node::split_among(std::size_t block) const {
  return topology_->shareholders(block - tree_->first_total);
}

bool Node::is_complete(std::size_t block) const {
  return TotalSummary{summaries_[block]}.members() == static_cast<double>(split_among(block));
}

bool Node::has_all_members(std::size_t own_total) const {
  return is_complete(own_totals()[own_total]);
}

/// The imports are as the agent last heard them.
void Node::with_imports(const model::Plan& own, const model::Situation& situation, model::Plan& plan) const {
  if (plan.empty()) {
    plan = model::Plan(subproblem_.model().variables, own.horizon());
  }
  auto next = std::ranges::copy(own.values(), plan.values().begin()).out;
  for (const std::size_t block : place_->imports) {
    const auto& [owner, variable] = tree_->blocks[block];
    const std::size_t party = (*topology_)[id_].party_of(owner.value_or(id_));
    next = std::copy_n(&(*situation.parties[party].plan)(variable, 0), stages_, next);
  }
}

/// Since the last setup sweep.
bool Node::has_travelled(const SolveInput& input) const {
  for (std::size_t variable = 0; variable < input.committed->variables() && !old_.empty(); ++variable) {
    const double moved = input.committed->stationary_point(variable) - old_.stationary_point(variable);
    if (std::abs(moved) > noticeable_move * input.scales->variables[variable]) {
      return true;
    }
  }
  return old_.empty();
}

void Node::set_up(const SolveInput& input) {
  const bool travelled = has_travelled(input);
  subproblem_.task.payback = joint_payback(*scenario_, travelling_);
  setting_up_ = true;
  stepped_ = false;
  usual_cost_at_hand_.reset();
  again_ = input.again;
  if (!again_) {
    prices_.clear();
  }
  order_ = {};
  is_root_ = false;
  kept_ = std::span(place_->blocks).subspan(place_->eliminated);
  Subproblem::Task& task = subproblem_.task;
  task.situation = {.times = input.situation->times,
                    .parties = input.situation->parties,
                    .fences = input.situation->fences};
  for (model::Assumption& party : task.situation.parties) {
    party = {.signals = party.signals};
  }
  with_imports(*input.committed, *input.situation, old_);
  with_imports(input.start != nullptr ? *input.start : *input.committed, *input.situation, task.start);
  task.scales = *input.scales;
  task.scales.variables.resize(task.start.variables(), 1);
  task.scales.constraints.resize(subproblem_.model().source->constraints.size(), 0);

  subproblem_.recall_scales();
  report_ = subproblem_.evaluate(old_);
  task.situation.pinned = &task.start;
  report_.members = 1;
  const model::AgentSpec& spec = scenario_->agents[id_];
  report_.set(Report::pinned, !spec.values.empty());
  report_.set(Report::movable, spec.values.empty() || !(*topology_)[id_].drivers.empty() ||
                                   std::ranges::any_of(spec.values, &std::vector<double>::empty));
  report_.set(Report::travelling, travelled);
  report_.set(Report::elsewhere, input.start != nullptr);
  report_.cost_scale = cost_at_hand_;
  report_.set(Report::cold, !subproblem_.is_warm());
  summaries_.clear();
  for (const std::size_t block : place_->exports) {
    const VariableSummary summary{summaries_[block]};
    summary.scale() = task.scales.variables[tree_->blocks[block].index];
    std::copy_n(&task.start(tree_->blocks[block].index, 0), stages_, summary.start().begin());
  }
  const std::vector<double> scales = scales_of_sums(subproblem_, task.scales);
  for (std::size_t sum = 0; sum < scales.size(); ++sum) {
    const std::size_t block = own_totals()[sum];
    const WritableTotalSummary summary{summaries_[block]};
    summary.members() = 1;
    summary.squared_scale() = scales[sum] * scales[sum];
    std::ranges::copy(subproblem_.sums(task.start).subspan(sum * stages_, stages_), summary.start().begin());
    std::ranges::copy(subproblem_.sums(old_).subspan(sum * stages_, stages_), summary.old().begin());
    std::copy_n(&(*input.offsets)(2 * sum, 0), 2 * stages_, summary.offsets().begin());
    report_.set(Report::shares, scenario_->totals[block - tree_->first_total].is_hard());
  }
}

void Node::lead() {
  is_root_ = true;
}

/// A root eliminates all its blocks, also those that it would otherwise pass on.
void Node::arrange() {
  eliminated_ = is_root_ ? std::span(blocks_) : std::span(place_->blocks).first(place_->eliminated);
  kept_ = std::span(place_->blocks).subspan(eliminated_.size());
  front_.arrange(*tree_, eliminated_, kept_, stages_);
  own_.places = front_.places_of(own_.blocks);
  for (Source& child : children_) {
    child.places = front_.places_of(child.blocks);
  }
}

/// The summaries are now those of the whole group.
void Node::open() {
  Subproblem::Task& task = subproblem_.task;
  task.held.clear();
  for (const std::size_t block : place_->imports) {
    const std::size_t variable = subproblem_.model().first_import() + task.held.size();
    const VariableSummary summary{summaries_[block]};
    task.held.push_back(!(summary.scale() > 0));
    if (!task.held.back()) {
      task.scales.variables[variable] = summary.scale();
      task.scales.cornered = subproblem_.model().cornered[variable]
                                 ? std::min(task.scales.cornered, summary.scale())
                                 : task.scales.cornered;
      std::ranges::copy(summary.start(), &task.start(variable, 0));
    }
  }
  cost_scales_.complete(subproblem_);

  held_.clear();
  eliminated_totals_.clear();
  for (const std::size_t block : eliminated_) {
    if (!(summaries_[block].front() > 0)) {
      held_.push_back(block);
    } else if (block >= tree_->first_total) {
      if (is_complete(block)) {
        // With all members here, what a broken-off agreement left unused is free again.
        std::ranges::fill(WritableTotalSummary{summaries_[block]}.offsets(), 0.0);
      }
      TotalSubproblem& total =
          total_subproblems_.try_emplace(block, *scenario_, block - tree_->first_total).first->second;
      total.open(task.situation.times.front(), {summaries_[block]}, split_among(block),
                 split_among(block) > topology_->members[block - tree_->first_total]);
      eliminated_totals_.emplace_back(&total,
                                      Source{.blocks = {block}, .places = front_.places_of({&block, 1})});
    }
  }
}

}  // namespace dempc::solver::joint
