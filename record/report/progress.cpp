#include "record/report/progress.hpp"

#include <cmath>
#include <limits>
#include <numeric>

namespace dempc::record {

Progress::Progress(const model::Scenario& scenario, std::size_t capacity)
    : scenario_(&scenario), iterations_(capacity), steps_(capacity) {
  costs_.fill(std::vector(scenario.agents.size(), std::numeric_limits<double>::quiet_NaN()));
}

void Progress::add(const FleetStep& step, std::uint64_t number) {
  before_last_step_ = present_.number;
  const std::vector<AgentDecision> decisions = decisions_in_order(step);
  for (std::size_t index = 0; index < decisions.size(); ++index) {
    const pb::Decision& decision = *decisions[index].decision;
    present_.step = number;
    present_.phase = decision.tag().phase();
    present_.iteration = decision.tag().iteration();
    present_.conflicts += is_conflict(decision) ? 1 : 0;
    present_.level_changes += decision.next_level() != decision.level() ? 1 : 0;
    costs_[present_.phase == pb::PHASE_STATIONARY ? 0 : 1][decisions[index].agent] = decision.cost();
    if (index + 1 == decisions.size() ||
        iteration_of(decisions[index + 1].decision->tag()) != iteration_of(decision.tag())) {
      end_iteration();
    }
  }

  StepSample sample{.step = number, .step_ms = longest_step_ms(step)};
  double alike = 0;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    if (scenario_->agents[agent].model == scenario_->agents.front().model) {
      sample.mean_target += step[agent].record.stationary(0);
      ++alike;
    }
  }
  sample.mean_target /= alike;
  steps_.add(sample);
}

void Progress::end_iteration() {
  ++present_.number;
  present_.stationary_cost = std::accumulate(costs_[0].begin(), costs_[0].end(), 0.0);
  present_.trajectory_cost = std::accumulate(costs_[1].begin(), costs_[1].end(), 0.0);
  iterations_.add(present_);
  if (std::exchange(present_.conflicts, 0) > 0) {
    last_conflict_ = present_.number;
  }
  if (const double cost = present_.stationary_cost; std::isfinite(cost)) {
    while (!highs_.empty() && highs_.back().cost <= cost) {
      highs_.pop_back();
    }
    while (!lows_.empty() && lows_.back().cost >= cost) {
      lows_.pop_back();
    }
    highs_.push_back({.cost = cost, .until = present_.number});
    lows_.push_back(highs_.back());
  }
}

std::optional<std::uint64_t> Progress::settled_at() const {
  if (highs_.empty()) {
    return std::nullopt;
  }
  // Where the cost ends near zero, a hundredth of its whole range stands in for its size.
  const double last = highs_.back().cost;
  const double tolerance = 0.01 * std::max(std::abs(last), 0.01 * (highs_.front().cost - lows_.front().cost));
  std::uint64_t settled = 1;
  for (const auto* extremes : {&highs_, &lows_}) {
    for (const Extreme& extreme : *extremes) {
      if (std::abs(extreme.cost - last) > tolerance) {
        settled = std::max(settled, extreme.until + 1);
      }
    }
  }
  return settled <= before_last_step_ ? std::optional(settled) : std::nullopt;
}

std::optional<std::uint64_t> Progress::last_conflict_at() const {
  return last_conflict_ <= before_last_step_ ? std::optional(last_conflict_) : std::nullopt;
}

}  // namespace dempc::record
