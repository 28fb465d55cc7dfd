#include "analysis/report/frame.hpp"

#include <algorithm>
#include <limits>
#include <optional>

namespace dempc::analysis {
namespace {

std::optional<std::array<int, 2>> planar_states(const model::Model& model) {
  const auto x = std::ranges::find(model.states, "x");
  const auto y = std::ranges::find(model.states, "y");
  if (x == model.states.end() || y == model.states.end()) {
    return std::nullopt;
  }
  return std::array{static_cast<int>(x - model.states.begin()), static_cast<int>(y - model.states.begin())};
}

Frame::Trouble trouble_of(const record::AgentStep& step) {
  if (step.record.coasted() || step.record.deadline_missed() || step.record.violation() > 0) {
    return Frame::fault;
  }
  return std::ranges::any_of(step.decisions, record::is_conflict) ? Frame::conflict : Frame::none;
}

}  // namespace

void Frame::absorb(const Frame& later) {
  for (std::size_t index = 0; index < value.size(); ++index) {
    least[index] = std::min(least[index], later.least[index]);
    most[index] = std::max(most[index], later.most[index]);
  }
  for (std::size_t agent = 0; agent < trouble.size(); ++agent) {
    trouble[agent] = std::max(trouble[agent], later.trouble[agent]);
  }
}

Camera::Camera(const model::Scenario& scenario, record::FleetModel& model, std::size_t agents)
    : scenario_(&scenario), model_(&model), agents_(agents) {}

std::array<std::string, 2> Camera::axes() {
  const model::Model& first = scenario_->model_of(0);
  if (model_->has_position(0) || planar_states(first)) {
    return {"position x", "position y"};
  }
  return {"agent", first.leading_name()};
}

std::array<double, 2> Camera::place(model::AgentId agent, const pb::Step& record) {
  if (model_->has_position(agent)) {
    const std::span<const double> position = model_->position(agent);
    return {position[0], position[1]};
  }
  if (const auto states = planar_states(scenario_->model_of(agent))) {
    return {record.state((*states)[0]), record.state((*states)[1])};
  }
  return {static_cast<double>(agent + 1),
          record.state().empty() ? (record.input().empty() ? record.stationary(0) : record.input(0))
                                 : record.state(0)};
}

Frame Camera::take(const record::FleetStep& measured, const record::FleetStep& agreed, std::uint64_t number) {
  const auto extend = [](std::vector<double>& list, const auto& more) {
    list.insert(list.end(), more.begin(), more.end());
  };
  model_->set_closed_loop(measured, number);
  Frame frame;
  frame.step = number;
  for (model::AgentId agent = 0; agent < agents_; ++agent) {
    const pb::Step& record = measured[agent].record;
    const std::span<const double> bounds = model_->bounds(agent);
    const model::Model& names = scenario_->model_of(agent);
    for (auto [list, side] : {std::pair(&frame.lower, bounds.first(bounds.size() / 2)),
                              std::pair(&frame.upper, bounds.last(bounds.size() / 2))}) {
      extend(*list, side.first(names.states.size()));
      extend(*list, side.last(names.inputs.size()));
    }
    extend(frame.target, agreed[agent].record.stationary());
    extend(frame.value, record.state());
    if (&measured == &agreed) {
      extend(frame.value, record.input());
    }
    frame.value.resize(frame.target.size(), std::numeric_limits<double>::quiet_NaN());
    const auto [x, y] = place(agent, record);
    frame.x.push_back(x);
    frame.y.push_back(y);
    frame.level.push_back(agreed[agent].record.level());
    frame.trouble.push_back(&measured == &agreed ? trouble_of(measured[agent]) : Frame::none);
  }
  frame.least = frame.most = frame.value;
  return frame;
}

Frame Camera::frame(const record::FleetSteps& run) {
  return take(run.step(), run.step(), run.number());
}

Frame Camera::last_frame(const record::FleetSteps& run) {
  return take(run.following(), run.step(), run.count());
}

}  // namespace dempc::analysis
