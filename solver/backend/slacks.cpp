#include "solver/backend/slacks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dempc::solver {
namespace {

// No tuning of these is on record.

/// A product of slacks is turned into a logarithm before it can underflow,
constexpr double least_product = 1e-200;
/// or overflow.
constexpr double largest_product = 1e200;
/// For an input that starts on its bound.
constexpr double least_bound_slack = 1e-14;
/// The warm multiplier of an equation's row lies between this part of the penalty weight
constexpr double least_warm_part = 0.05;
/// and this.
constexpr double largest_warm_part = 0.95;

/// The penalty binds once a multiplier is within this part of its weight.
constexpr double binding_headroom = 0.2;
/// The customary fraction-to-boundary rule: a step goes at most this part of the way to 0.
constexpr double to_boundary = 0.995;

/// The sum of many logarithms, for the work of a few.
class LogarithmSum {
 public:
  void add(double value) {
    product_ *= value;
    if (product_ < least_product || product_ > largest_product) {
      sum_ += std::log(product_);
      product_ = 1;
    }
  }
  [[nodiscard]] double value() const { return sum_ + std::log(product_); }

 private:
  double sum_ = 0;
  double product_ = 1;
};

}  // namespace

void Slacks::start(const Rows& rows, double mu, double penalty_weight, double least_slack) {
  first_soft_ = rows.first_state_bound;
  penalty_weight_ = penalty_weight;
  for (std::vector<double>* vector :
       {&slack_, &excess_, &multiplier_, &headroom_, &inverse_multiplier_, &inverse_headroom_, &weight_,
        &offset_, &slack_step_, &excess_step_, &multiplier_step_}) {
    vector->assign(rows.size(), 0);
  }
  for (std::size_t row = 0; row < first_soft_; ++row) {
    slack_[row] = std::max(-rows.values[row], least_bound_slack);
    multiplier_[row] = mu / slack_[row];
  }
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    const double wanted = std::min(std::max(std::abs(rows.values[row]), least_slack), rows.room[row]);
    slack_[row] = std::max(wanted, 2 * mu / penalty_weight);
    multiplier_[row] = mu / slack_[row];
    headroom_[row] = penalty_weight - multiplier_[row];
    excess_[row] = mu / headroom_[row];
  }
}

void Slacks::warm(const Rows& rows, std::size_t row, double earlier, double mu) {
  if (row < first_soft_) {
    multiplier_[row] = std::max(multiplier_[row], earlier);
    return;
  }
  const bool equation = rows.room[row] == 0;
  multiplier_[row] = equation ? std::clamp((penalty_weight_ / 2) + earlier, least_warm_part * penalty_weight_,
                                           largest_warm_part * penalty_weight_)
                              : std::max(multiplier_[row], std::min(earlier, penalty_weight_ / 2));
  headroom_[row] = penalty_weight_ - multiplier_[row];
  excess_[row] = mu / headroom_[row];
  slack_[row] = equation ? mu / multiplier_[row] : slack_[row];
}

std::pair<double, double> Slacks::complementarity() const {
  const double sum = std::inner_product(slack_.begin(), slack_.end(), multiplier_.begin(), 0.0);
  return {std::inner_product(excess_.begin(), excess_.end(), headroom_.begin(), sum),
          static_cast<double>((2 * slack_.size()) - first_soft_)};
}

void Slacks::recentre(const Rows& rows, double mu) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (row >= first_soft_) {
      // The root of mu / s + mu / e = penalty_weight with e - s = g, in a form that does not cancel.
      const double size = std::abs(rows.values[row]);
      const double unit = mu / penalty_weight_;
      const double smaller = unit + (unit * unit / (std::hypot(size / 2, unit) + (size / 2)));
      slack_[row] = rows.values[row] > 0 ? smaller : smaller + size;
      excess_[row] = rows.values[row] > 0 ? smaller + size : smaller;
      headroom_[row] = mu / excess_[row];
    }
    multiplier_[row] = mu / slack_[row];
  }
}

void Slacks::add_curvature(const Rows& rows, double dual_regularisation, std::size_t variables,
                           std::span<double> hessians) {
  for (std::size_t row = 0; row < first_soft_; ++row) {
    inverse_multiplier_[row] = 1 / multiplier_[row];
    weight_[row] = multiplier_[row] / slack_[row];
  }
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    inverse_multiplier_[row] = 1 / multiplier_[row];
    inverse_headroom_[row] = 1 / headroom_[row];
    weight_[row] = 1 / ((slack_[row] * inverse_multiplier_[row]) + (excess_[row] * inverse_headroom_[row]) +
                        dual_regularisation);
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const std::size_t first_place = rows.stages[row] * variables;
    const std::size_t end = rows.starts[row + 1];
    for (std::size_t left = rows.starts[row]; left < end; ++left) {
      const double weighted = weight_[row] * rows.slopes[left];
      const std::size_t column = (rows.columns[left] * variables) - first_place;
      for (std::size_t right = left; right < end; ++right) {
        hessians[column + rows.columns[right]] += weighted * rows.slopes[right];
      }
    }
  }
}

void Slacks::add_gradient(const Rows& rows, double mu, std::span<double> gradient) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    offset_[row] =
        weight_[row] * (rows.values[row] + (mu * (inverse_multiplier_[row] - inverse_headroom_[row])));
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const double force = multiplier_[row] + offset_[row];
    for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
      gradient[rows.columns[entry]] += force * rows.slopes[entry];
    }
  }
}

Slacks::Move Slacks::follow(const Rows& rows, double mu, std::span<const double> step) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    double change = 0;
    for (std::size_t entry = rows.starts[row]; entry < rows.starts[row + 1]; ++entry) {
      change += rows.slopes[entry] * step[rows.columns[entry]];
    }
    multiplier_step_[row] = offset_[row] + (weight_[row] * change);
  }

  Move move;
  double primal_fall = 0;
  double dual_fall = 0;
  // Linearises value * dual = mu, and returns the value's step.
  const auto complete = [&](double value, double inverse_dual, double dual_step) {
    const double dual_rate = dual_step * inverse_dual;
    const double value_step = (mu * inverse_dual) - value - (value * dual_rate);
    const double rate = value_step / value;
    primal_fall = std::max(primal_fall, -rate);
    dual_fall = std::max(dual_fall, -dual_rate);
    move.slope -= mu * rate;
    move.off_centre = std::max(move.off_centre, std::abs(value_step * dual_step));
    return value_step;
  };
  for (std::size_t row = 0; row < rows.size(); ++row) {
    slack_step_[row] = complete(slack_[row], inverse_multiplier_[row], multiplier_step_[row]);
  }
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    excess_step_[row] = complete(excess_[row], inverse_headroom_[row], -multiplier_step_[row]);
    move.travel += std::abs(multiplier_step_[row]);
    move.slope += penalty_weight_ * excess_step_[row];
  }
  move.primal_length = to_boundary / std::max(primal_fall, to_boundary);
  move.dual_length = to_boundary / std::max(dual_fall, to_boundary);
  return move;
}

Slacks::Measure Slacks::measure(const Rows& rows, double length) const {
  Measure found;
  LogarithmSum logarithms;
  for (std::size_t row = 0; row < first_soft_; ++row) {
    logarithms.add(slack_[row] + (length * slack_step_[row]));
  }
  double excesses = 0;
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    const double slack = slack_[row] + (length * slack_step_[row]);
    const double excess = excess_[row] + (length * excess_step_[row]);
    logarithms.add(slack * excess);
    excesses += excess;
    found.residual += std::abs(rows.values[row] + slack - excess) / (1 + slack + excess);
  }
  found.penalty = penalty_weight_ * excesses;
  found.logarithms = logarithms.value();
  return found;
}

bool Slacks::advance_primal(const Rows& rows, double length) {
  for (std::size_t row = 0; row < slack_.size(); ++row) {
    slack_[row] += length * slack_step_[row];
    excess_[row] += length * excess_step_[row];
  }
  bool widened = false;
  for (std::size_t row = rows.first_constraint; row < slack_.size(); ++row) {
    const double available = excess_[row] - rows.values[row];
    widened = widened || available > slack_[row];
    slack_[row] = std::max(slack_[row], available);
  }
  return widened;
}

void Slacks::advance_dual(double length) {
  for (std::size_t row = 0; row < slack_.size(); ++row) {
    multiplier_[row] += length * multiplier_step_[row];
    headroom_[row] -= length * multiplier_step_[row];
  }
}

void Slacks::keep() {
  kept_slack_ = slack_;
  kept_excess_ = excess_;
}

void Slacks::return_to_kept() {
  slack_ = kept_slack_;
  excess_ = kept_excess_;
}

void Slacks::raise_penalty_weight(const Rows& rows, double penalty_weight) {
  const double added = penalty_weight - penalty_weight_;
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    // The two rows of an equation rise together, which leaves their difference as it is.
    const double share = rows.room[row] == 0 ? added / 2 : 0;
    if (headroom_[row] >= binding_headroom * penalty_weight_) {
      slack_[row] *= multiplier_[row] / (multiplier_[row] + share);
      excess_[row] *= headroom_[row] / (headroom_[row] + added - share);
    }
    multiplier_[row] += share;
    headroom_[row] += added - share;
  }
  penalty_weight_ = penalty_weight;
}

bool Slacks::penalty_binds() const {
  return std::ranges::any_of(std::span(headroom_).subspan(first_soft_), [this](double headroom) {
    return headroom < binding_headroom * penalty_weight_;
  });
}

double Slacks::largest_excess() const {
  return excess_.empty() ? 0 : std::ranges::max(excess_);
}

}  // namespace dempc::solver
