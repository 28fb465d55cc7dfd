#include "agent/observer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <utility>

#include "proto/numbers.hpp"

namespace dempc::agent {

Observer::Observer(AgentState& agent)
    : agent_(agent),
      names_(agent.scenario().model_of(agent.view.self().id)),
      doubts_(names_.readings().size()) {
  start_afresh();
}

void Observer::start_afresh() {
  revision_ = &agent_.scenario();
  if (names_.filtered) {
    filter_.emplace(*revision_, agent_.view.self().id);
  }
}

void Observer::follow_revision() {
  if (revision_ != &agent_.scenario()) {
    const std::vector<double> mean(filter_->mean().begin(), filter_->mean().end());
    const std::vector<double> covariance(filter_->covariance().begin(), filter_->covariance().end());
    start_afresh();
    filter_->restore(mean, covariance);
  }
}

void Observer::measure(const pb::Measurement& measurement, pb::Step& step) {
  const std::span<const double> reported = proto::numbers(measurement.state());
  const std::span<const double> readings =
      names_.sensors.empty() ? reported : proto::numbers(measurement.sensors());
  if (!measurement.last()) {
    warn_of_missing(readings);
  }
  estimate(readings, step);
  Party& self = agent_.view.self();
  for (std::size_t state = 0; state < names_.states.size(); ++state) {
    const double believed = filter_ ? filter_->mean()[state] : self.committed(state, 0);
    step.add_state(state < reported.size() && std::isfinite(reported[state]) ? reported[state] : believed);
  }
  for (std::size_t past = names_.states.size(); past < names_.first_input(); ++past) {
    step.add_past(self.committed(past, 0));
  }
  step.set_actual(measurement.actual());
  if (step.actual() && !names_.sensors.empty()) {
    self.actual.assign(step.state().begin(), step.state().end());
    self.actual.insert(self.actual.end(), step.past().begin(), step.past().end());
  }
}

void Observer::estimate(std::span<const double> readings, pb::Step& step) {
  if (!filter_) {
    return;
  }
  NeighbourhoodView& view = agent_.view;
  follow_revision();
  filter_->follow(view.local_model());
  const std::vector<double> bounds = view.bounds(0);
  watch(filter_->correct(view.present_sample(), readings, bounds));
  for (std::size_t sensor = 0; sensor < names_.sensors.size(); ++sensor) {
    step.add_sensors(sensor < readings.size() ? readings[sensor] : NAN);
  }
  const std::span<const double> mean = filter_->mean();
  step.mutable_estimate()->Assign(mean.begin(), mean.end());
  const std::span<const double> parameters = mean.subspan(names_.first_input());
  view.self().updates.mutable_estimates()->Assign(parameters.begin(), parameters.end());
  agent_.apply_updates();
}

void Observer::predict(pb::Step& step) {
  if (!filter_) {
    return;
  }
  follow_revision();
  filter_->follow(agent_.view.local_model());
  const bool was_undefined = undefined_;
  undefined_ = !filter_->predict(agent_.view.present_sample());
  if (undefined_ && !was_undefined) {
    agent_.outbox.warn(
        "the model is not finite at the estimate; give the states and drifting parameters a min and max");
  }
  pb::Belief& belief = *step.mutable_belief();
  belief.mutable_mean()->Assign(filter_->mean().begin(), filter_->mean().end());
  belief.mutable_covariance()->Assign(filter_->covariance().begin(), filter_->covariance().end());
}

void Observer::resume(const pb::Belief& belief) {
  if (filter_) {
    filter_->restore(proto::numbers(belief.mean()), proto::numbers(belief.covariance()));
  }
}

/// A filter that is too sure of its model stops listening, and nothing else would show that.
void Observer::watch(std::span<const double> surprises) {
  // By chance, a reading lies 4 standard deviations off once in 16,000 samples, and five in a row never.
  constexpr double far_off = 4;
  constexpr int patience = 5;
  for (std::size_t reading = 0; reading < surprises.size() && !names_.sensors.empty(); ++reading) {
    int& doubts = doubts_[reading];
    if (doubts == patience || std::isnan(surprises[reading])) {
      continue;
    }
    doubts = surprises[reading] > far_off ? doubts + 1 : 0;
    if (doubts == patience) {
      agent_.outbox.warn(
          fmt::format("the sensor '{}' has been over {} standard deviations from its estimate for {} "
                      "samples, so the estimates "
                      "are poor; raise its 'noise', or add 'drift' for what the model gets wrong",
                      names_.sensors[reading], far_off, patience));
    }
  }
}

void Observer::warn_of_missing(std::span<const double> readings) {
  std::vector<std::string_view> unknown;
  for (std::size_t reading = 0; reading < names_.readings().size(); ++reading) {
    if (reading >= readings.size() || !std::isfinite(readings[reading])) {
      unknown.emplace_back(names_.readings()[reading]);
    }
  }
  const bool was_blind = std::exchange(blind_, !unknown.empty());
  if (blind_ && !was_blind) {
    agent_.outbox.warn(
        fmt::format("the measurement of {} is missing or not finite; using the prediction until it is back",
                    fmt::join(unknown, ", ")));
  }
}

}  // namespace dempc::agent
