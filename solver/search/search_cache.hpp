#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "model/plan.hpp"
#include "solver/planner.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// What a search's result depends on, beyond the cost, the dynamics and the agent's own limits.
struct Dependence {
  bool on_state = true;
  bool on_couplings = true;
  bool on_end = false;  ///< a trajectory was free to choose among stationary points
  /// The longest wait, in steps, before new starts are tried though nothing has changed; 0 for never.
  std::size_t patience = 0;
};

/// The last search for one goal, and whether it still stands. It compares the givens of the problem, so a
/// peer's move or the passing of time counts just where the problem reads it.
class SearchCache {
 public:
  enum class Recall : std::uint8_t {
    nothing,
    settled,   ///< the present plan is the best that the search found
    rejected,  ///< the present plan is still the one that the search improved on
  };

  explicit SearchCache(Goal goal) : goal_(goal) {}

  /// `best` is `present` if nothing beat it.
  void keep(const ExactModel& exact, const model::Plan& present, const model::Plan& best,
            Dependence dependence);
  /// Values count as the same within a small part of their `scales`.
  [[nodiscard]] Recall recall(const ExactModel& exact, const model::Plan& present,
                              std::span<const double> scales) const;
  [[nodiscard]] const model::Plan& best() const { return best_; }
  [[nodiscard]] bool end_may_differ() const { return goal_ != Goal::trajectory || dependence_.on_end; }

  /// Whether the wait for new starts is over.
  [[nodiscard]] bool expired(const ExactModel& exact) const;

 private:
  template <class Visit>
  void for_each_given(const ExactModel& exact, Visit visit) const;
  [[nodiscard]] bool same_givens(const ExactModel& exact, double tolerance) const;
  [[nodiscard]] bool same_plan(const model::Plan& left, const model::Plan& right,
                               std::span<const double> scales) const;

  Goal goal_;
  Dependence dependence_;
  std::vector<double> givens_;
  model::Plan before_;
  model::Plan best_;
  double time_ = 0;
  std::size_t wait_ = 0;  ///< steps
};

/// Whether two plans start at the same state, within a small part of `scales`.
bool same_state(const model::Plan& left, const model::Plan& right, std::span<const double> scales,
                std::size_t states);

}  // namespace dempc::solver
