#include "solver/joint/block_vectors.hpp"

#include <algorithm>
#include <utility>

namespace dempc::solver::joint {

BlockVectors::BlockVectors(const model::EliminationTree& tree, std::vector<std::size_t> blocks,
                           std::size_t of_variable, std::size_t of_total)
    : first_total_(tree.first_total),
      of_variable_(of_variable),
      of_total_(of_total),
      blocks_(std::move(blocks)) {
  for (const std::size_t block : blocks_) {
    firsts_.push_back(numbers_.size());
    numbers_.resize(numbers_.size() + size_of(block));
  }
}

std::size_t BlockVectors::first_of(std::size_t block) const {
  return firsts_[static_cast<std::size_t>(std::ranges::lower_bound(blocks_, block) - blocks_.begin())];
}

std::size_t BlockVectors::count(std::span<const std::size_t> blocks) const {
  std::size_t count = 0;
  for (const std::size_t block : blocks) {
    count += size_of(block);
  }
  return count;
}

void BlockVectors::clear() {
  std::ranges::fill(numbers_, 0.0);
}

void BlockVectors::add(std::span<const std::size_t> blocks, std::span<const double> numbers) {
  const double* next = numbers.data();
  for (const std::size_t block : blocks) {
    for (double& number : (*this)[block]) {
      number += *next++;
    }
  }
}

void BlockVectors::set(std::span<const std::size_t> blocks, std::span<const double> numbers) {
  for (const std::size_t block : blocks) {
    std::ranges::copy(numbers.first(size_of(block)), (*this)[block].begin());
    numbers = numbers.subspan(size_of(block));
  }
}

void BlockVectors::write(std::span<const std::size_t> blocks, std::vector<double>& numbers) const {
  numbers.clear();
  for (const std::size_t block : blocks) {
    const std::span<const double> list = (*this)[block];
    numbers.insert(numbers.end(), list.begin(), list.end());
  }
}

}  // namespace dempc::solver::joint
