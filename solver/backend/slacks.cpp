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
/// The warm multiplier of a row is at most this part of the penalty weight.
constexpr double largest_warm_part = 0.5;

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
       {&slack_, &excess_, &multiplier_, &footroom_, &headroom_, &inverse_footroom_, &inverse_headroom_,
        &weight_, &offset_, &slack_step_, &excess_step_, &multiplier_step_}) {
    vector->assign(rows.size(), 0);
  }
  for (std::size_t row = 0; row < first_soft_; ++row) {
    slack_[row] = std::max(-rows.values[row], least_bound_slack);
    multiplier_[row] = footroom_[row] = mu / slack_[row];
  }
  equations_.clear();
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    if (rows.is_equation(row)) {
      equations_.push_back(row);
      warm(rows, row, 0, mu);
      continue;
    }
    const double wanted = std::min(std::max(std::abs(rows.values[row]), least_slack), rows.room[row]);
    slack_[row] = std::max(wanted, 2 * mu / penalty_weight);
    warm(rows, row, mu / slack_[row], mu);
  }
}

void Slacks::warm(const Rows& rows, std::size_t row, double earlier, double mu) {
  if (row < first_soft_) {
    multiplier_[row] = footroom_[row] = std::max(multiplier_[row], earlier);
    return;
  }
  const double largest = largest_warm_part * penalty_weight_;
  if (rows.is_equation(row)) {
    multiplier_[row] = std::clamp(earlier, -largest, largest);
    footroom_[row] = penalty_weight_ + multiplier_[row];
    slack_[row] = mu / footroom_[row];
  } else {
    multiplier_[row] = footroom_[row] = std::max(multiplier_[row], std::min(earlier, largest));
  }
  headroom_[row] = penalty_weight_ - multiplier_[row];
  excess_[row] = mu / headroom_[row];
}

std::pair<double, double> Slacks::complementarity() const {
  const double sum = std::inner_product(slack_.begin(), slack_.end(), footroom_.begin(), 0.0);
  return {std::inner_product(excess_.begin(), excess_.end(), headroom_.begin(), sum),
          static_cast<double>((2 * slack_.size()) - first_soft_)};
}

void Slacks::recentre(const Rows& rows, double mu) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const double of_slack = rows.is_equation(row) ? penalty_weight_ : 0;
    if (row >= first_soft_) {
      // The root of mu / s + mu / e = the sum of their weights with e - s = g, in a form that does not
      // cancel.
      const double size = std::abs(rows.values[row]);
      const double unit = mu / (penalty_weight_ + of_slack);
      const double smaller = unit + (unit * unit / (std::hypot(size / 2, unit) + (size / 2)));
      slack_[row] = rows.values[row] > 0 ? smaller : smaller + size;
      excess_[row] = rows.values[row] > 0 ? smaller + size : smaller;
      headroom_[row] = mu / excess_[row];
    }
    footroom_[row] = mu / slack_[row];
    multiplier_[row] = footroom_[row] - of_slack;
  }
}

void Slacks::add_curvature(const Rows& rows, double dual_regularisation, std::size_t variables,
                           std::span<double> hessians) {
  for (std::size_t row = 0; row < first_soft_; ++row) {
    inverse_footroom_[row] = 1 / footroom_[row];
    weight_[row] = multiplier_[row] / slack_[row];
  }
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    inverse_footroom_[row] = 1 / footroom_[row];
    inverse_headroom_[row] = 1 / headroom_[row];
    weight_[row] = 1 / ((slack_[row] * inverse_footroom_[row]) + (excess_[row] * inverse_headroom_[row]) +
                        dual_regularisation);
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows.add_curvature(row, weight_[row], variables, hessians);
  }
}

void Slacks::add_gradient(const Rows& rows, double mu, std::span<double> gradient) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    offset_[row] =
        weight_[row] * (rows.values[row] + (mu * (inverse_footroom_[row] - inverse_headroom_[row])));
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows.add_slopes(row, multiplier_[row] + offset_[row], gradient);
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
    slack_step_[row] = complete(slack_[row], inverse_footroom_[row], multiplier_step_[row]);
  }
  for (std::size_t row = first_soft_; row < rows.size(); ++row) {
    excess_step_[row] = complete(excess_[row], inverse_headroom_[row], -multiplier_step_[row]);
    move.travel += std::abs(multiplier_step_[row]);
    move.slope += penalty_weight_ * excess_step_[row];
  }
  for (const std::size_t row : equations_) {
    move.slope += penalty_weight_ * slack_step_[row];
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
  for (const std::size_t row : equations_) {
    excesses += slack_[row] + (length * slack_step_[row]);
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
    const double available = rows.is_equation(row) ? 0 : excess_[row] - rows.values[row];
    widened = widened || available > slack_[row];
    slack_[row] = std::max(slack_[row], available);
  }
  return widened;
}

void Slacks::advance_dual(double length) {
  for (std::size_t row = 0; row < slack_.size(); ++row) {
    multiplier_[row] += length * multiplier_step_[row];
    footroom_[row] += length * multiplier_step_[row];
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

void Slacks::raise_penalty_weight(double penalty_weight) {
  // Each product with a dual variable stays as it is, unless the row is being broken.
  const auto raise = [&](double& value, double& dual) {
    const double raised = dual + (penalty_weight - penalty_weight_);
    value *= is_binding(dual) ? 1 : dual / raised;
    dual = raised;
  };
  for (std::size_t row = first_soft_; row < slack_.size(); ++row) {
    raise(excess_[row], headroom_[row]);
  }
  for (const std::size_t row : equations_) {
    raise(slack_[row], footroom_[row]);
  }
  penalty_weight_ = penalty_weight;
}

bool Slacks::is_binding(double dual) const {
  return dual < binding_headroom * penalty_weight_;
}

bool Slacks::penalty_binds() const {
  return std::ranges::any_of(std::span(headroom_).subspan(first_soft_),
                             [this](double dual) { return is_binding(dual); }) ||
         std::ranges::any_of(equations_, [this](std::size_t row) { return is_binding(footroom_[row]); });
}

double Slacks::largest_excess() const {
  double largest = excess_.empty() ? 0 : std::ranges::max(excess_);
  for (const std::size_t row : equations_) {
    largest = std::max(largest, slack_[row]);
  }
  return largest;
}

}  // namespace dempc::solver
