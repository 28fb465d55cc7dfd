#include "analysis/report/progress.hpp"

#include <cmath>
#include <limits>
#include <numeric>

namespace dempc::analysis {

Progress::Progress(const model::Scenario& scenario, std::size_t capacity)
    : scenario_(&scenario), iterations_(capacity), steps_(capacity) {
  for (PhaseCosts& phase : phases_) {
    phase.by_agent.assign(scenario.agents.size(), std::numeric_limits<double>::quiet_NaN());
  }
}

void Progress::add(const record::FleetStep& step, std::uint64_t number) {
  before_last_step_ = present_.number;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    for (PhaseCosts& phase : phases_) {
      phase.by_agent[agent] = step[agent].absent ? 0 : phase.by_agent[agent];
    }
  }
  const std::vector<record::AgentDecision> decisions = record::decisions_in_order(step);
  for (std::size_t index = 0; index < decisions.size(); ++index) {
    const pb::Decision& decision = *decisions[index].decision;
    present_.step = number;
    present_.phase = decision.tag().phase();
    present_.iteration = decision.tag().iteration();
    present_.conflicts += record::is_conflict(decision) ? 1 : 0;
    present_.level_changes += decision.next_level() != decision.level() ? 1 : 0;
    phases_[present_.phase == pb::PHASE_STATIONARY ? 0 : 1].by_agent[decisions[index].agent] =
        decision.cost();
    if (index + 1 == decisions.size() ||
        record::iteration_of(decisions[index + 1].decision->tag()) != record::iteration_of(decision.tag())) {
      end_iteration();
    }
  }

  StepSample sample{.step = number, .step_ms = record::longest_step_ms(step)};
  double alike = 0;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    if (!step[agent].absent && scenario_->agents[agent].model == scenario_->agents.front().model) {
      sample.mean_target += step[agent].record.stationary(0);
      ++alike;
    }
  }
  sample.mean_target /= alike;
  steps_.add(sample);
}

double Progress::PhaseCosts::note_total(std::uint64_t number) {
  const double total = std::accumulate(by_agent.begin(), by_agent.end(), 0.0);
  if (std::isfinite(total)) {
    while (!highs.empty() && highs.back().cost <= total) {
      highs.pop_back();
    }
    while (!lows.empty() && lows.back().cost >= total) {
      lows.pop_back();
    }
    highs.push_back({.cost = total, .until = number});
    lows.push_back(highs.back());
  }
  return total;
}

void Progress::end_iteration() {
  ++present_.number;
  present_.stationary_cost = phases_[0].note_total(present_.number);
  present_.trajectory_cost = phases_[1].note_total(present_.number);
  iterations_.add(present_);
  if (std::exchange(present_.conflicts, 0) > 0) {
    last_conflict_ = present_.number;
  }
}

std::optional<std::uint64_t> Progress::before_last_step(std::uint64_t number) const {
  return number <= before_last_step_ ? std::optional(number) : std::nullopt;
}

std::optional<std::uint64_t> Progress::settled_from(pb::Phase phase, double share) const {
  const auto& [by_agent, highs, lows] = phases_[phase == pb::PHASE_STATIONARY ? 0 : 1];
  if (highs.empty()) {
    return std::nullopt;
  }
  // Where the cost ends near zero, a hundredth of its whole range stands in for its size.
  const double last = highs.back().cost;
  const double tolerance = share * std::max(std::abs(last), 0.01 * (highs.front().cost - lows.front().cost));
  std::uint64_t settled = 1;
  for (const auto* extremes : {&highs, &lows}) {
    for (const Extreme& extreme : *extremes) {
      if (std::abs(extreme.cost - last) > tolerance) {
        settled = std::max(settled, extreme.until + 1);
      }
    }
  }
  return before_last_step(settled);
}

std::optional<std::uint64_t> Progress::conflict_free_from() const {
  return before_last_step(last_conflict_ + 1);
}

}  // namespace dempc::analysis
