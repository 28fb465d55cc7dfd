#include "solver/backend/lazy_constraints.hpp"

#include <algorithm>

namespace dempc::solver {
namespace {

/// Calls `visit` with each of those parties that the plan touches or runs into.
template <class Visit>
void for_each_in_the_way(const ExactModel& exact, const model::Plan& plan,
                         const std::vector<std::size_t>& parties, Visit visit) {
  // An excess above this counts as contact. No tuning of it is on record.
  constexpr double touching = -1e-4;
  const std::size_t stages = exact.model().stages();
  exact.for_each_party([&](std::size_t party) {
    if (!std::ranges::binary_search(parties, party)) {
      return;
    }
    const model::Tape& excess = exact.model().source->excess_with(party);
    const double* values = exact.evaluate_plan(excess, plan, {.count = stages});
    for (std::size_t i = 0; i < excess.outputs() * stages; ++i) {
      const bool is_clear = values[i] - exact.tolerated(i / stages, i % stages) < touching;
      if (!is_clear) {
        visit(party);
        return;
      }
    }
  });
}

}  // namespace

void LazyConstraints::begin(const ExactModel& exact, const model::Plan& start) {
  const model::LocalModel& source = *exact.model().source;
  if (time_ != exact.time() || matters_.size() != source.parties.size()) {
    time_ = exact.time();
    matters_.assign(source.parties.size(), false);
  }
  left_out_.clear();
  for (std::size_t party = 1; party < matters_.size(); ++party) {
    if (!matters_[party]) {
      left_out_.push_back(party);
    }
  }
  // A random start may lie across a peer that no answer comes near.
  for_each_in_the_way(exact, start, std::vector(left_out_),
                      [this](std::size_t party) { std::erase(left_out_, party); });
}

bool LazyConstraints::add_violated(const ExactModel& exact, const model::Plan& answer) {
  const std::vector<std::size_t> before = left_out_;
  for_each_in_the_way(exact, answer, before, [this](std::size_t party) {
    matters_[party] = true;
    std::erase(left_out_, party);
  });
  return left_out_ != before;
}

}  // namespace dempc::solver
