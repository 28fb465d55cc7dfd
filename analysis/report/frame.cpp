#include "analysis/report/frame.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "analysis/report/overview.hpp"
#include "proto/numbers.hpp"
#include "proto/updates.hpp"

namespace dempc::analysis {
namespace {

std::optional<std::array<std::size_t, 2>> planar_states(const model::Model& model) {
  const auto x = std::ranges::find(model.states, "x");
  const auto y = std::ranges::find(model.states, "y");
  if (x == model.states.end() || y == model.states.end()) {
    return std::nullopt;
  }
  return std::array{static_cast<std::size_t>(x - model.states.begin()),
                    static_cast<std::size_t>(y - model.states.begin())};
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
    least[index] = std::fmin(least[index], later.least[index]);
    most[index] = std::fmax(most[index], later.most[index]);
  }
  for (std::size_t agent = 0; agent < trouble.size(); ++agent) {
    trouble[agent] = std::max(trouble[agent], later.trouble[agent]);
  }
}

FrameBuilder::FrameBuilder(const model::Scenario& scenario, record::FleetModel& model, std::size_t agents)
    : scenario_(&scenario), model_(&model), agents_(agents) {}

std::array<double, 2> FrameBuilder::place(model::AgentId agent, std::span<const double> states) {
  if (model_->has_position(agent)) {
    return model_->position(agent);
  }
  const auto planar = planar_states(scenario_->model_of(agent));
  return planar ? std::array{states[(*planar)[0]], states[(*planar)[1]]} : std::array<double, 2>{NAN, NAN};
}

Frame FrameBuilder::take(const record::FleetStep& measured, const record::FleetStep& agreed,
                         std::uint64_t number) {
  const auto extend = [](std::vector<double>& list, const auto& more) {
    list.insert(list.end(), more.begin(), more.end());
  };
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
    add_quantities(*model_, agent, names, record, &measured == &agreed, frame.value);
    for (std::vector<double>* list : {&frame.target, &frame.lower, &frame.upper}) {
      list->resize(frame.value.size(), NAN);
    }
    if (record.actual()) {
      const pb::Updates actual = proto::actual_updates(model_->scenario(), agent);
      std::ranges::copy(actual.estimates(), frame.target.end() - std::ssize(names.estimated));
    }
    const auto [x, y] = place(agent, proto::numbers(record.state()));
    frame.x.push_back(x);
    frame.y.push_back(y);
    frame.level.push_back(agreed[agent].record.level());
    frame.trouble.push_back(&measured == &agreed ? trouble_of(measured[agent]) : Frame::none);
  }
  frame.least = frame.most = frame.value;
  return frame;
}

Frame FrameBuilder::frame(const record::FleetSteps& run) {
  return take(run.step(), run.step(), run.number());
}

Frame FrameBuilder::last_frame(const record::FleetSteps& run) {
  model_->set_closed_loop(run.following(), run.count());
  return take(run.following(), run.step(), run.count());
}

PlanFrame FrameBuilder::plans(const record::FleetSteps& run, std::size_t agents) {
  PlanFrame frame{.step = run.number(), .plans = std::vector<std::vector<std::vector<double>>>(agents)};
  for (model::AgentId agent = 0; agent < agents; ++agent) {
    const model::Plan& plan = run.step()[agent].plan;
    const model::Model& names = scenario_->model_of(agent);
    std::vector<double> values;
    for (std::size_t stage = 0; !plan.empty() && stage <= plan.horizon(); ++stage) {
      model_->set_planned(agent, plan, stage,
                          static_cast<double>(run.number() + stage) * scenario_->sample_time);
      values.clear();
      for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
        if (variable < names.states.size() || variable >= names.first_input()) {
          values.push_back(plan(variable, stage));
        }
      }
      if (const auto [x, y] = place(agent, values); model_->has_position(agent) || planar_states(names)) {
        values.insert(values.end(), {x, y});
      }
      frame.plans[agent].resize(values.size());
      for (std::size_t row = 0; row < values.size(); ++row) {
        frame.plans[agent][row].push_back(values[row]);
      }
    }
  }
  return frame;
}

}  // namespace dempc::analysis
