#pragma once

#include <vector>

#include "model/random.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver::discrete {

/// Gives each input with `values` the nearest of them. True if that changed any.
bool snap_to_values(const ExactModel& exact, model::Plan& plan);

/// The plans that differ from `plan` in one value of one stage, or in that two short runs of stages have
/// traded their inputs: at most `most` of them, drawn at random. Their states are still those of `plan`.
std::vector<model::Plan> variations_of(const ExactModel& exact, const model::Plan& plan, std::size_t most,
                                       model::Random& random);

}  // namespace dempc::solver::discrete
