#include "agent/runtime/control_loop.hpp"

#include <algorithm>

#include "proto/protocol.hpp"

namespace dempc::agent {

ControlLoop::ControlLoop(const model::Scenario& scenario, Plant* plant)
    : pacer_(scenario.sample_time, scenario.realtime),
      plant_(plant),
      tick_length_(scenario.network.timeout / proto::ticks_per_timeout) {}

proto::Seconds ControlLoop::drive(Controller& controller) {
  const proto::Seconds idle = give_what_is_due(controller);
  return plant_ != nullptr && plant_->attend() ? std::min(idle, Plant::attend_interval) : idle;
}

proto::Seconds ControlLoop::give_what_is_due(Controller& controller) {
  if (const proto::Instant now = proto::now(); now >= next_tick_) {
    const bool first = next_tick_ == proto::Instant();
    next_tick_ = next_keep_alive_ = now + tick_length_;
    if (!first) {
      controller.tick();
    }
  }
  const auto ask_pacer = [&](double now) {
    return pacer_.next(controller.step(), controller.between_steps(), now);
  };
  if (ask_pacer(elapsed()).action == Pacer::Action::end_step) {
    controller.deadline();
  }
  const double now = elapsed();
  const Pacer::Next next = ask_pacer(now);
  const proto::Seconds until_tick = next_tick_ - proto::now();
  if (controller.finished()) {
    return until_tick;
  }
  if (next.action == Pacer::Action::wait) {
    return std::min(until_tick, proto::Seconds(next.until - now));
  }
  if (next.action == Pacer::Action::end_step) {
    return proto::Seconds(0);  // the deadline has come just now
  }
  const bool has_begun = controller.begin_step(next.action == Pacer::Action::begin_late);
  // A plant does its own waiting. Otherwise the controller holds back only until the next tick or message.
  return has_begun || measuring_ ? proto::Seconds(0) : until_tick;
}

bool ControlLoop::past_deadline(Controller& controller) {
  const proto::Instant now = proto::now();
  if (now >= next_keep_alive_) {
    next_keep_alive_ = now + tick_length_;
    controller.keep_alive();
  }
  return pacer_.is_late(controller.step(), elapsed());
}

std::optional<pb::Measurement> ControlLoop::measure(std::uint64_t step) {
  auto measurement = pacer_.is_over(step, elapsed()) ? pb::Measurement() : plant_->measure(step);
  measuring_ = !measurement;
  return measurement;
}

void ControlLoop::apply(const pb::Step& step) {
  if (!pacer_.is_over(step.step(), elapsed())) {
    plant_->apply(step);
  }
}

double ControlLoop::elapsed() const {
  return clock ? (proto::now() - clock->origin()).count() : -HUGE_VAL;
}

}  // namespace dempc::agent
