#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "agent/methods/context.hpp"

namespace dempc::agent {

// With members x_i on a forest and everyone else fixed, the change in the total cost is exactly
//
//   sum_i alone_i(x_i) + sum_(i,j) together_ij(x_i, x_j),
//
// since no term holds three members. Offer 0 is the committed plan, for which both kinds are zero.

/// alone_i for each offer. Every move also costs the tolerance, so that ties keep the committed plan.
std::vector<double> cost_alone(MethodContext& agent, const std::vector<model::Plan>& offers);

/// together_ij of own offer a and the party's offer b at [b * own offers + a]; infinite where the pair
/// breaks a constraint. Both lists hold plans one after another.
std::vector<double> cost_together(MethodContext& agent, std::span<const double> own, std::size_t party,
                                  std::span<const double> theirs);

/// The min-sum message to a parent, and the choices behind it.
struct BestReplies {
  std::vector<double> costs;         ///< for each of the parent's offers
  std::vector<std::size_t> choices;  ///< likewise
};

/// `subtree` is the least cost of the agent's subtree for each of its offers.
BestReplies best_replies(std::span<const double> subtree, std::span<const double> together);

}  // namespace dempc::agent
