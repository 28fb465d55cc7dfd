#include "model/elimination_tree.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "model/fleet/bisection.hpp"
#include "model/fleet/equations.hpp"

namespace dempc::model {
namespace {

using Variable = std::pair<AgentId, std::size_t>;

class TreeBuilder {
 public:
  TreeBuilder(const Scenario& scenario, const Topology& topology)
      : scenario_(&scenario),
        topology_(&topology),
        graph_(scenario.agents.size()),
        has_pairs_(graph_.size()),
        bisection_(graph_) {
    tree_.nodes.resize(graph_.size());
  }

  EliminationTree build() && {
    find_blocks();
    std::vector<bool> placed(graph_.size(), true);
    for (const AgentLinks& links : topology_->agents) {
      placed[links.agent] = false;
    }
    std::vector<bool> totals_placed(scenario_->totals.size());
    for (AgentId agent = 0; agent < graph_.size(); ++agent) {
      if (!placed[agent]) {
        std::vector<AgentId> coupled = coupled_with(agent, placed, totals_placed);
        grow(coupled);
        describe_tree(coupled);
      }
    }
    return std::move(tree_);
  }

 private:
  std::set<Variable> imports_of(AgentId agent) {
    const Topology& topology = *topology_;
    std::set<Variable> found;
    const auto add = [&](AgentId owner, const Term& term) {
      for (const std::size_t number : term.slots) {
        const Slot& slot = topology[owner].pattern->symbolic.layout[number];
        if (const AgentId other = topology[owner].parties[slot.party];
            slot.kind == Slot::Kind::variable && other != agent) {
          found.emplace(other, slot.index);
        }
      }
    };
    const Pattern& own = *topology[agent].pattern;
    add(agent, own.cost);
    add(agent, own.end_cost);
    std::ranges::for_each(own.dynamics, [&](const Term& equation) { add(agent, equation); });
    for (const Membership& membership : topology[agent].memberships) {
      const AgentId owner = membership.owner;
      const Pattern& pattern = *topology[owner].pattern;
      for (const std::size_t rule : pattern.roles[membership.party].rules) {
        const Term& excess = pattern.rules[rule].excess;
        const auto not_before = [&](std::size_t holder) { return topology[owner].parties[holder] >= agent; };
        if (excess.holders.size() > 1 && std::ranges::all_of(excess.holders, not_before)) {
          has_pairs_[agent] = true;
          add(owner, excess);
        }
      }
    }
    return found;
  }

  void find_blocks() {
    std::map<Variable, std::vector<AgentId>> readers;
    for (const AgentLinks& links : topology_->agents) {
      const AgentId agent = links.agent;
      for (const Variable& variable : imports_of(agent)) {
        readers[variable].push_back(agent);
        graph_[agent].push_back(variable.first);
        graph_[variable.first].push_back(agent);
      }
    }
    for (const auto& [variable, agents] : readers) {
      tree_.nodes[variable.first].exports.push_back(tree_.blocks.size());
      for (const AgentId reader : agents) {
        tree_.nodes[reader].imports.push_back(tree_.blocks.size());
      }
      tree_.blocks.push_back({.owner = variable.first, .index = variable.second});
      users_.push_back(1 + agents.size());
    }
    tree_.first_total = tree_.blocks.size();
    for (std::size_t total = 0; total < scenario_->totals.size(); ++total) {
      tree_.blocks.push_back({.owner = std::nullopt, .index = total});
      users_.push_back(topology_->members[total]);
    }
    for (std::vector<AgentId>& neighbours : graph_) {
      std::ranges::sort(neighbours);
      neighbours.erase(std::ranges::unique(neighbours).begin(), neighbours.end());
    }
  }

  std::vector<AgentId> coupled_with(AgentId first, std::vector<bool>& placed,
                                    std::vector<bool>& totals_placed) const {
    std::vector<AgentId> found;
    const auto add = [&](AgentId agent) {
      if (!placed[agent]) {
        placed[agent] = true;
        found.push_back(agent);
      }
    };
    add(first);
    for (std::size_t next = 0; next < found.size(); ++next) {  // NOLINT(modernize-loop-convert): it grows
      const AgentId agent = found[next];
      std::ranges::for_each(graph_[agent], add);
      for (const std::size_t total : scenario_->agents[agent].totals) {
        if (!totals_placed[total]) {
          totals_placed[total] = true;
          std::ranges::for_each(scenario_->totals[total].members, add);
        }
      }
    }
    std::ranges::sort(found);
    return found;
  }

  /// A subtree's root, and how many of its agents use each block that others use too.
  struct Subtree {
    AgentId root = 0;
    std::map<std::size_t, std::size_t> open;
  };

  Subtree grow(std::span<AgentId> part) {
    bisection_.order(part);
    const std::size_t middle = part.size() / 2;
    Subtree subtree{.root = part[middle], .open = {}};
    TreeNode& node = tree_.nodes[subtree.root];
    for (const std::span<AgentId> half : {part.first(middle), part.subspan(middle + 1)}) {
      if (half.empty()) {
        continue;
      }
      const Subtree child = grow(half);
      tree_.nodes[child.root].parent = subtree.root;
      node.children.push_back(child.root);
      node.height = std::max(node.height, tree_.nodes[child.root].height + 1);
      for (const auto& [block, users] : child.open) {
        subtree.open[block] += users;
      }
    }
    for (const auto* blocks : {&node.imports, &node.exports}) {
      std::ranges::for_each(*blocks, [&](std::size_t block) { ++subtree.open[block]; });
    }
    for (const std::size_t total : scenario_->agents[subtree.root].totals) {
      ++subtree.open[tree_.first_total + total];
    }
    const auto is_complete = [this](const auto& entry) { return entry.second == users_[entry.first]; };
    for (const bool complete : {true, false}) {
      for (const auto& entry : subtree.open) {
        if (is_complete(entry) == complete) {
          node.blocks.push_back(entry.first);
        }
      }
    }
    node.eliminated = std::erase_if(subtree.open, is_complete);
    return subtree;
  }

  void describe_tree(const std::vector<AgentId>& agents) {
    const bool pairs = std::ranges::any_of(agents, [this](AgentId agent) { return has_pairs_[agent]; });
    const bool hard = std::ranges::any_of(agents, [this](AgentId agent) {
      return std::ranges::any_of(scenario_->agents[agent].totals,
                                 [this](std::size_t total) { return scenario_->totals[total].is_hard(); });
    });
    for (const AgentId agent : agents) {
      tree_.nodes[agent].tree_size = agents.size();
      tree_.nodes[agent].tree_has_pairs = pairs;
    }
    tree_.has_pairs_under_totals = tree_.has_pairs_under_totals || (pairs && hard);
  }

  const Scenario* scenario_;
  const Topology* topology_;
  EliminationTree tree_;
  std::vector<std::vector<AgentId>> graph_;  ///< one imports from the other
  std::vector<bool> has_pairs_;
  Bisection bisection_;
  std::vector<std::size_t> users_;  ///< of each block
};

}  // namespace

EliminationTree build_elimination_tree(const Scenario& scenario, const Topology& topology) {
  return TreeBuilder(scenario, topology).build();
}

}  // namespace dempc::model
