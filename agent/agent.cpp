#include "agent/agent.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/past.hpp"
#include "agent/safety/opening.hpp"
#include "model/limits.hpp"
#include "model/values.hpp"
#include "proto/topologies.hpp"
#include "proto/updates.hpp"
#include "proto/validation.hpp"

namespace dempc::agent {

Agent::Agent(const model::History& history, model::LocalModels& models, model::AgentId id, Outbox& outbox)
    : self_(history, models, id, outbox,
            [this](std::size_t peer, pb::Message& message) { negotiator_.hear(peer + 1, message); }),
      negotiator_(self_),
      method_(make_method(negotiator_)),
      membership_(self_),
      observer_(self_) {}

bool Agent::receive(pb::Message&& message) {
  Exchange& exchange = self_.exchange;
  const std::uint64_t roster = exchange.coordinator.roster_version();
  if (!proto::well_formed(self_.history, message) || !exchange.receive(std::move(message))) {
    return false;
  }
  if (exchange.coordinator.roster_version() != roster && !finished_) {
    self_.save();
  }
  if (outside() && between_steps()) {
    self_.now.step = std::max(step(), exchange.coordinator.opened().step);
  }
  proceed();
  return true;
}

void Agent::handle(const pb::Event& event) {
  if (event.has_measurement() && between_steps()) {
    begin_step(event.measurement());
  } else if (event.has_tick()) {
    ticked_ = true;
    self_.exchange.tick();
    proceed();
  } else if (event.has_deadline() && task_) {
    record_.set_deadline_missed(true);
    close_step(true);
  } else if (event.has_stop() && task_) {
    finish();
  } else if (event.has_resume()) {
    resume(event.resume());
  } else if (event.has_editions()) {
    membership_.hold(event.editions());
    if (!event.editions().at_start()) {
      self_.exchange.announce();
    }
  }
}

bool Agent::at_its_end() const {
  return (self_.history.first().steps > 0 && step() >= self_.history.first().steps) ||
         step() >= membership_.spec().leaves;
}

bool Agent::pausing() const {
  const CoordinatorView& coordinator = self_.exchange.coordinator;
  if (outside()) {
    return !at_its_end() && (step() < membership_.spec().joins || coordinator.opened().step < step() ||
                             coordinator.silence.silent());
  }
  const bool in_the_dark =
      coordinator.silence.silent() && (!membership_.is_sure() || self_.scenario().fence_radius > 0);
  return !self_.history.first().realtime && !ticked_ && (self_.exchange.split() || in_the_dark);
}

void Agent::resume(const pb::Checkpoint& checkpoint) {
  self_.now = {.step = checkpoint.step()};
  self_.exchange.coordinator.resume(checkpoint.roster());
  membership_.resume(checkpoint);
  if (outside()) {
    return;
  }
  Party& self = self_.view.self();
  self_.view.advance_to(checkpoint.step());
  if (std::cmp_equal(checkpoint.members_size(), self_.shares.members.size())) {
    self_.shares.members.assign(checkpoint.members().begin(), checkpoint.members().end());
  }
  observer_.resume(checkpoint.belief());
  if (model::Plan& offsets = self_.shares.offsets;
      !offsets.empty() && std::cmp_equal(checkpoint.shares_size(), offsets.values().size())) {
    read_plan(checkpoint.shares().data(), offsets, offsets);
  }
  if (std::cmp_equal(checkpoint.plan_size(), self.committed.values().size())) {
    read_plan(checkpoint.plan().data(), self.committed, self.committed);
    self.known = true;
    self.level =
        std::clamp(checkpoint.level(), 1U, static_cast<std::uint32_t>(self_.scenario().most_levels()));
    self.updates = checkpoint.updates();
    restarted_ = true;
    self_.exchange.resume(checkpoint.step());
  }
}

void Agent::begin_step(const pb::Measurement& measurement) {
  record_.Clear();
  record_.set_step(step());
  const bool last = measurement.last() || at_its_end();
  membership_.begin_step();
  if (outside()) {
    observer_.start_afresh();
  }
  if (!last) {
    take_updates(measurement.updates());
  }
  observer_.measure(measurement, record_);
  if (last) {
    finish();
    return;
  }
  self_.exchange.begin_step();
  record_.set_deadline_missed(measurement.late());
  record_.set_coasted(std::exchange(restarted_, false) || self_.exchange.cut_off() || left_behind());
  task_.emplace(negotiate());
  task_->start();
  proceed();
}

void Agent::take_updates(const pb::Updates& updates) {
  Party& self = self_.view.self();
  if (const auto fault = proto::fault_of(self_.scenario(), self.id, updates)) {
    self_.outbox.warn(fmt::format("ignoring the plant's updates: {}", *fault));
  } else if (updates.ByteSizeLong() > 0) {
    proto::merge_updates(self.updates, updates, static_cast<double>(step()) * self_.scenario().sample_time);
    self_.save();
  }
  self_.apply_updates();
}

Task Agent::negotiate() {
  fit_plan(self_, record_);
  self_.take_effort(*record_.mutable_effort());
  if (membership_.musters() && !record_.coasted() && !record_.deadline_missed()) {
    co_await membership_.attend(*method_, watchdog_.is_violating());
    record_.set_coasted(!membership_.is_sure() || membership_.is_dismissed());
  }
  if (record_.coasted() || record_.deadline_missed()) {
    self_.publish_commit(proto::first_slot);
    co_return;
  }
  if (step() == 0) {
    self_.exchange.announce();  // the coordinator answers with the roster
  }
  co_await trade_plans(self_);
  co_await method_->negotiate();
  if (step() == 0 && self_.scenario().negotiation.solves_as_one()) {
    refuse_bad_common_start(self_);
  }
}

bool Agent::left_behind() const {
  return !self_.scenario().realtime && self_.exchange.behind(step());
}

void Agent::proceed() {
  if (!task_) {
    return;
  }
  if (!task_->done() && (left_behind() || self_.exchange.cut_off())) {
    record_.set_coasted(true);
    close_step(true);
    return;
  }
  self_.exchange.wake();
  if (task_->done()) {
    try {
      task_->await_resume();
    } catch (const OutOfTime&) {
      record_.set_deadline_missed(true);
    }
    close_step(record_.coasted() || record_.deadline_missed());
  }
}

void Agent::close_step(bool cut_short) {
  task_.reset();
  self_.end_trial();
  if (membership_.is_dismissed()) {
    finish();
    return;
  }
  // A solve has shown that there is room for it, but only an agreement gives it that room.
  if (membership_.has_entered() && !self_.scenario().separable && !self_.agreement &&
      plan_violation(self_) > solver::feasibility_tolerance) {
    membership_.step_out("the solve that would make room for it did not come to an end");
  }
  if (outside()) {
    self_.exchange.end_step(record_);
  } else {
    apply_input();
  }
  if (cut_short || outside()) {
    self_.exchange.announce();
  }
  ticked_ = false;
  self_.now = {.step = step() + 1};
  self_.agreement.reset();
  self_.shares.offsets.shift();
  self_.view.advance_to(step());
  if (!outside()) {
    carry_past(own_model(), record_, self_.view.self().committed);
  }
}

/// Step 5 of Algorithm 1, but for the shift of the plan.
void Agent::apply_input() {
  record_.set_enters(membership_.has_entered());
  record_.set_edition(static_cast<std::uint32_t>(self_.scenario().number));
  Party& self = self_.view.self();
  self.proposed = {};
  secure_plan(self_, record_);
  // Even a plan that could not be repaired must not drive an actuator past its limits.
  const std::vector<double>& bounds = self_.view.bounds(0);
  const std::size_t variables = self.committed.variables();
  for (std::size_t input = own_model().first_input(); input < variables; ++input) {
    double& value = self.committed(input, 0);
    value = model::nearest_value(self_.view.local_model()->values_of(input), value, bounds[input],
                                 bounds[variables + input]);
    record_.add_input(value);
  }
  describe_plan();
  watchdog_.check_plan(self_, record_);
  self_.exchange.end_step(record_);
  describe_drivers();
  describe_prices();
  observer_.predict(record_);
  watchdog_.check_sample(self_, record_);
  self_.outbox.apply(record_);
}

void Agent::finish() {
  task_.reset();
  self_.end_trial();
  finished_ = true;
  const bool run_ends = self_.history.first().steps > 0 && step() >= self_.history.first().steps;
  const bool leaves = membership_.is_dismissed() || step() >= membership_.spec().leaves;
  if (leaves && !outside()) {
    membership_.step_out();
  }
  record_.set_last(true);
  record_.set_outside(outside());
  describe_plan();
  self_.outbox.apply(record_);
  if (run_ends || leaves) {
    self_.exchange.announce({.step = step(), .phase = run_ends ? pb::PHASE_OPENING : pb::PHASE_CLOSING});
  }
}

void Agent::describe_drivers() {
  const NeighbourhoodView& view = self_.view;
  if (self_.scenario().changes && own_model().may_be_driven) {
    proto::write_influences(view.links().influences, *record_.mutable_influences());
  }
  for (const model::AgentId driver : view.links().drivers) {
    const Party& party = view.parties[view.links().party_of(driver)];
    const int start = record_.drivers_size();
    for (const std::span<const double> rows : {party.committed.values(), std::span(party.signals)}) {
      for (std::size_t first = 0; first < rows.size(); first += self_.scenario().horizon + 1) {
        record_.add_drivers(rows[first]);
      }
    }
    std::ranges::copy(party.actual, record_.mutable_drivers()->begin() + start);
  }
}

void Agent::describe_prices() {
  if (self_.agreement) {
    for (const auto& [total, value] : self_.agreement->prices) {
      pb::Price& price = *record_.add_prices();
      price.set_total(static_cast<std::uint32_t>(total));
      price.set_value(value);
    }
  }
}

void Agent::describe_plan() {
  const Party& self = self_.view.self();
  for (std::size_t variable = 0; variable < self.committed.variables(); ++variable) {
    if (variable < own_model().states.size() || variable >= own_model().first_input()) {
      record_.add_stationary(self.committed.stationary_point(variable));
    }
  }
  record_.set_level(self.level);
  if (self.updates.ByteSizeLong() > 0) {
    *record_.mutable_updates() = self.updates;
  }
  self_.take_effort(*record_.mutable_effort());
}

}  // namespace dempc::agent
