#include "solver/problem/useful_moves.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "solver/problem/input_scales.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/invariance_test.cpp checks the scales that they
// give.

/// Of an input without bounds.
constexpr double largest_shift = 1e15;
/// The least shift, as a part of the largest or of 1,
constexpr double least_shift = 1e-12;
/// and of the present input.
constexpr double least_relative_shift = 1e-10;
/// A change below this part of the cost is round-off.
constexpr double least_real_rise = 1e-12;
/// A gain below this part of the cost, next to a limit, only closes the gap that a solve left.
constexpr double clearance_gain = 1e-7;
/// A rise by this part of the cost can part two basins.
constexpr double least_ridge = 1e-9;
/// A useful move is this many times the least shift that brings half the gain, or halves a violation.
constexpr double move_per_shift = 4;
/// An input that gains this many times less than the best is scaled by what it costs, too.
constexpr double minor_input_ratio = 10;

/// What the shifts of one input do over the first stages of the horizon.
struct Window {
  double share = 1;          ///< of the horizon
  std::vector<double> rise;  ///< of the cost, by shift; infinite once a limit is broken more than without it
  std::vector<double> broken;  ///< the sum of what each breaks
};

/// Simulates all shifts of one input side by side. Shift 0 is none; then each size comes upwards and
/// downwards.
class ShiftTrials {
 public:
  ShiftTrials(const ExactModel& exact, const model::Plan& present, std::size_t input)
      : exact_(&exact), shifts_{0} {
    const auto [low, high] = range_of_input(exact, input);
    const double top = std::min(high - low, largest_shift);
    const double bottom =
        std::max(least_shift * std::min(top, 1.0), least_relative_shift * std::abs(present(input, 0)));
    for (int halvings = top > bottom ? std::ilogb(top / bottom) : -1; halvings >= 0; --halvings) {
      shifts_.insert(shifts_.end(), {std::ldexp(top, -halvings), -std::ldexp(top, -halvings)});
    }
    simulate(present, input);
  }

  [[nodiscard]] const std::vector<Window>& windows() const { return windows_; }
  /// The least shift that reaches another basin of the cost; 0 if none does.
  [[nodiscard]] double next_basin() const { return std::isfinite(next_basin_) ? next_basin_ : 0; }

  /// The smallest size for which `holds(shift)`, in either direction; 0 if there is none.
  template <class Holds>
  [[nodiscard]] double smallest(Holds holds) const {
    for (std::size_t shift = 1; shift < shifts_.size(); ++shift) {
      if (holds(shift)) {
        return std::abs(shifts_[shift]);
      }
    }
    return 0;
  }

 private:
  void simulate(const model::Plan& present, std::size_t input) {
    const CompiledModel& model = exact_->model();
    const model::LocalModel& source = *model.source;
    const std::size_t count = shifts_.size();
    points_.resize(model.variables * count);
    for (std::size_t place = 0; place < model.states * count; ++place) {
      points_[place] = present(place / count, 0);
    }
    std::vector<double> costs(count);
    double cost = 0;
    Window sums{.rise = std::vector<double>(count), .broken = std::vector<double>(count)};
    for (std::size_t stage = 0; stage <= model.horizon; ++stage) {
      for (std::size_t place = model.states * count; place < points_.size(); ++place) {
        const std::size_t variable = place / count;
        points_[place] = exact_->clamp(
            present(variable, stage) + (variable == input ? shifts_[place % count] : 0), variable, stage);
      }
      exact_->evaluate_points((stage < model.horizon ? source.path_cost : source.end_cost).movable_tape,
                              stage, points_, costs.data());
      for (std::size_t shift = 1; shift < count; ++shift) {
        const double rise = costs[shift] - costs[0];
        sums.rise[shift] += std::isnan(rise)                                        ? HUGE_VAL
                            : std::abs(rise) > least_real_rise * std::abs(costs[0]) ? rise
                                                                                    : 0;
      }
      cost += std::abs(costs[0]);
      add_limits(stage, sums);
      look_for_basin(costs, sums);
      if (stage == model.horizon || (stage > 0 && std::has_single_bit(stage))) {
        sums.share = static_cast<double>(stage) / static_cast<double>(model.horizon);
        ignore_clearance(windows_.emplace_back(sums), cost);
      }
      std::copy_n(evaluate(source.next_tape, stage), model.states * count, points_.begin());
    }
  }

  /// A solved plan stays a hair's breadth inside a limit that holds it. Closing that gap is no useful move.
  void ignore_clearance(Window& window, double cost) const {
    for (const std::size_t direction : {1U, 2U}) {
      std::size_t blocked = direction;
      while (blocked < shifts_.size() && std::abs(window.rise[blocked]) < clearance_gain * cost) {
        blocked += 2;
      }
      for (std::size_t shift = direction;
           shift < blocked && blocked < shifts_.size() && std::isinf(window.rise[blocked]); shift += 2) {
        window.rise[shift] = std::max(window.rise[shift], 0.0);
      }
    }
  }

  /// Notes the first shift at which one stage's cost, having risen, has come halfway down again.
  void look_for_basin(const std::vector<double>& costs, const Window& sums) {
    for (const std::size_t direction : {1U, 2U}) {
      double ridge = 0;
      for (std::size_t shift = direction; shift < shifts_.size() && std::isfinite(sums.rise[shift]);
           shift += 2) {
        const double rise = costs[shift] - costs[0];
        if (ridge > least_ridge * std::abs(costs[0]) && std::abs(rise) < ridge / 2) {
          next_basin_ = std::min(next_basin_, std::abs(shifts_[shift]));
          break;
        }
        ridge = std::max(ridge, rise);
      }
    }
  }

  void add_limits(std::size_t stage, Window& sums) {
    const CompiledModel& model = exact_->model();
    const std::size_t count = shifts_.size();
    const auto add = [&](auto excess_of) {
      const double unshifted = std::max(excess_of(0), 0.0);
      for (std::size_t shift = 0; shift < count; ++shift) {
        const double excess = std::max(excess_of(shift), 0.0);
        sums.broken[shift] += excess;
        sums.rise[shift] += shift == 0 || excess <= unshifted ? 0 : HUGE_VAL;
      }
    };
    for (std::size_t state = 0; state < model.states && stage > 0; ++state) {
      add([&](std::size_t shift) {
        const double value = points_[(state * count) + shift];
        return std::abs(value - exact_->clamp(value, state, stage));
      });
    }
    exact_->for_each_party([&](std::size_t party) {
      const double* excesses = evaluate(model.source->excess_with(party), stage);
      for (const model::Constraint& constraint : model.source->constraints_with(party)) {
        if (constraint.equation && constraint.span != model::Span::end) {
          // Its two sides move together, so what one does alone says nothing of how far.
          for (std::size_t shift = 1; shift < count; ++shift) {
            sums.rise[shift] += excesses[shift] == excesses[0] ? 0 : HUGE_VAL;
          }
        } else if (covers(constraint.span, stage, model.horizon)) {
          add([excesses](std::size_t shift) { return excesses[shift]; });
        }
        excesses += count;
      }
    });
  }

  const double* evaluate(const model::Tape& tape, std::size_t stage) {
    values_.resize(tape.outputs() * shifts_.size());
    exact_->evaluate_points(tape, stage, points_, values_.data());
    return values_.data();
  }

  const ExactModel* exact_;
  std::vector<double> shifts_;
  std::vector<double> points_;
  std::vector<double> values_;
  std::vector<Window> windows_;
  double next_basin_ = HUGE_VAL;
};

double best_gain(const Window& window) {
  double gain = 0;
  for (const double rise : window.rise) {
    gain = std::isfinite(rise) ? std::max(gain, -rise) : gain;
  }
  return gain;
}

double useful_move(const ShiftTrials& trials, const Window& window, double gain_of_all) {
  double move = 0;
  if (const double gain = best_gain(window); gain > 0) {
    move =
        move_per_shift * trials.smallest([&](std::size_t shift) { return window.rise[shift] <= -gain / 2; });
  }
  if (best_gain(window) < gain_of_all / minor_input_ratio) {
    move = std::max(move, trials.smallest([&](std::size_t shift) {
      return std::isfinite(window.rise[shift]) && window.rise[shift] > gain_of_all;
    }));
  }
  if (window.broken[0] > 0) {
    move = std::max(move, move_per_shift * trials.smallest([&](std::size_t shift) {
      return window.broken[shift] <= window.broken[0] / 2;
    }));
  }
  return move;
}

}  // namespace

std::vector<double> useful_moves(const ExactModel& exact, const model::Plan& present) {
  std::vector<ShiftTrials> all_trials;
  for (std::size_t input = exact.model().states; input < exact.model().variables; ++input) {
    all_trials.emplace_back(exact, present, input);
  }
  std::vector<double> moves(all_trials.size());
  std::ranges::transform(all_trials, moves.begin(), &ShiftTrials::next_basin);
  // Over the whole horizon an unstable plant makes much of the least shift, so shorter windows count too.
  // They call for larger shifts than a plan does, by about the square of how much shorter they are.
  for (std::size_t index = 0; !all_trials.empty() && index < all_trials.front().windows().size(); ++index) {
    double gain = 0;
    for (const ShiftTrials& trials : all_trials) {
      gain = std::max(gain, best_gain(trials.windows()[index]));
    }
    for (std::size_t input = 0; input < all_trials.size(); ++input) {
      const Window& window = all_trials[input].windows()[index];
      moves[input] =
          std::max(moves[input], window.share * window.share * useful_move(all_trials[input], window, gain));
    }
  }
  return moves;
}

}  // namespace dempc::solver
