#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "model/elimination_tree.hpp"
#include "solver/joint/block_vectors.hpp"
#include "solver/joint/front.hpp"
#include "solver/joint/subproblem.hpp"
#include "solver/joint/subproblem_scales.hpp"
#include "solver/joint/total_subproblem.hpp"

namespace dempc::solver::joint {

/// What an agent brings to a step. Plans and scales are of its own variables.
struct SolveInput {
  const model::Situation* situation = nullptr;
  const model::Plan* committed = nullptr;
  const model::Plan* start = nullptr;  ///< null: the committed plan
  bool again = false;                  ///< the step has had a solve already
  const Scales* scales = nullptr;
  const model::Plan* offsets = nullptr;  ///< of its shares: see agent::Shares
};

/// What goes up the tree. The spans are valid until the next call of the node.
struct Answer {
  Report report;
  std::span<const double> values;
  std::span<const double> matrix;  ///< the entries of a SchurComplement; while trading, the offers
};

/// All the numerical work of one agent in a joint solve. The *group* is the part of the tree that answered
/// the *setup sweep*, the first one up the tree, which gathers who is there and where they start. A step
/// goes:
///
///   node.set_up(input);  node.add(child, its answer) for each;  then node.answer() goes up
///   for each order:
///     node.take(order, values);  node.values_for(child) go down;  node.obey();
///     node.add(child, its answer) for each;  then node.answer() goes up
///
/// Children are numbered as in TreeNode::children.
class Node {
 public:
  Node(const model::Scenario& scenario, std::shared_ptr<const model::Topology> topology, model::AgentId id,
       const std::shared_ptr<const model::LocalModel>& local);

  [[nodiscard]] bool may_have_basins() const { return subproblem_.model().may_have_basins(); }

  void set_up(const SolveInput& input);
  /// After the setup sweep, if the node has no parent or has not heard it: it is the root of its group.
  void lead();
  /// False, with nothing changed, if the answer has the wrong size.
  bool add(std::size_t child, const Answer& answer);
  Answer answer();

  /// `values` come from the parent, and are empty at the root. False if there are too few or too many.
  bool take(const Order& order, std::span<const double> values);
  /// Valid until the next call.
  std::span<const double> values_for(std::size_t child);
  void obey();

  /// After the order `open`: whether the group has every agent among which the total is split. `own_total`
  /// is an index into the agent's own totals.
  [[nodiscard]] bool has_all_members(std::size_t own_total) const;

  /// After `prepare` or `commit`: the agent's plan, and the new offsets of its shares.
  void write_plan(model::Plan& plan) const;
  void write_offsets(model::Plan& offsets) const;
  /// The offsets that it would have if its group had the totals to itself.
  void write_offsets_alone(model::Plan& offsets) const;
  [[nodiscard]] bool breaks_own_limits() const {
    return !order_.keep_old && violation_ > feasibility_tolerance;
  }
  /// Then also: by how much the plans break each total that is eliminated here, if they do.
  [[nodiscard]] std::map<std::size_t, double> overruns() const;
  /// Those of the last solve: of the agent's own variables, then of its imports.
  [[nodiscard]] const Scales& scales() const { return subproblem_.task.scales; }
  /// And their marginal prices, by total, if the solve gave any.
  [[nodiscard]] const std::map<std::size_t, double>& prices() const { return prices_; }

 private:
  /// A Schur complement that the front adds up.
  struct Source {
    std::vector<std::size_t> blocks;
    std::vector<std::size_t> places;
  };

  // In node_opening.cpp.
  void with_imports(const model::Plan& own, const model::Situation& situation, model::Plan& plan) const;
  [[nodiscard]] bool has_travelled(const SolveInput& input) const;
  void arrange();
  void open();
  [[nodiscard]] std::size_t split_among(std::size_t block) const;
  [[nodiscard]] bool is_complete(std::size_t block) const;
  [[nodiscard]] BlockVectors make_vectors(std::size_t of_variable, std::size_t of_total) const;

  [[nodiscard]] bool wants_schur_complement() const;
  [[nodiscard]] std::span<const std::size_t> own_totals() const;
  [[nodiscard]] std::span<const double> agreed_sum(std::size_t block);
  [[nodiscard]] BlockVectors* upward_vectors();
  [[nodiscard]] BlockVectors* downward_vectors();
  void condense();
  void solve();
  void finish();
  void remember();
  void close_totals();

  const model::Scenario* scenario_;
  std::shared_ptr<const model::Topology> topology_;
  const model::EliminationTree* tree_;
  const model::TreeNode* place_;
  model::AgentId id_;
  std::size_t stages_;
  std::vector<std::size_t> blocks_;  ///< all of the node's, ascending
  Subproblem subproblem_;
  CostScales cost_scales_;
  std::map<std::size_t, TotalSubproblem> total_subproblems_;  ///< by block, once each has been needed

  // What depends on whether the node is a root.
  bool is_root_ = false;
  std::span<const std::size_t> eliminated_;
  std::span<const std::size_t> kept_;
  Source own_;
  std::vector<Source> children_;
  Front front_;

  // Of the present step.
  std::vector<std::size_t> held_;  ///< see Front::hold
  std::vector<std::pair<TotalSubproblem*, Source>> eliminated_totals_;
  model::Plan old_;
  bool travelling_ = true;  ///< the group's stationary points were, in the last step
  double cost_at_hand_ = 0;
  std::optional<double> usual_cost_at_hand_;  ///< at the first finish, before any scales were fitted
  double violation_ = 0;                      ///< of the agent's own new plan
  std::map<std::size_t, double> prices_;
  bool again_ = false;
  bool stepped_ = false;  ///< otherwise the plans are only checked, and there are no multipliers
  bool setting_up_ = true;
  Order order_;  ///< the last, after the setup sweep
  Report report_;
  BlockVectors summaries_;
  BlockVectors sums_;        ///< of the totals; while condensing, less the values of the totals' subproblems
  BlockVectors final_sums_;  ///< the same at a finish, each followed by its squared scale
  BlockVectors additions_;   ///< see TotalSubproblem::share_out
  std::vector<double> values_;
};

}  // namespace dempc::solver::joint
