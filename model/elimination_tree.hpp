#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/scenario.hpp"

namespace dempc::model {

/// What several agents' problems have in common, with a value at each stage: one agent's variable that others
/// read, or the price of a total.
struct SharedBlock {
  std::optional<AgentId> owner;  ///< none for a total
  std::size_t index = 0;         ///< of the owner's variable, or of the total
};

/// An agent's place in the tree. The lists of blocks hold their numbers.
struct TreeNode {
  std::optional<AgentId> parent;
  std::vector<AgentId> children;
  std::uint32_t height = 0;     ///< above that of each child
  std::size_t tree_size = 1;    ///< the agents in its whole tree
  bool tree_has_pairs = false;  ///< constraints between agents

  std::vector<std::size_t> imports;  ///< the others' variables that its problem reads, ascending
  std::vector<std::size_t> exports;  ///< its own that others read, ascending
  /// The rows of its table. The first `eliminated` concern only its subtree, and the others go on to its
  /// parent. Each part ascends.
  std::vector<std::size_t> blocks;
  std::size_t eliminated = 0;
};

/// The order in which `joint` adds and eliminates the agents' tables: a balanced binary tree for each set of
/// agents that are coupled. Halves are chosen to have few links between them, which keeps the tables small.
struct EliminationTree {
  std::vector<SharedBlock> blocks;      ///< the variables, then all totals in their order
  std::vector<TreeNode> nodes;          ///< by agent
  std::size_t first_total = 0;          ///< among the blocks
  bool has_pairs_under_totals = false;  ///< some tree has both constraints between agents and a hard total
};

/// A constraint between two agents counts as the first one's, which so imports from the second.
EliminationTree build_elimination_tree(const Scenario& scenario, const Topology& topology);

}  // namespace dempc::model
