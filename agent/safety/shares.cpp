#include "agent/safety/shares.hpp"

#include <algorithm>
#include <cmath>

#include "model/totals.hpp"

namespace dempc::agent {

namespace {

double equal_part(double limit, std::size_t members) {
  return members > 0 || std::abs(limit) >= model::no_limit
             ? limit / static_cast<double>(std::max<std::size_t>(members, 1))
             : 0;
}

}  // namespace

Shares::Shares(const model::Scenario& scenario, model::AgentId id, bool inside)
    : offsets(2 * scenario.agents[id].totals.size(), scenario.horizon), scenario_(&scenario), id_(id) {
  for (const std::size_t total : totals()) {
    members.push_back(inside ? scenario.topology->members[total] : 0);
  }
}

void Shares::follow(const model::Scenario& scenario, const model::Topology& topology,
                    std::span<const double> times) {
  Shares next(scenario, id_, false);
  for (std::size_t index = 0; index < next.members.size(); ++index) {
    const std::size_t total = next.totals()[index];
    const std::size_t now = next.members[index] = topology.members[total];
    const auto old = static_cast<std::size_t>(std::ranges::find(totals(), total) - totals().begin());
    const bool was_member = old < members.size();
    const std::size_t before = was_member ? members[old] : total < scenario_->totals.size() ? 0 : now;
    for (std::size_t stage = 0; stage < times.size() && scenario.negotiation.method == model::Method::joint;
         ++stage) {
      const model::TotalAt limits = model::evaluate_total(scenario, scenario.totals[total], times[stage]);
      for (const auto& [side, limit] : {std::pair(0U, limits.max), std::pair(1U, limits.min)}) {
        next.offsets((2 * index) + side, stage) =
            (was_member ? offsets((2 * old) + side, stage) : 0) +
            (std::abs(limit) < model::no_limit ? equal_part(limit, before) - equal_part(limit, now) : 0);
      }
    }
  }
  *this = std::move(next);
}

void Shares::narrow(const model::Plan& other) {
  for (std::size_t upper = 0; upper < offsets.variables(); upper += 2) {
    for (std::size_t stage = 0; stage <= offsets.horizon(); ++stage) {
      offsets(upper, stage) = std::min(offsets(upper, stage), other(upper, stage));
      offsets(upper + 1, stage) = std::max(offsets(upper + 1, stage), other(upper + 1, stage));
    }
  }
}

std::span<const double> Shares::ends(std::span<const double> times) const {
  if (std::ranges::none_of(totals(),
                           [this](std::size_t total) { return scenario_->totals[total].is_hard(); })) {
    return {};
  }
  ends_.assign(offsets.values().begin(), offsets.values().end());
  for (std::size_t index = 0; index < totals().size(); ++index) {
    const model::Total& total = scenario_->totals[totals()[index]];
    for (std::size_t stage = 0; stage < times.size(); ++stage) {
      const model::TotalAt limits = model::evaluate_total(*scenario_, total, times[stage]);
      ends_[(2 * index * times.size()) + stage] += equal_part(limits.max, members[index]);
      ends_[(((2 * index) + 1) * times.size()) + stage] += equal_part(limits.min, members[index]);
    }
  }
  return ends_;
}

}  // namespace dempc::agent
