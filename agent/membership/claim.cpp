#include "agent/membership/claim.hpp"

#include <algorithm>
#include <cmath>

#include "model/observables.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {

pb::Claim claim_of(const model::Scenario& scenario, const NeighbourhoodView& view, std::uint64_t step) {
  const Party& self = view.self();
  const std::span<const double> times = view.times();
  const std::vector<double> parameters = proto::updated_parameters(scenario, self.id, self.updates);
  std::vector<double> signals;
  proto::sample_signals(scenario, self.id, self.updates, times, signals);
  model::Observables observables(scenario);
  const auto position_at = [&](std::size_t stage) {
    return observables.position(self.id, [&](model::AgentId /*agent*/, const model::Slot& slot) {
      switch (slot.kind) {
        case model::Slot::Kind::variable:
          return self.committed(slot.index, stage);
        case model::Slot::Kind::signal:
          return signals[(slot.index * times.size()) + stage];
        case model::Slot::Kind::parameter:
          return parameters[slot.index];
        default:
          return times[stage];
      }
    });
  };
  const auto [x, y] = position_at(0);
  pb::Claim claim;
  claim.set_step(step);
  claim.set_x(x);
  claim.set_y(y);
  for (std::size_t stage = 1; stage < times.size(); ++stage) {
    const model::Point later = position_at(stage);
    claim.set_radius(std::max(claim.radius(), std::hypot(later[0] - x, later[1] - y)));
  }
  return claim;
}

}  // namespace dempc::agent
