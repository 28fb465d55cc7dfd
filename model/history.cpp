#include "model/history.hpp"

#include <stdexcept>
#include <utility>

namespace dempc::model {

History::History(Scenario first) : History(std::make_shared<const Scenario>(std::move(first))) {}

History::History(std::shared_ptr<const Scenario> first)
    : revisions_{{.scenario = std::move(first), .step = 0, .refusal = {}}} {}

const Scenario& History::at(std::uint64_t step) const {
  std::size_t number = in_force_;
  while (number > 0 && revisions_[number].step.value_or(UINT64_MAX) > step) {
    --number;
  }
  return scenario(number);
}

const Scenario& History::first_with(AgentId agent) const {
  for (const Revision& revision : revisions_) {
    if (revision.step && agent < revision.scenario->agents.size()) {
      return *revision.scenario;
    }
  }
  return newest();
}

const Scenario& History::last_with(AgentId agent) const {
  for (std::size_t number = in_force_; number > 0; --number) {
    const std::vector<AgentSpec>& agents = scenario(number).agents;
    if (revisions_[number].step && agent < agents.size() && agents[agent].leaves > 0) {
      return scenario(number);
    }
  }
  return first();
}

const Revision* History::pending() const {
  const Revision& last = revisions_.back();
  return last.step || last.refusal ? nullptr : &last;
}

void History::offer(Revision update) {
  if (pending() != nullptr) {
    throw std::logic_error("an update is offered while another is pending");
  }
  revisions_.push_back(std::move(update));
}

void History::decide(std::optional<std::uint64_t> step, const std::string& refusal) {
  if (pending() == nullptr) {
    throw std::logic_error("no update is pending");
  }
  if (step) {
    revisions_.back().step = step;
    in_force_ = revisions_.size() - 1;
  } else {
    revisions_.back().refusal = refusal;
  }
}

}  // namespace dempc::model
