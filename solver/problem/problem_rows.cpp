#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/problem/problem.hpp"

namespace dempc::solver {

void Problem::add_rows() {
  rows.room.clear();
  rows.stages.clear();
  rows.kinds.clear();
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
  rows.first_constraint = rows.first_hinge = rows.room.size();
  std::size_t first_kind = (2 * model_->unknowns) + model_->states;
  for (RowSet& set : row_sets()) {
    add_constraint_rows(set, first_kind);
    first_kind += set.source->function.roots;
    rows.first_hinge = set.first_slack == 0 ? rows.room.size() : rows.first_hinge;
  }
  rows.values.resize(rows.room.size());
  rows.slopes.resize(rows.columns.size());
}

void Problem::add_row(std::size_t kind, std::size_t stage, double room) {
  rows.kinds.push_back(static_cast<std::uint32_t>(kind));
  rows.room.push_back(room);
  rows.stages.push_back(static_cast<std::uint32_t>(stage));
  rows.starts.push_back(static_cast<std::uint32_t>(rows.columns.size()));
}

void Problem::add_bound_rows(bool of_states) {
  const std::size_t first = of_states ? 0 : model_->states;
  const std::size_t end = of_states ? model_->states : model_->unknowns;
  for (std::size_t stage = 0; stage <= model_->horizon; ++stage) {
    for (std::size_t variable = first; variable < end; ++variable) {
      const std::size_t place = (stage * model_->unknowns) + variable;
      const double room = (upper[place] - lower[place]) * inverse_scale[place];
      for (const double sign : {1.0, -1.0}) {
        const double limit = sign > 0 ? upper[place] : lower[place];
        if (std::isfinite(limit) && (room > 0 || (of_states && sign > 0))) {
          limits_.push_back(limit);
          rows.columns.push_back(static_cast<std::uint32_t>(place));
          rows.slopes.push_back(sign * inverse_scale[place]);
          add_row((2 * variable) + (sign > 0 ? 0 : 1), stage, room);
        }
      }
    }
  }
}

void Problem::add_stationarity_rows() {
  for (std::size_t state = 0; state < model_->states && request_.ends_at_rest(); ++state) {
    const model::Node& next = model_->source->graph[model_->source->next[state]];
    const bool constant = next.op == model::Op::variable && next.a == state;
    if (constant || model_->first_stage[state] > model_->stages() ||
        std::ranges::count(request_.drifting, state) > 0) {
      continue;
    }
    resting_.push_back(state);
    for (std::size_t variable = 0; variable < model_->unknowns; ++variable) {
      rows.columns.push_back(static_cast<std::uint32_t>((model_->horizon * model_->unknowns) + variable));
    }
    add_row((2 * model_->unknowns) + state, model_->horizon, 0);
  }
}

void Problem::add_constraint_rows(RowSet& set, std::size_t first_kind) {
  HorizonFunction& function = set.function;
  const Stages stages = function.stages();
  const std::vector<Position>& entries = function.function().jacobian;
  const auto tolerated = [&](std::size_t root, std::size_t stage) {
    return set.tolerated.empty() ? 0 : set.tolerated[(set.source->rows[root] * model_->stages()) + stage];
  };
  const auto add = [&](std::size_t root, std::span<const Position> of_root, std::size_t stage) {
    const std::size_t lane = stage - stages.first;
    for (const Position& entry : of_root) {
      if (const std::size_t place = (stage * model_->unknowns) + entry.column; place >= model_->states) {
        rows.columns.push_back(static_cast<std::uint32_t>(place));
        slope_sources_.push_back(function.slopes(static_cast<std::size_t>(&entry - entries.data())) + lane);
      }
    }
    sources_.push_back(
        {.value = function.values(root) + lane,
         .multiplier = function.multipliers(root) + lane,
         .allowance = set.source->equation[root] ? 0 : set.allowance + tolerated(root, stage)});
    add_row(first_kind + root, stage,
            set.source->equation[root] ? 0 : std::numeric_limits<double>::infinity());
  };
  for (std::size_t root = 0; root < function.function().roots; ++root) {
    const auto of_root = std::ranges::equal_range(entries, root, {}, &Position::row);
    for (std::size_t stage = std::max(stages.first, set.source->first_stage[root]);
         stage < stages.first + stages.count; ++stage) {
      const bool is_idle_hinge =
          set.first_slack != 0 && pinned((stage * model_->unknowns) + set.first_slack + root);
      if (!is_idle_hinge && !std::isinf(tolerated(root, stage))) {
        add(root, of_root, stage);
      }
    }
  }
}

}  // namespace dempc::solver
