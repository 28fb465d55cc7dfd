#pragma once

#include <vector>

#include "model/plan.hpp"
#include "solver/problem/exact_model.hpp"

namespace dempc::solver {

/// Of each input, the size of a move that is of use, or 0 if nothing tells. It simulates `present` with that
/// input shifted by every power of two. A shift is of use if it brings half of the input's best gain, or
/// halves what the plan breaks, or reaches another basin. An input that gains little itself may move as far
/// as costs the best gain of the others.
std::vector<double> useful_moves(const ExactModel& exact, const model::Plan& present);

}  // namespace dempc::solver
