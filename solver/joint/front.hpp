#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/elimination_tree.hpp"
#include "solver/joint/schur_complement.hpp"

namespace dempc::solver::joint {

/// Where a node adds up Schur complements, and eliminates the blocks that nobody outside its subtree uses.
/// Schur complements that come and go have their rows as ParametricRiccati's: by falling stage, then by
/// block.
class Front {
 public:
  /// The Schur complement that goes on has the `kept` blocks. Both lists ascend.
  void arrange(const model::EliminationTree& tree, std::span<const std::size_t> eliminated,
               std::span<const std::size_t> kept, std::size_t stages);
  /// The front's row for each row of a Schur complement of these blocks.
  [[nodiscard]] std::vector<std::size_t> places_of(std::span<const std::size_t> blocks) const;

  void clear() { schur_.reset(z_.size()); }
  void add(std::span<const double> matrix, std::span<const std::size_t> places) {
    schur_.add(matrix, places);
  }
  /// For a block that the front eliminates, and that nobody in the group moves or pays for: its step is 0.
  void hold(std::size_t block);
  /// False unless the problem is convex in the variables.
  bool eliminate();
  [[nodiscard]] std::span<const double> reduced() const { return schur_.first_rows(first_price_); }
  [[nodiscard]] std::size_t kept_rows() const { return first_price_; }

  /// From the steps of the kept blocks, which do not include the leading 1.
  void solve(std::span<const double> kept);
  /// Then: 1, and the steps at those places.
  void read(std::span<const std::size_t> places, std::vector<double>& z) const;

 private:
  [[nodiscard]] std::size_t row_of(std::size_t block, std::size_t stage) const;

  std::size_t first_total_ = 0;
  std::size_t stages_ = 0;
  std::vector<std::size_t> kept_;
  std::vector<std::size_t> eliminated_;  ///< descending, so that prices come before variables
  std::size_t first_price_ = 0;
  std::size_t first_variable_ = 0;
  SchurComplement schur_;
  std::vector<double> z_;
};

}  // namespace dempc::solver::joint
