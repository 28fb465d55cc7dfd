#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/methods/context.hpp"
#include "model/elimination_tree.hpp"
#include "solver/joint/node.hpp"

namespace dempc::agent {

/// An agent's messages along the tree. A *sweep* runs from the leaves to the root and back. Each height has a
/// slot for either way, so all agents send and wait in the order of tags.
class Sweeps {
 public:
  struct Command {
    solver::joint::Order order;
    std::span<const double> values;
    bool last_trade = false;
  };

  explicit Sweeps(MethodContext& agent) : agent_(agent) {}

  /// Takes its place in the tree of the present topology.
  void follow_tree();

  /// Begins with all children. The setup sweep gets that number.
  void begin(std::uint32_t sweep);
  void next() { ++sweep_; }
  /// False once a solve has had far more sweeps than any can need.
  [[nodiscard]] bool may_go_on() const;

  [[nodiscard]] bool has_parent() const { return parent_.has_value(); }
  /// Those that are in the group, by their place in TreeNode::children.
  [[nodiscard]] const std::vector<std::size_t>& children() const { return present_; }
  /// Goes on without the children for which `heard` is false.
  template <class Predicate>
  void keep_children(Predicate heard) {
    std::erase_if(present_, [&](std::size_t child) { return !heard(child); });
  }

  Exchange::Wait hear_children();
  /// After that wait; nothing if the child was silent.
  [[nodiscard]] std::optional<solver::joint::Answer> answer_of(std::size_t child) const;
  /// Sends the answer up, and waits for the order that follows.
  Exchange::Wait ask_parent(const solver::joint::Answer& answer);
  [[nodiscard]] std::optional<Command> command() const;
  void tell(std::size_t child, const Command& command);

 private:
  struct Neighbour {
    std::size_t party = 0;
    std::uint32_t height = 0;
  };

  [[nodiscard]] std::uint32_t up_slot(std::uint32_t height) const;
  [[nodiscard]] std::uint32_t down_slot(std::uint32_t height) const;
  [[nodiscard]] const pb::Message* heard(std::size_t party, std::uint32_t slot) const;

  MethodContext& agent_;
  std::uint32_t height_ = 0;
  std::optional<Neighbour> parent_;
  std::vector<Neighbour> children_;
  std::vector<std::size_t> present_;
  std::uint32_t sweep_ = 0;
  // Kept for their memory.
  pb::Message up_;
  pb::Message down_;
};

}  // namespace dempc::agent
