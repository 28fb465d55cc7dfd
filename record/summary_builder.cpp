#include "record/summary_builder.hpp"

#include <algorithm>
#include <cmath>

namespace dempc::record {
namespace {

constexpr double bins_per_octave = 256;
constexpr double shortest_duration = 0x1p-16;
constexpr double longest_duration = 0x1p+40;

}  // namespace

void Durations::add(double duration) {
  duration = duration > 0 ? std::min(duration, longest_duration) : 0;
  const auto bin =
      static_cast<std::size_t>(std::log2(std::max(duration / shortest_duration, 1.0)) * bins_per_octave);
  bins_.resize(std::max(bins_.size(), bin + 1));
  ++bins_[bin];
  ++count_;
  sum_ += duration;
  max_ = std::max(max_, duration);
}

double Durations::quantile(double share) const {
  const auto rank = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count_)));
  std::size_t bin = 0;
  for (std::uint64_t passed = bins_[0]; passed < rank;) {
    passed += bins_[++bin];
  }
  const double middle = shortest_duration * std::exp2((static_cast<double>(bin) + 0.5) / bins_per_octave);
  return bin + 1 == bins_.size() ? max_ : middle;
}

Timing Durations::timing() const {
  if (count_ == 0) {
    return {};
  }
  return {.mean = sum_ / static_cast<double>(count_),
          .median = quantile(0.5),
          .p99 = quantile(0.99),
          .max = max_};
}

SummaryBuilder::SummaryBuilder(const model::Scenario& scenario, FleetModel& model)
    : scenario_(&scenario), model_(&model), is_lost_(scenario.agents.size()) {
  summary_.agents = scenario.agents.size();
  summary_.seed = scenario.seed;
  summary_.rests = scenario.terminal == model::Terminal::rest;
}

void SummaryBuilder::add_effort(const pb::Effort& effort) {
  for (const float duration : effort.solve_us()) {
    ++summary_.solves;
    solve_us_.add(duration);
  }
  summary_.solver_fallbacks += effort.fallbacks();
}

void SummaryBuilder::add(const FleetSteps& run) {
  summary_.first_step = run.first();
  summary_.steps = std::max(summary_.steps, run.first());
  for (model::AgentId agent = 0; agent < is_lost_.size(); ++agent) {
    if (run.step()[agent].lost && !is_lost_[agent]) {
      if (summary_.lost.empty()) {
        take_stationary_cost(run.previous());
      }
      is_lost_[agent] = true;
      summary_.lost.emplace_back(scenario_->agents[agent].name, run.number());
    }
  }
  model_->set_closed_loop(run.step(), run.number());
  if (summary_.lost.empty()) {
    add_figures(run.step());
  } else {
    summary_.steps_of_others = run.count();
  }
}

void SummaryBuilder::add_figures(const FleetStep& step) {
  bool degraded = false;
  bool violating = false;
  bool unconverged = false;
  std::uint32_t rounds = 0;
  for (const auto& [decisions, record, plan, lost, absent] : step) {
    for (const pb::Decision& decision : decisions) {
      summary_.conflicts += is_conflict(decision) ? 1 : 0;
      summary_.level_changes += decision.next_level() != decision.level() ? 1 : 0;
      add_effort(decision.effort());
    }
    add_effort(record.effort());
    summary_.deadline_misses += record.deadline_missed() ? 1 : 0;
    summary_.dropped_messages += record.dropped();
    degraded = degraded || record.coasted() || !record.missing().empty();
    violating = violating || record.violation() > 0;
    unconverged = unconverged || record.unconverged();
    rounds = std::max(rounds, record.rounds());
  }
  rounds_ += rounds;
  summary_.most_rounds = std::max(summary_.most_rounds, rounds);
  summary_.degraded_steps += degraded ? 1 : 0;
  summary_.violating_steps += violating ? 1 : 0;
  summary_.unconverged_steps += unconverged ? 1 : 0;
  step_ms_.add(longest_step_ms(step));
  ++summary_.steps;
  summary_.closed_loop_cost += model_->figures().cost;
  summary_.breached_steps += model_->breached() ? 1 : 0;
}

void SummaryBuilder::take_stationary_cost(const FleetStep& last) {
  if (summary_.steps > summary_.first_step) {
    model_->set_stationary(last, summary_.steps - 1);
    summary_.stationary_cost = model_->figures().cost;
  }
}

Summary SummaryBuilder::summary(const FleetSteps& run, RunStatus status) {
  summary_.status = status;
  summary_.step_ms = step_ms_.timing();
  summary_.solve_us = solve_us_.timing();
  summary_.mean_rounds = static_cast<double>(rounds_) / static_cast<double>(std::max<std::uint64_t>(
                                                            summary_.steps - summary_.first_step, 1));
  if (summary_.lost.empty()) {
    take_stationary_cost(run.step());
  }
  return summary_;
}

}  // namespace dempc::record
