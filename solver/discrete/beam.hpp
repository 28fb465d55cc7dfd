#pragma once

#include <cstddef>
#include <span>

#include "solver/discrete/plan_evaluator.hpp"

namespace dempc::solver::discrete {

/// An input without `values` is tried at this many: its present one, its bounds, and their middle.
inline constexpr std::size_t samples_of_a_range = 4;

/// Dynamic programming, forward through the stages. It tries every choice for the `inputs` (as variables),
/// and keeps the others as in `present`. Of plans that reach nearly the same state only the best goes on, at
/// most `width` in all. So it is exact where there are no more than that.
model::Plan beam_search(PlanEvaluator& evaluator, const model::Plan& present,
                        std::span<const std::size_t> inputs, std::size_t width);

}  // namespace dempc::solver::discrete
