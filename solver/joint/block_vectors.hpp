#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/elimination_tree.hpp"

namespace dempc::solver::joint {

/// A vector for each block (a shared variable or a total) of a node. Going up the tree they are added; going
/// down they are copied. On the way they lie one after another, by ascending block.
class BlockVectors {
 public:
  /// `blocks` ascend. Each variable's vector has `of_variable` numbers, and each total's `of_total`.
  BlockVectors(const model::EliminationTree& tree, std::vector<std::size_t> blocks, std::size_t of_variable,
               std::size_t of_total);

  [[nodiscard]] std::span<double> operator[](std::size_t block) {
    return std::span(numbers_).subspan(first_of(block), size_of(block));
  }
  [[nodiscard]] std::span<const double> operator[](std::size_t block) const {
    return std::span(numbers_).subspan(first_of(block), size_of(block));
  }
  /// How many numbers these blocks have together.
  [[nodiscard]] std::size_t count(std::span<const std::size_t> blocks) const;

  void clear();
  void add(std::span<const std::size_t> blocks, std::span<const double> numbers);
  void set(std::span<const std::size_t> blocks, std::span<const double> numbers);
  void write(std::span<const std::size_t> blocks, std::vector<double>& numbers) const;

 private:
  [[nodiscard]] std::size_t size_of(std::size_t block) const {
    return block < first_total_ ? of_variable_ : of_total_;
  }
  [[nodiscard]] std::size_t first_of(std::size_t block) const;

  std::size_t first_total_;
  std::size_t of_variable_;
  std::size_t of_total_;
  std::vector<std::size_t> blocks_;
  std::vector<std::size_t> firsts_;  ///< of each block's numbers
  std::vector<double> numbers_;
};

}  // namespace dempc::solver::joint
