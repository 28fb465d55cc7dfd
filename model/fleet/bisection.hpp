#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace dempc::model {

/// Orders parts of a graph so that few edges join the first half to the second. It tries the present order,
/// and walks by breadth and by depth from a far vertex: between them these suit chains, rings, grids and
/// trees.
class Bisection {
 public:
  /// The graph is symmetric, and must outlive this.
  explicit Bisection(const std::vector<std::vector<std::size_t>>& graph)
      : graph_(&graph), side_(graph.size(), outside) {}

  void order(std::span<std::size_t> part);

 private:
  enum Side : unsigned char { outside, first, second };

  std::vector<std::size_t> walk(std::span<const std::size_t> part, std::size_t from, bool by_depth);
  std::size_t cut(std::span<const std::size_t> ordered);

  const std::vector<std::vector<std::size_t>>* graph_;
  std::vector<Side> side_;  ///< all are outside between calls
};

}  // namespace dempc::model
