#pragma once

#include <cstddef>

#include "agent/neighbourhood_view.hpp"

namespace dempc::agent {

/// By how much a move may exceed an inequality with an obstacle. Two pumps that are off, and must run within
/// a factor of 2 of each other, have no other room. Each move then doubles the other's room.
inline constexpr double obstacle_allowance = solver::feasibility_tolerance / 4;

/// A peer's committed plan, changed so that a solver which keeps all constraints against it asks just what
/// the gate does on the way to a target:
///
///   - The variables that an equation reads are those of the peer's target, if it has one.
///   - Where the committed plans break an inequality, the peer is moved back until they touch. With a gap of
///     0.5 and a peer 0.4 ahead, the obstacle is 0.5 ahead: the agent may stay, and may come no nearer.
model::Plan obstacle_of(const NeighbourhoodView& view, std::size_t party);

}  // namespace dempc::agent
