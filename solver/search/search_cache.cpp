#include "solver/search/search_cache.hpp"

#include <algorithm>
#include <cmath>

namespace dempc::solver {
namespace {

/// Of a variable's scale: above the solver's noise, and below what the cost's tolerance can tell. No tuning
/// of it is on record.
constexpr double negligible = 1e-7;

bool same_stages(const model::Plan& left, const model::Plan& right, std::span<const double> scales,
                 std::size_t first, std::size_t last) {
  for (std::size_t variable = 0; variable < scales.size(); ++variable) {
    for (std::size_t stage = first; stage <= last; ++stage) {
      if (!(std::abs(left(variable, stage) - right(variable, stage)) <= negligible * scales[variable])) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace

bool same_state(const model::Plan& left, const model::Plan& right, std::span<const double> scales,
                std::size_t states) {
  return same_stages(left, right, scales.first(states), 0, 0);
}

/// Calls `visit(values, timed)` with each given over its stages.
template <class Visit>
void SearchCache::for_each_given(const ExactModel& exact, Visit visit) const {
  const CompiledModel& model = exact.model();
  thread_local std::vector<double> values;
  const auto of_function = [&](const Function& function, Stages stages) {
    values.resize(std::max(values.size(), function.timed.size() * stages.count));
    exact.evaluate(function.givens, stages, values.data());
    for (std::size_t given = 0; given < function.timed.size(); ++given) {
      visit(std::span<const double>(values).subspan(given * stages.count, stages.count),
            function.timed[given]);
    }
  };
  const auto of_lifted = [&](const LiftedFunction& lifted, model::Span span) {
    of_function(lifted.function, stages_of(span, model.horizon));
    of_function(lifted.hinges.function, stages_of(span, model.horizon));
  };
  if (goal_ != Goal::stationary) {
    of_lifted(model.path_cost, model::Span::path);
  }
  if (end_may_differ()) {
    of_lifted(model.end_cost, model::Span::end);
  }
  of_lifted(model.dynamics, model::Span::all);
  exact.for_each_party([&](std::size_t party) {
    for (const ConstraintSet& set : model.constraints[party].sets) {
      if (party == 0 || dependence_.on_couplings) {
        of_function(set.function, stages_of(set.span, model.horizon));
      }
    }
  });
  if (model.bounds_vary) {
    visit(exact.bounds(), true);
  }
}

void SearchCache::keep(const ExactModel& exact, const model::Plan& present, const model::Plan& best,
                       Dependence dependence) {
  if (&best != &present) {
    wait_ = 1;
  } else if (wait_ == 0 || expired(exact)) {
    wait_ = (2 * wait_) + 1;
  }
  wait_ = std::min(wait_, dependence.patience);
  dependence_ = dependence;
  time_ = exact.time();
  before_ = present;
  best_ = best;
  givens_.clear();
  for_each_given(exact, [this](std::span<const double> values, bool) {
    givens_.insert(givens_.end(), values.begin(), values.end());
  });
}

bool SearchCache::expired(const ExactModel& exact) const {
  return wait_ > 0 &&
         exact.time() - time_ > (static_cast<double>(wait_) - 0.5) * exact.model().source->sample_time;
}

bool SearchCache::same_givens(const ExactModel& exact, double tolerance) const {
  std::span<const double> kept = givens_;
  bool same = true;
  for_each_given(exact, [&](std::span<const double> values, bool timed) {
    const auto alike = [allowed = timed ? 0 : tolerance](double left, double right) {
      return left == right || std::abs(left - right) <= allowed;
    };
    same =
        same && values.size() <= kept.size() && std::ranges::equal(values, kept.first(values.size()), alike);
    kept = same ? kept.subspan(values.size()) : kept;
  });
  return same && kept.empty();
}

bool SearchCache::same_plan(const model::Plan& left, const model::Plan& right,
                            std::span<const double> scales) const {
  return same_stages(left, right, scales, goal_ == Goal::stationary ? left.horizon() : 0, left.horizon());
}

SearchCache::Recall SearchCache::recall(const ExactModel& exact, const model::Plan& present,
                                        std::span<const double> scales) const {
  if (best_.empty() || expired(exact)) {
    return Recall::nothing;
  }
  const bool stayed = same_state(present, before_, scales, exact.model().states);
  Recall found = Recall::nothing;
  if ((stayed || !dependence_.on_state) && same_plan(present, best_, scales)) {
    found = Recall::settled;
  } else if (stayed && same_plan(present, before_, scales)) {
    found = Recall::rejected;
  }
  return found != Recall::nothing && same_givens(exact, negligible * std::ranges::min(scales))
             ? found
             : Recall::nothing;
}

}  // namespace dempc::solver
