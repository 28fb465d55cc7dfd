#include "agent/negotiation/shares.hpp"

#include <algorithm>

#include "model/totals.hpp"

namespace dempc::agent {

Shares::Shares(const model::Scenario& scenario, model::AgentId id)
    : offsets(2 * scenario.agents[id].totals.size(), scenario.horizon),
      scenario_(scenario),
      totals_(scenario.agents[id].totals) {}

void Shares::narrow(const model::Plan& other) {
  for (std::size_t upper = 0; upper < offsets.variables(); upper += 2) {
    for (std::size_t stage = 0; stage <= offsets.horizon(); ++stage) {
      offsets(upper, stage) = std::min(offsets(upper, stage), other(upper, stage));
      offsets(upper + 1, stage) = std::max(offsets(upper + 1, stage), other(upper + 1, stage));
    }
  }
}

std::span<const double> Shares::ends(std::span<const double> times) const {
  if (std::ranges::none_of(totals_,
                           [this](std::size_t total) { return scenario_.totals[total].is_hard(); })) {
    return {};
  }
  ends_.assign(offsets.values().begin(), offsets.values().end());
  for (std::size_t index = 0; index < totals_.size(); ++index) {
    const model::Total& total = scenario_.totals[totals_[index]];
    for (std::size_t stage = 0; stage < times.size(); ++stage) {
      const model::TotalAt limits = model::evaluate_total(scenario_, total, times[stage]);
      ends_[(2 * index * times.size()) + stage] += limits.max / static_cast<double>(total.members.size());
      ends_[(((2 * index) + 1) * times.size()) + stage] +=
          limits.min / static_cast<double>(total.members.size());
    }
  }
  return ends_;
}

}  // namespace dempc::agent
