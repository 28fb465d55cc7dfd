#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "agent/methods/coalition/back_off.hpp"
#include "agent/methods/coalition/offers.hpp"
#include "agent/methods/method.hpp"
#include "proto/forest.hpp"

namespace dempc::agent {

/// Negotiation by coalitions. In each round the members of a forest make offers, min-sum tables run
/// from the leaves to the roots, and the choices run back: the best combination of offers, exactly.
class Coalition final : public Method {
 public:
  explicit Coalition(MethodContext& agent) : agent_(agent), offer_maker_(agent) {}

  Task negotiate() override;

 private:
  Task move_together(bool last);
  void watch_cost();
  [[nodiscard]] bool explores() const;
  void make_offers();
  Task choose_offer();
  void charge_for_trips(std::vector<double>& costs) const;
  Exchange::Wait hear_choices();

  [[nodiscard]] std::size_t best_far_from(std::size_t chosen, const std::vector<double>& costs) const;
  [[nodiscard]] const model::ForestNode& forest_node(std::size_t party) const;
  [[nodiscard]] bool takes_part(std::size_t party) const;
  [[nodiscard]] bool adjacent(std::size_t party) const;
  [[nodiscard]] bool has_alternatives(std::size_t party) const;
  [[nodiscard]] std::uint32_t table_slot(std::size_t party) const;
  [[nodiscard]] std::uint32_t choice_slot(std::size_t party) const;

  MethodContext& agent_;
  OfferMaker offer_maker_;
  BackOff back_off_;
  double settled_cost_ = 0;                          ///< the stationary objective when the search last woke
  std::shared_ptr<const model::Topology> topology_;  ///< for which the rounds were counted
  std::uint32_t rounds_ = 0;
  std::shared_ptr<const proto::Forest> forest_;  ///< null in a part of a topology
  std::vector<model::Plan> offers_;
  pb::Message offers_message_;
};

}  // namespace dempc::agent
