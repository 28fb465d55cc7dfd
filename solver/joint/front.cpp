#include "solver/joint/front.hpp"

#include <algorithm>

namespace dempc::solver::joint {

void Front::arrange(const model::EliminationTree& tree, std::span<const std::size_t> eliminated,
                    std::span<const std::size_t> kept, std::size_t stages) {
  first_total_ = tree.first_total;
  stages_ = stages;
  kept_.assign(kept.begin(), kept.end());
  eliminated_.assign(eliminated.rbegin(), eliminated.rend());
  const auto totals =
      std::ranges::count_if(eliminated, [this](std::size_t block) { return block >= first_total_; });
  first_price_ = 1 + (kept.size() * stages);
  first_variable_ = first_price_ + (static_cast<std::size_t>(totals) * stages);
  z_.resize(first_price_ + (eliminated.size() * stages));
}

std::size_t Front::row_of(std::size_t block, std::size_t stage) const {
  const std::size_t from_end = stages_ - 1 - stage;
  if (const auto kept = std::ranges::lower_bound(kept_, block); kept != kept_.end() && *kept == block) {
    return 1 + (from_end * kept_.size()) + static_cast<std::size_t>(kept - kept_.begin());
  }
  const auto place = std::ranges::lower_bound(eliminated_, block, std::greater<>()) - eliminated_.begin();
  return first_price_ + (static_cast<std::size_t>(place) * stages_) + from_end;
}

std::vector<std::size_t> Front::places_of(std::span<const std::size_t> blocks) const {
  std::vector<std::size_t> places{0};
  for (std::size_t stage = stages_; stage-- > 0;) {
    for (const std::size_t block : blocks) {
      places.push_back(row_of(block, stage));
    }
  }
  return places;
}

void Front::hold(std::size_t block) {
  for (std::size_t stage = 0; stage < stages_; ++stage) {
    const std::size_t row = row_of(block, stage);
    schur_.row(row)[row] = block < first_total_ ? 1 : -1;
  }
}

/// A price is a maximum, where a variable is a minimum.
bool Front::eliminate() {
  return schur_.eliminate(first_variable_, z_.size(), 1) &&
         schur_.eliminate(first_price_, first_variable_, -1);
}

void Front::solve(std::span<const double> kept) {
  z_.front() = 1;
  std::ranges::copy(kept, z_.begin() + 1);
  schur_.substitute(first_price_, z_);
}

void Front::read(std::span<const std::size_t> places, std::vector<double>& z) const {
  z.resize(places.size());
  std::ranges::transform(places, z.begin(), [this](std::size_t place) { return z_[place]; });
}

}  // namespace dempc::solver::joint
