#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/expression/formula.hpp"
#include "model/expression/graph.hpp"

namespace dempc::solver {

/// Which way the sum of `signs` times `roots` can go when a part of them grows. The answers are conditions,
/// since they can hang on the sign of something that the agent cannot move. In doubt, both hold.
///
///   // cost = price * max(0, u)
///   influence.raises(corner);  // 0 < price
///   influence.lowers(corner);  // price < 0
class Influence {
 public:
  /// The first `variables` slots are the unknowns.
  Influence(model::Graph& graph, std::span<const model::NodeId> roots, std::span<const int> signs,
            std::size_t variables);

  [[nodiscard]] model::Formula raises(model::NodeId id) const { return {*graph_, raises_[id]}; }
  [[nodiscard]] model::Formula lowers(model::NodeId id) const { return {*graph_, lowers_[id]}; }
  /// Whether a node depends on an unknown.
  [[nodiscard]] bool varies(model::NodeId id) const { return varies_[id]; }
  /// Whether its form shows that.
  [[nodiscard]] bool never_negative(model::NodeId id) const { return never_negative_[id]; }

 private:
  [[nodiscard]] bool shows_no_negative(const model::Node& node) const;
  void pass(model::NodeId operand, model::Formula raises, model::Formula lowers);
  void pass_through(model::NodeId id);
  void pass_through_factor(model::NodeId id, model::NodeId operand, model::NodeId factor);

  model::Graph* graph_;
  std::vector<bool> varies_;
  std::vector<bool> never_negative_;
  std::vector<model::NodeId> raises_;
  std::vector<model::NodeId> lowers_;
};

}  // namespace dempc::solver
