#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/problem/problem.hpp"

namespace dempc::solver {
namespace {

constexpr double no_bound = std::numeric_limits<double>::infinity();
/// The weight of the path's distance from a target, when that of stage H comes first.
constexpr double path_weight = 1e-4;
/// A cost is scaled down if its scaled gradient at the start is steeper.
constexpr double steepest_gradient = 10;

}  // namespace

bool Problem::pose(const ExactModel& exact, const SolveRequest& request) {
  model_ = &exact.model();
  request_ = request;
  place_start(exact);
  bind_functions(exact);

  rows.room.clear();
  rows.stages.clear();
  rows.starts.assign(1, 0);
  rows.columns.clear();
  rows.slopes.clear();
  limits_.clear();
  resting_.clear();
  sources_.clear();
  slope_sources_.clear();
  add_bound_rows(false);
  rows.first_state_bound = rows.room.size();
  add_bound_rows(true);
  rows.first_stationarity = rows.room.size();
  add_stationarity_rows();
  rows.first_constraint = rows.room.size();
  for (std::size_t set = 0; set < constraint_sets_.size(); ++set) {
    add_constraint_rows(constraint_functions_[set], *constraint_sets_[set]);
  }
  rows.values.resize(rows.room.size());
  rows.slopes.resize(rows.columns.size());

  gradient.resize(point.size());
  defects.resize(model_->horizon * model_->states);
  transitions.assign(point.size() * model_->states, 0);
  hessians.resize(point.size() * model_->variables);
  cost_factor_ = request.target != nullptr ? 1 : 1 / request.scales->cost;
  narrow(0);
  set_step_length(1);
  if (!evaluate_derivatives({}, {})) {
    return false;
  }
  choose_factors();
  return true;
}

double Problem::distance_weight(std::size_t variable, std::size_t stage) const {
  const bool last = stage == model_->horizon;
  const double of_state = stage == 0 ? 0 : 1;
  const double weight = variable < model_->states ? of_state : request_.input_weight;
  if (request_.goal == Goal::trajectory) {
    return last ? 0 : weight;
  }
  return last ? weight : weight * path_weight;
}

void Problem::place_start(const ExactModel& exact) {
  const std::size_t size = model_->stages() * model_->variables;
  for (std::vector<double>* vector : {&point, &lower, &upper, &inverse_scale, &target_, &pull_}) {
    vector->resize(size);
  }
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    const double scale = request_.scales->variables[variable];
    const double inverse = 1 / scale;
    for (std::size_t stage = 0; stage <= model_->horizon; ++stage) {
      const std::size_t place = (stage * model_->variables) + variable;
      const bool last = stage == model_->horizon;
      double value = (*request_.start)(variable, stage);
      double low = exact.lower(variable, stage);
      double high = exact.upper(variable, stage);
      if (stage < model_->first_stage[variable]) {
        low = -no_bound;
        high = no_bound;
      } else if (last && request_.goal == Goal::trajectory) {
        low = high = value;
      } else if (high - low < 1e-9 * scale) {
        low = value = high;
      } else if (variable >= model_->states) {
        const double margin = clearance(request_) * std::min(scale, high - low);
        value = std::min(std::max(value, low + margin), high - margin);
      }
      point[place] = value;
      lower[place] = low;
      upper[place] = high;
      inverse_scale[place] = inverse;
      if (request_.target != nullptr) {
        target_[place] = (*request_.target)(variable, stage);
        pull_[place] = distance_weight(variable, stage) * inverse * inverse;
      }
    }
  }
}

void Problem::bind_functions(const ExactModel& exact) {
  const bool free_end = request_.goal == Goal::stationary;
  const Stages stages{.count = free_end ? model_->stages() : model_->horizon};
  dynamics_.bind(exact, model_->dynamics, stages, point.data(), &model_shared_);
  has_corners_ = model_->dynamics.has_corners;
  if (request_.target == nullptr) {
    cost_function_.bind(exact, model_->cost, costed_stages(request_.goal, model_->horizon), point.data(),
                        &cost_shared_);
    has_corners_ = has_corners_ || model_->cost.has_corners;
  }
  constraint_sets_.clear();
  exact.for_each_constraint_set([&](std::size_t party) {
    const ConstraintSet& set = model_->constraints[party];
    constraint_sets_.push_back(&set);
    constraint_functions_.resize(std::max(constraint_functions_.size(), constraint_sets_.size()));
    constraint_functions_[constraint_sets_.size() - 1].bind(exact, set.function, stages, point.data(),
                                                            &model_shared_);
    has_corners_ = has_corners_ || set.function.has_corners;
  });
}

void Problem::add_row(std::size_t stage, double room) {
  rows.room.push_back(room);
  rows.stages.push_back(static_cast<std::uint32_t>(stage));
  rows.starts.push_back(static_cast<std::uint32_t>(rows.columns.size()));
}

void Problem::add_bound_rows(bool of_states) {
  const std::size_t first = of_states ? 0 : model_->states;
  const std::size_t end = of_states ? model_->states : model_->variables;
  for (std::size_t stage = 0; stage <= model_->horizon; ++stage) {
    for (std::size_t variable = first; variable < end; ++variable) {
      const std::size_t place = (stage * model_->variables) + variable;
      const double room = (upper[place] - lower[place]) * inverse_scale[place];
      for (const double sign : {1.0, -1.0}) {
        const double limit = sign > 0 ? upper[place] : lower[place];
        if (std::isfinite(limit) && (of_states || room > 0)) {
          limits_.push_back(limit);
          rows.columns.push_back(static_cast<std::uint32_t>(place));
          rows.slopes.push_back(sign * inverse_scale[place]);
          add_row(stage, room);
        }
      }
    }
  }
}

void Problem::add_stationarity_rows() {
  for (std::size_t state = 0; state < model_->states && request_.goal == Goal::stationary; ++state) {
    const model::Node& next = model_->source->graph[model_->source->next[state]];
    const bool constant = next.op == model::Op::variable && next.a == state;
    if (constant || model_->first_stage[state] > model_->stages()) {
      continue;
    }
    resting_.push_back(state);
    for (int side = 0; side < 2; ++side) {
      for (std::size_t variable = 0; variable < model_->variables; ++variable) {
        rows.columns.push_back(static_cast<std::uint32_t>((model_->horizon * model_->variables) + variable));
      }
      add_row(model_->horizon, 0);
    }
  }
}

void Problem::add_constraint_rows(HorizonFunction& function, const ConstraintSet& set) {
  const std::vector<Position>& entries = set.function.jacobian;
  std::size_t end = 0;
  for (std::size_t root = 0; root < set.function.roots; ++root) {
    const std::size_t first = end;
    while (end < entries.size() && entries[end].row == root) {
      ++end;
    }
    for (std::size_t stage = set.first_stage[root]; stage < function.stages().count; ++stage) {
      for (std::size_t entry = first; entry < end; ++entry) {
        if (const std::size_t place = (stage * model_->variables) + entries[entry].column;
            place >= model_->states) {
          rows.columns.push_back(static_cast<std::uint32_t>(place));
          slope_sources_.push_back(function.slopes(entry) + stage);
        }
      }
      sources_.push_back(
          {.value = function.values(root) + stage, .multiplier = function.multipliers(root) + stage});
      add_row(stage, no_bound);
    }
  }
}

void Problem::choose_factors() {
  for (std::size_t row = rows.first_constraint; row < rows.size(); ++row) {
    double size = std::abs(rows.values[row]);
    for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
      size = std::max(size, std::abs(rows.slopes[entry]) / inverse_scale[rows.columns[entry]]);
    }
    const double factor = size > 1e-100 ? 1 / size : 1;
    sources_[row - rows.first_constraint].factor = factor;
    rows.values[row] *= factor;
  }
  gather_row_slopes();

  double steepness = 0;
  for (std::size_t place = 0; place < point.size(); ++place) {
    steepness = std::max(steepness, std::abs(gradient[place]) / inverse_scale[place]);
  }
  if (steepness > steepest_gradient) {
    cost_factor_ *= steepest_gradient / steepness;
    evaluate_derivatives({}, {});
  }
}

}  // namespace dempc::solver
