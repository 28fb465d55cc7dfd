#include "solver/discrete/variations.hpp"

#include <algorithm>
#include <iterator>

#include "model/values.hpp"

namespace dempc::solver::discrete {
namespace {

/// With `other` it trades `length` stages from each of the two; otherwise it sets `input` to `value`.
struct Variation {
  std::size_t stage = 0;
  std::size_t other = 0;
  std::size_t length = 0;
  std::size_t input = 0;
  double value = 0;
};

std::vector<Variation> list_variations(const CompiledModel& model, const model::Plan& plan) {
  // In stages. They bound the number of variations. No tuning of them is on record.
  constexpr std::size_t farthest_trade = 48;
  constexpr std::size_t longest_trade = 3;
  const std::size_t stages = model.stages_with_inputs();
  const auto differ = [&](std::size_t one, std::size_t other) {
    return std::ranges::any_of(model.source->values, [&](const auto& entry) {
      return plan(entry.first, one) != plan(entry.first, other);
    });
  };
  std::vector<Variation> all;
  for (std::size_t stage = 0; stage < stages; ++stage) {
    for (const auto& [input, values] : model.source->values) {
      const auto at = std::ranges::lower_bound(values, plan(input, stage)) - values.begin();
      for (const auto next : {at - 1, at + 1}) {
        if (next >= 0 && next < std::ssize(values)) {
          all.push_back({.stage = stage, .input = input, .value = values[static_cast<std::size_t>(next)]});
        }
      }
    }
    for (std::size_t other = stage + 1; other < std::min(stages, stage + farthest_trade); ++other) {
      for (std::size_t length = 1;
           length <= std::min({longest_trade, other - stage, stages - other}) && differ(stage, other);
           ++length) {
        if (differ(stage + length - 1, other + length - 1)) {
          all.push_back({.stage = stage, .other = other, .length = length});
        }
      }
    }
  }
  return all;
}

}  // namespace

bool snap_to_values(const ExactModel& exact, model::Plan& plan) {
  const CompiledModel& model = exact.model();
  bool changed = false;
  for (const auto& [input, values] : model.source->values) {
    for (std::size_t stage = 0; stage <= model.horizon; ++stage) {
      const double value = stage >= model.stages_with_inputs()
                               ? plan(input, stage - 1)
                               : model::nearest_value(values, plan(input, stage), exact.lower(input, stage),
                                                      exact.upper(input, stage));
      changed = changed || plan(input, stage) != value;
      plan(input, stage) = value;
    }
  }
  return changed;
}

std::vector<model::Plan> variations_of(const ExactModel& exact, const model::Plan& plan, std::size_t most,
                                       model::Random& random) {
  std::vector<Variation> all = list_variations(exact.model(), plan);
  std::vector<model::Plan> plans(std::min(all.size(), most), plan);
  random.shuffle_front(all, plans.size());
  for (std::size_t index = 0; index < plans.size(); ++index) {
    const Variation& variation = all[index];
    if (variation.other == 0) {
      plans[index](variation.input, variation.stage) = variation.value;
    }
    for (std::size_t input = exact.model().states; input < plan.variables() && variation.other > 0; ++input) {
      double* first = &plans[index](input, variation.stage);
      std::swap_ranges(first, first + variation.length, &plans[index](input, variation.other));
    }
  }
  return plans;
}

}  // namespace dempc::solver::discrete
