#include "agent/runtime/pace.hpp"

#include <algorithm>

#include "proto/protocol.hpp"

namespace dempc::agent {

Pace::Pace(const model::Scenario& scenario, Plant* plant)
    : scenario_(scenario), plant_(plant), tick_length_(scenario.network.timeout / proto::ticks_per_timeout) {}

proto::Seconds Pace::drive(Controller& controller) {
  const proto::Seconds idle = give_what_is_due(controller);
  return plant_ != nullptr && plant_->attend() ? std::min(idle, proto::Seconds(0.002)) : idle;
}

proto::Seconds Pace::give_what_is_due(Controller& controller) {
  if (const proto::Instant now = proto::now(); now >= next_tick_) {
    const bool first = next_tick_ == proto::Instant();
    next_tick_ = next_sign_of_life_ = now + tick_length_;
    if (!first) {
      controller.tick();
    }
  }
  if (proto::now() >= time_of(controller.step(), proto::deadline_share)) {
    controller.deadline();
  }
  const proto::Instant now = proto::now();
  const proto::Instant deadline = time_of(controller.step(), proto::deadline_share);
  const proto::Instant due = scenario_.realtime ? time_of(controller.step(), 0) : now;
  if (controller.finished()) {
    return next_tick_ - now;
  }
  if (!controller.between_steps() || now < due) {
    return std::min(next_tick_, controller.between_steps() ? due : deadline) - now;
  }
  // A plant does its own waiting. Otherwise the controller holds back only until the next tick or message.
  return controller.begin_step(now >= deadline) || measuring_ ? proto::Seconds(0) : next_tick_ - now;
}

bool Pace::past_deadline(Controller& controller) {
  const proto::Instant now = proto::now();
  if (now >= next_sign_of_life_) {
    next_sign_of_life_ = now + tick_length_;
    controller.keep_alive();
  }
  return now >= time_of(controller.step(), proto::deadline_share);
}

std::optional<pb::Measurement> Pace::measure(std::uint64_t step) {
  auto measurement = proto::now() >= time_of(step, 1) ? pb::Measurement() : plant_->measure(step);
  measuring_ = !measurement;
  return measurement;
}

void Pace::apply(const pb::Step& step) {
  if (proto::now() < time_of(step.step(), 1)) {
    plant_->apply(step);
  }
}

proto::Instant Pace::time_of(std::uint64_t step, double share) const {
  return scenario_.realtime && clock
             ? clock->origin() + proto::Seconds((static_cast<double>(step) + share) * scenario_.sample_time)
             : proto::Instant::max();
}

}  // namespace dempc::agent
