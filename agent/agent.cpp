#include "agent/agent.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/negotiation/hierarchy.hpp"
#include "agent/negotiation/opening.hpp"
#include "proto/updates.hpp"
#include "proto/validation.hpp"

namespace dempc::agent {

Agent::Agent(const model::Scenario& scenario, model::LocalModels& models, model::AgentId id, Outbox& outbox)
    : negotiator_(scenario, models, id, outbox), coalition_(negotiator_) {}

bool Agent::receive(const pb::Message& message) {
  Exchange& exchange = negotiator_.exchange;
  const std::uint64_t roster = exchange.coordinator.roster_version();
  if (!proto::well_formed(negotiator_.scenario, message) || !exchange.receive(message)) {
    return false;
  }
  if (exchange.coordinator.roster_version() != roster && !finished_) {
    negotiator_.save();
  }
  proceed();
  return true;
}

void Agent::handle(const pb::Event& event) {
  if (event.has_measurement() && between_steps()) {
    begin_step(event.measurement());
  } else if (event.has_tick()) {
    ticked_ = true;
    negotiator_.exchange.tick();
    proceed();
  } else if (event.has_deadline() && task_) {
    record_.set_deadline_missed(true);
    close_step(true);
  } else if (event.has_stop() && task_) {
    finish();
  } else if (event.has_resume()) {
    resume(event.resume());
  }
}

bool Agent::pausing() const {
  return !negotiator_.scenario.realtime && !ticked_ && negotiator_.exchange.split();
}

void Agent::resume(const pb::Checkpoint& checkpoint) {
  Party& self = negotiator_.outlook.self();
  negotiator_.now = {.step = checkpoint.step()};
  negotiator_.outlook.advance_to(checkpoint.step());
  negotiator_.exchange.coordinator.resume(checkpoint.roster());
  if (std::cmp_equal(checkpoint.plan_size(), self.committed.values().size())) {
    read_plan(checkpoint.plan().data(), self.committed, self.committed);
    self.known = true;
    self.level = std::clamp(checkpoint.level(), 1U,
                            static_cast<std::uint32_t>(negotiator_.scenario.negotiation.levels));
    self.updates = checkpoint.updates();
    restarted_ = true;
    negotiator_.exchange.resume(checkpoint.step());
  }
}

void Agent::begin_step(const pb::Measurement& measurement) {
  record_.Clear();
  record_.set_step(step());
  take_state(measurement);
  if (measurement.last() || (step() > 0 && step() == negotiator_.scenario.steps)) {
    finish();
    return;
  }
  take_updates(measurement.updates());
  negotiator_.exchange.begin_step();
  record_.set_deadline_missed(measurement.late());
  record_.set_coasted(std::exchange(restarted_, false) || negotiator_.exchange.cut_off() || left_behind());
  task_.emplace(negotiate());
  task_->start();
  proceed();
}

void Agent::take_state(const pb::Measurement& measurement) {
  const model::Plan& prediction = negotiator_.outlook.self().committed;
  const std::vector<std::string>& names = negotiator_.scenario.model_of(negotiator_.outlook.self().id).states;
  std::vector<std::string_view> unknown;
  for (std::size_t state = 0; state < names.size(); ++state) {
    const bool given = std::cmp_less(state, measurement.state_size());
    const double value = given ? measurement.state(static_cast<int>(state)) : NAN;
    record_.add_state(std::isfinite(value) ? value : prediction(state, 0));
    if (!std::isfinite(value)) {
      unknown.emplace_back(names[state]);
    }
  }
  if (!unknown.empty() && !blind_ && !measurement.last()) {
    negotiator_.outbox.warn(
        fmt::format("the measurement of {} is missing or not finite; using the prediction until it is back",
                    fmt::join(unknown, ", ")));
  }
  blind_ = !unknown.empty();
}

void Agent::take_updates(const pb::Updates& updates) {
  Party& self = negotiator_.outlook.self();
  if (const auto fault = proto::fault_of(negotiator_.scenario, self.id, updates)) {
    negotiator_.outbox.warn(fmt::format("ignoring the plant's updates: {}", *fault));
  } else if (updates.ByteSizeLong() > 0) {
    proto::merge_updates(self.updates, updates,
                         static_cast<double>(step()) * negotiator_.scenario.sample_time);
    negotiator_.save();
  }
  negotiator_.apply_updates();
}

Task Agent::negotiate() {
  fit_plan(negotiator_, record_);
  negotiator_.take_effort(*record_.mutable_effort());
  if (record_.coasted() || record_.deadline_missed()) {
    negotiator_.publish_commit(proto::first_slot);
    co_return;
  }
  if (step() == 0) {
    negotiator_.exchange.announce();  // the coordinator answers with the roster
  }
  co_await trade_plans(negotiator_);
  if (negotiator_.scenario.negotiation.method == model::Method::coalition) {
    co_await coalition_.negotiate();
  } else {
    co_await negotiate_by_hierarchy(negotiator_);
  }
}

bool Agent::left_behind() const {
  return !negotiator_.scenario.realtime && negotiator_.exchange.behind(step());
}

void Agent::proceed() {
  if (!task_) {
    return;
  }
  if (!task_->done() && (left_behind() || negotiator_.exchange.cut_off())) {
    record_.set_coasted(true);
    close_step(true);
    return;
  }
  negotiator_.exchange.wake();
  if (task_->done()) {
    try {
      task_->await_resume();
    } catch (const OutOfTime&) {
      record_.set_deadline_missed(true);
    }
    close_step(record_.coasted() || record_.deadline_missed());
  }
}

/// Step 5 of Algorithm 1: apply the first input, and shift the plan.
void Agent::close_step(bool cut_short) {
  task_.reset();
  Party& self = negotiator_.outlook.self();
  self.proposed = {};
  // Even a plan that could not be repaired must not drive an actuator past its limits.
  const std::vector<double>& bounds = negotiator_.outlook.bounds(0);
  const std::size_t variables = self.committed.variables();
  for (auto input = static_cast<std::size_t>(record_.state_size()); input < variables; ++input) {
    record_.add_input(
        std::fmin(std::fmax(self.committed(input, 0), bounds[input]), bounds[variables + input]));
  }
  describe_plan();
  note_violation();
  negotiator_.exchange.end_step(record_);
  negotiator_.outbox.apply(record_);
  if (cut_short) {
    negotiator_.exchange.announce();
  }
  ticked_ = false;
  negotiator_.now = {.step = step() + 1};
  negotiator_.outlook.advance_to(step());
}

void Agent::finish() {
  task_.reset();
  finished_ = true;
  record_.set_last(true);
  describe_plan();
  negotiator_.outbox.apply(record_);
  if (step() == negotiator_.scenario.steps) {
    negotiator_.exchange.announce({.step = step()});
  }
}

void Agent::describe_plan() {
  const Party& self = negotiator_.outlook.self();
  for (std::size_t variable = 0; variable < self.committed.variables(); ++variable) {
    record_.add_stationary(self.committed.stationary_point(variable));
  }
  record_.set_level(self.level);
  if (self.updates.ByteSizeLong() > 0) {
    *record_.mutable_updates() = self.updates;
  }
  negotiator_.take_effort(*record_.mutable_effort());
}

void Agent::note_violation() {
  const bool in_doubt = record_.repaired() || violating_ || step() == 0;
  const double violation = in_doubt ? plan_violation(negotiator_) : 0;
  const bool violating = violation > solver::feasibility_tolerance;
  record_.set_violation(violating ? violation : 0);
  if (violating != std::exchange(violating_, violating)) {
    negotiator_.outbox.warn(
        violating
            ? fmt::format("no feasible plan; following the one that violates least, by {:.3g}", violation)
            : "the plan is feasible again");
  }
}

}  // namespace dempc::agent
