#include "solver/discrete/beam.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

namespace dempc::solver::discrete {
namespace {

// No record says what these were tuned on. tests/solver/discrete checks the search against enumeration.

/// A stage's grid starts this much finer than the last stage's ended,
constexpr double grid_refinement = 1.3;
/// but with at most so many parts for each state.
constexpr double finest_grid = 1e6;
/// While too many cells are in use, it coarsens so as to fill this part of the room,
constexpr double grid_fill = 0.9;
/// by this factor at the most in one go.
constexpr double steepest_coarsening = 0.6;
/// Keeps the largest state inside the last cell.
constexpr double last_cell_margin = 1e-9;

/// Lays a grid over the states that plans have reached, as fine as leaves no more cells in use than there is
/// room.
class StateGrid {
 public:
  /// Keeps the best of `lanes` in each cell. `states` hold a row for each state, with a value for each
  /// rating.
  void thin(std::span<const double> states, std::span<const Rating> ratings, std::size_t room,
            std::vector<std::size_t>& lanes) {
    if (lanes.size() <= room) {
      return;
    }
    place(states, ratings.size(), lanes);
    parts_ = std::min(parts_ > 0 ? grid_refinement * parts_ : static_cast<double>(room), finest_grid);
    for (fill(ratings, lanes); winners_.size() > room && parts_ > 2; fill(ratings, lanes)) {
      parts_ = std::max(
          parts_ * std::max(grid_fill * static_cast<double>(room) / static_cast<double>(winners_.size()),
                            steepest_coarsening),
          2.0);
    }
    if (winners_.size() > room) {
      std::ranges::stable_sort(winners_, std::less<>(), [&](std::size_t lane) { return ratings[lane]; });
      winners_.resize(room);
    }
    lanes = winners_;
  }

 private:
  /// Scales each state that differs among the lanes to the range from 0 to just under 1.
  void place(std::span<const double> states, std::size_t count, std::span<const std::size_t> lanes) {
    places_.clear();
    for (; !states.empty(); states = states.subspan(count)) {
      double least = HUGE_VAL;
      double most = -HUGE_VAL;
      for (const std::size_t lane : lanes) {
        least = std::min(least, states[lane]);
        most = std::max(most, states[lane]);
      }
      for (std::size_t index = 0; index < lanes.size() && most > least; ++index) {
        const double part = (states[lanes[index]] - least) / (most - least);
        places_.push_back(part > 0 ? std::min(part, 1 - last_cell_margin) : 0);
      }
    }
  }

  void fill(std::span<const Rating> ratings, std::span<const std::size_t> lanes) {
    table_.assign(std::bit_ceil(2 * lanes.size()), {});
    winners_.clear();
    for (std::size_t index = 0; index < lanes.size(); ++index) {
      std::uint64_t key = 1;
      for (std::size_t place = index; place < places_.size(); place += lanes.size()) {
        key = (key + static_cast<std::uint32_t>(places_[place] * parts_)) * 0x9e3779b97f4a7c15U;
      }
      std::size_t bucket = (key >> 40U) & (table_.size() - 1);
      while (table_[bucket].key != 0 && table_[bucket].key != key) {
        bucket = (bucket + 1) & (table_.size() - 1);
      }
      if (Cell& cell = table_[bucket]; cell.key == 0) {
        cell = {.key = key, .winner = winners_.size()};
        winners_.push_back(lanes[index]);
      } else if (ratings[lanes[index]] < ratings[winners_[cell.winner]]) {
        winners_[cell.winner] = lanes[index];
      }
    }
  }

  struct Cell {
    std::uint64_t key = 0;
    std::size_t winner = 0;
  };

  double parts_ = 0;  ///< of each state's range; the last stage's is a good start for the next
  std::vector<double> places_;
  std::vector<Cell> table_;
  std::vector<std::size_t> winners_;
};

class Beam {
 public:
  Beam(PlanEvaluator& evaluator, const model::Plan& present, std::span<const std::size_t> inputs,
       std::size_t width)
      : evaluator_(&evaluator),
        model_(&evaluator.exact().model()),
        present_(&present),
        inputs_(inputs),
        width_(width) {}

  model::Plan search() {
    std::vector<double> start(model_->states);
    for (std::size_t state = 0; state < start.size(); ++state) {
      start[state] = (*present_)(state, 0);
    }
    std::span<const double> states = start;
    for (std::size_t stage = 0; stage <= model_->horizon; ++stage) {
      branch(stage, states);
      states = evaluator_->rate_stage(stage, points_, ratings_);
      if (stage < model_->horizon) {
        select(states);
      }
    }
    return trace(static_cast<std::size_t>(std::ranges::min_element(ratings_) - ratings_.begin()));
  }

 private:
  /// Lane `parent + choice * parents.size()` continues the lane `parents[parent]` of the stage before.
  struct Layer {
    std::vector<std::size_t> parents;
    std::vector<double> choices;  ///< all inputs of each, one choice after another
  };

  [[nodiscard]] std::vector<double> options_of(std::size_t input, std::size_t stage) const {
    const double lower = evaluator_->exact().lower(input, stage);
    const double upper = evaluator_->exact().upper(input, stage);
    const double present = (*present_)(input, stage);
    const std::span<const double> values = model_->source->values_of(input);
    std::vector<double> options(values.begin(), values.end());
    if (values.empty()) {
      options = {present, lower, upper, (lower + upper) / 2};
      std::erase_if(options, [](double value) { return !std::isfinite(value); });
      std::ranges::sort(options);
      options.erase(std::ranges::unique(options).begin(), options.end());
    }
    std::erase_if(options, [&](double value) { return value < lower || value > upper; });
    return options.empty() ? std::vector{present} : options;
  }

  [[nodiscard]] std::vector<double> choices_at(std::size_t stage) const {
    const std::size_t size = model_->variables - model_->states;
    std::vector<double> choices(size);
    for (std::size_t input = 0; input < size; ++input) {
      choices[input] = (*present_)(model_->states + input, stage);
    }
    for (const std::size_t input : stage < model_->stages_with_inputs() ? inputs_ : inputs_.first(0)) {
      const std::vector<double> before = std::exchange(choices, {});
      for (const double option : options_of(input, stage)) {
        for (std::size_t place = 0; place < before.size(); ++place) {
          choices.push_back(place % size == input - model_->states ? option : before[place]);
        }
      }
    }
    return choices;
  }

  void branch(std::size_t stage, std::span<const double> states) {
    const Layer& layer = layers_.emplace_back(Layer{.parents = kept_, .choices = choices_at(stage)});
    const std::size_t size = model_->variables - model_->states;
    const std::size_t choices = layer.choices.size() / size;
    points_.resize(model_->variables * choices * kept_.size());
    auto point = points_.begin();
    for (std::size_t state = 0; state < model_->states; ++state) {
      for (std::size_t choice = 0; choice < choices; ++choice) {
        point = std::ranges::transform(kept_, point, [&](std::size_t lane) {
                  return states[(state * ratings_.size()) + lane];
                }).out;
      }
    }
    for (std::size_t input = 0; input < size; ++input) {
      for (std::size_t choice = 0; choice < choices; ++choice) {
        point = std::fill_n(point, kept_.size(), layer.choices[(choice * size) + input]);
      }
    }
    ratings_.swap(earlier_);
    ratings_.resize(choices * kept_.size());
    for (auto rating = ratings_.begin(); rating != ratings_.end();) {
      rating = std::ranges::transform(kept_, rating, [&](std::size_t lane) { return earlier_[lane]; }).out;
    }
  }

  /// Those that break the least come first. They may all lead nowhere, so the others take any room that is
  /// left.
  void select(std::span<const double> states) {
    const Rating best = *std::ranges::min_element(ratings_);
    kept_.clear();
    others_.clear();
    for (std::size_t lane = 0; lane < ratings_.size(); ++lane) {
      const bool breaks_least =
          ratings_[lane].violation == best.violation && ratings_[lane].excess == best.excess;
      (breaks_least ? kept_ : others_).push_back(lane);
    }
    const bool has_room = kept_.size() < width_;
    grid_.thin(states, ratings_, width_, kept_);
    if (has_room) {
      others_grid_.thin(states, ratings_, width_ - kept_.size(), others_);
      kept_.insert(kept_.end(), others_.begin(), others_.end());
    }
  }

  [[nodiscard]] model::Plan trace(std::size_t lane) const {
    const std::size_t size = model_->variables - model_->states;
    model::Plan plan = *present_;
    for (std::size_t stage = layers_.size(); stage-- > 0;) {
      const Layer& layer = layers_[stage];
      for (std::size_t input = 0; input < size; ++input) {
        plan(model_->states + input, stage) = layer.choices[(lane / layer.parents.size() * size) + input];
      }
      lane = layer.parents[lane % layer.parents.size()];
    }
    for (std::size_t input = model_->states; input < model_->variables && !model_->rests(); ++input) {
      plan(input, model_->horizon) = plan(input, model_->horizon - 1);
    }
    evaluator_->exact().simulate(plan);
    return plan;
  }

  PlanEvaluator* evaluator_;
  const CompiledModel* model_;
  const model::Plan* present_;
  std::span<const std::size_t> inputs_;
  std::size_t width_;
  std::vector<Layer> layers_;
  std::vector<double> points_;
  std::vector<Rating> ratings_{Rating()};
  std::vector<Rating> earlier_;
  std::vector<std::size_t> kept_{0};
  std::vector<std::size_t> others_;
  StateGrid grid_;
  StateGrid others_grid_;
};

}  // namespace

model::Plan beam_search(PlanEvaluator& evaluator, const model::Plan& present,
                        std::span<const std::size_t> inputs, std::size_t width) {
  return Beam(evaluator, present, inputs, width).search();
}

}  // namespace dempc::solver::discrete
