#include "agent/agent.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/past.hpp"
#include "agent/safety/first_plans.hpp"
#include "agent/safety/repair.hpp"
#include "model/limits.hpp"

#include "proto/topologies.hpp"
#include "proto/updates.hpp"
#include "proto/validation.hpp"

namespace dempc::agent {

Agent::Agent(const model::History& history, model::LocalModels& models, model::AgentId id, Outbox& outbox)
    : self_(history, models, id, outbox,
            [this](std::size_t peer, pb::Message& message) { context_.channel.hear(peer + 1, message); }),
      context_(self_),
      method_(make_method(context_)),
      membership_(self_, context_, *method_),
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
    membership_.note_revisions(event.editions());
    if (!event.editions().at_start()) {
      self_.exchange.announce();
    }
  }
}

bool Agent::run_is_over() const {
  return self_.scenario().steps > 0 && step() >= self_.scenario().steps;
}

bool Agent::at_its_end() const {
  return run_is_over() || step() >= membership_.spec().leaves;
}

bool Agent::pausing() const {
  const CoordinatorView& coordinator = self_.exchange.coordinator;
  if (outside()) {
    return !at_its_end() && (step() < membership_.spec().joins || coordinator.opened().step < step() ||
                             coordinator.silence.silent());
  }
  const bool needs_topology =
      self_.membership != MembershipState::current || self_.scenario().fence_radius > 0;
  const bool may_be_cut_off = self_.exchange.split() || (needs_topology && coordinator.silence.silent());
  return !self_.scenario().realtime && !ticked_ && may_be_cut_off;
}

void Agent::resume(const pb::Checkpoint& checkpoint) {
  self_.now = {.step = checkpoint.step()};
  self_.exchange.coordinator.resume(checkpoint.roster());
  membership_.resume(checkpoint);
  if (outside()) {
    self_.exchange.resume(checkpoint.step());
    return;
  }
  Party& self = self_.view.self();
  self_.view.advance_to(checkpoint.step());
  self_.shares.read(checkpoint);
  observer_.resume(checkpoint.belief());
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
  self_.apply_updates();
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
}

Task Agent::negotiate() {
  fit_plan(self_, repairs_last(), record_);
  self_.take_effort(*record_.mutable_effort());
  if (membership_.is_active() && !record_.coasted() && !record_.deadline_missed()) {
    co_await membership_.open_step(watchdog_.is_violating());
    record_.set_coasted(self_.membership != MembershipState::current);
  }
  if (record_.coasted() || record_.deadline_missed()) {
    self_.publish_commit(proto::first_slot);
    co_return;
  }
  if (step() == 0) {
    self_.exchange.announce();  // the coordinator answers with the roster
  }
  co_await trade_plans();
  co_await method_->negotiate();
  if (step() == 0 && method_->restores_feasibility()) {
    refuse_bad_common_start(self_);
  }
}

/// Step 2 of Algorithm 1.
Task Agent::trade_plans() {
  self_.publish_commit(proto::first_slot);
  for (std::size_t party = 1; party < self_.view.parties.size(); ++party) {
    context_.channel.expect(party, proto::first_slot);
  }
  co_await context_.channel.gather(proto::first_slot);
  self_.apply_updates();
  if (step() == 0 && self_.view.is_constrained()) {
    co_await separate_first_plans(self_);
    if (!method_->restores_feasibility()) {
      refuse_clashing_start(self_);
    }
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
  if (self_.membership == MembershipState::removed) {
    finish();
    return;
  }
  // A solve has shown that there is room for it, but only an agreement gives it that room.
  const bool lacks_room = membership_.has_entered() && !self_.scenario().separable &&
                          !self_.follows_agreement() && plan_violation(self_) > solver::feasibility_tolerance;
  // If it has reserved a share that excludes 0, those that heard the commit count on it to stay.
  if (lacks_room && self_.shares.unbacked_from(0, self_.view.times()) == 0) {
    membership_.leave("the solve that would make room for it did not come to an end");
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
  self_.shares.shift();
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
  self.proposed = self.target = {};
  if (repairs_last()) {
    secure_plan(self_, record_);
  }
  clamp_first_input(self_);
  for (std::size_t input = own_model().first_input(); input < self.committed.variables(); ++input) {
    record_.add_input(self.committed(input, 0));
  }
  describe_plan();
  watchdog_.check_plan(self_, record_);
  self_.exchange.end_step(record_);
  watchdog_.check_optimality(self_, record_);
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
  const bool run_ends = run_is_over();
  const bool leaves = self_.membership == MembershipState::removed || step() >= membership_.spec().leaves;
  if (leaves && !outside()) {
    membership_.leave();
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
