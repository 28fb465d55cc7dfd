#include "solver/estimation/kalman_filter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/estimation/linearisation.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

/// An exact reading counts as good to this part of its size. Otherwise round-off would pass for news. It is
/// about the root of the precision of a double; no tuning of it is on record.
constexpr double finest_reading = 1e-8;

}  // namespace

KalmanFilter::KalmanFilter(const model::Scenario& scenario, model::AgentId id)
    : names_(&scenario.model_of(id)),
      agent_(&scenario.agents[id]),
      drift_(agent_->drift),
      mean_(agent_->initial) {
  drift_.insert(drift_.begin() + std::ssize(names_->states), names_->past.size(), {});
  for (const std::size_t parameter : names_->estimated) {
    mean_.push_back(agent_->parameters[parameter]);
  }
  covariance_.resize(mean_.size() * mean_.size());
  for (std::size_t entry = 0; entry < mean_.size(); ++entry) {
    covariance_[entry * (mean_.size() + 1)] = drift_[entry].at_start * drift_[entry].at_start;
  }
}

void KalmanFilter::follow(const std::shared_ptr<const model::LocalModel>& model) {
  if (std::exchange(model_, model) != model) {
    linearisation_ = std::make_shared<const Linearisation>(*model, *agent_);
  }
}

std::vector<double> KalmanFilter::correct(std::span<const model::Column> sample,
                                          std::span<const double> readings, std::span<const double> bounds) {
  Eigen::Map<Eigen::VectorXd> z(mean_.data(), std::ssize(mean_));
  Eigen::Map<Eigen::MatrixXd> p(covariance_.data(), z.size(), z.size());
  const Eigen::VectorXd prior = z;
  const Linearisation::Result expected = linearisation_->readings(sample, prior);
  std::vector<double> surprises(agent_->noise.size(), NAN);
  for (std::size_t index = 0; index < std::min(readings.size(), surprises.size()); ++index) {
    const auto row = static_cast<Eigen::Index>(index);
    const Eigen::VectorXd c = expected.slopes.row(row);
    const double noise = agent_->noise[index] > 0 ? agent_->noise[index]
                                                  : finest_reading * (1 + std::abs(expected.value(row)));
    const double variance = c.dot(p * c) + (noise * noise);
    const double error = readings[index] - expected.value(row) - c.dot(z - prior);
    const Eigen::VectorXd gain = p * c / variance;
    if (!(z + (gain * error)).allFinite()) {
      continue;
    }
    z += gain * error;
    p -= gain * (c.transpose() * p).eval();
    p -= (p * c - noise * noise * gain).eval() * gain.transpose();
    surprises[index] = std::abs(error) / std::sqrt(variance);
  }
  p = ((p + p.transpose()) / 2).eval();
  keep_within(bounds);
  for (std::size_t state = 0; names_->sensors.empty() && state < std::min(readings.size(), surprises.size());
       ++state) {
    mean_[state] = std::isfinite(readings[state]) ? readings[state] : mean_[state];
  }
  return surprises;
}

/// Only the entry that is outside moves. A plant that stays past a bound then shows in the other estimates,
/// and the controller acts on it.
void KalmanFilter::keep_within(std::span<const double> bounds) {
  for (std::size_t entry = 0; entry < mean_.size(); ++entry) {
    const bool is_state = entry < names_->first_input();
    const double lower = is_state ? bounds[entry] : drift_[entry].min;
    const double upper = is_state ? bounds[names_->variables() + entry] : drift_[entry].max;
    mean_[entry] = std::fmin(std::fmax(mean_[entry], lower), upper);
  }
}

bool KalmanFilter::predict(std::span<const model::Column> sample) {
  Eigen::Map<Eigen::VectorXd> z(mean_.data(), std::ssize(mean_));
  Eigen::Map<Eigen::MatrixXd> p(covariance_.data(), z.size(), z.size());
  const Linearisation::Result next = linearisation_->next(sample, z);
  const bool is_finite = next.value.allFinite();
  if (is_finite) {
    z = next.value;
  }
  // What no sensor reveals may grow without end.
  if (const Eigen::MatrixXd spread = next.slopes * p * next.slopes.transpose();
      is_finite && (spread.array().abs() < diverged_size).all()) {
    p = spread;
  }
  for (std::size_t entry = 0; entry < mean_.size(); ++entry) {
    covariance_[entry * (mean_.size() + 1)] += drift_[entry].in_a_sample * drift_[entry].in_a_sample;
  }
  return is_finite;
}

void KalmanFilter::restore(std::span<const double> mean, std::span<const double> covariance) {
  const auto fits = [](std::span<const double> values, const std::vector<double>& own) {
    return values.size() == own.size() &&
           std::ranges::all_of(values, [](double one) { return std::isfinite(one); });
  };
  if (fits(mean, mean_) && fits(covariance, covariance_)) {
    std::ranges::copy(mean, mean_.begin());
    std::ranges::copy(covariance, covariance_.begin());
  }
}

}  // namespace dempc::solver
