#pragma once

#include <span>
#include <vector>

#include "model/plan.hpp"
#include "model/scenario.hpp"

namespace dempc::agent {

/// The part of each hard total that an agent may use without asking. At every stage the members' shares add
/// up to no more than the limit, whatever is lost: a share grows only after all that pay for it have shrunk.
class Shares {
 public:
  Shares(const model::Scenario& scenario, model::AgentId id);

  /// Keeps to both the present offsets and these.
  void narrow(const model::Plan& other);
  /// The shares' ends at these times, as Situation::shares; empty if no total is hard. Valid until the next
  /// call.
  [[nodiscard]] std::span<const double> ends(std::span<const double> times) const;

  /// Rows 2 n and 2 n + 1 say how far the upper and the lower end of the share of the agent's total n lie
  /// above an equal split. Shifted like a plan they hold their last stage, so the sums also hold beyond the
  /// horizon.
  model::Plan offsets;

 private:
  const model::Scenario& scenario_;
  const std::vector<std::size_t>& totals_;
  mutable std::vector<double> ends_;
};

}  // namespace dempc::agent
