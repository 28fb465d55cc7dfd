#pragma once

#include <memory>
#include <span>
#include <vector>

#include "model/local_model.hpp"

namespace dempc::solver {

class Linearisation;

/// An extended Kalman filter for z: an agent's states, its past, and its estimated parameters. With the
/// slopes A of the dynamics f and c of a reading h, a reading y of variance r, and the drifts' variances Q:
///
///   correct:  k = P c / (c' P c + r);  z += k (y - h(z));  P = (I - k c') P (I - k c')' + r k k'
///   predict:  z = f(z);  P = A P A' + Q
///
/// Both take the slots of the local model for the present sample. The scenario must outlive it.
class KalmanFilter {
 public:
  KalmanFilter(const model::Scenario& scenario, model::AgentId id);

  void follow(const std::shared_ptr<const model::LocalModel>& model);

  /// Skips readings that are missing or not finite, and ends within `bounds` (each variable's lower, then
  /// each one's upper). Returns by how many standard deviations each reading was off, or NaN.
  std::vector<double> correct(std::span<const model::Column> sample, std::span<const double> readings,
                              std::span<const double> bounds);
  /// False, with z left as it is, if the dynamics are not finite there.
  bool predict(std::span<const model::Column> sample);

  [[nodiscard]] std::span<const double> mean() const { return mean_; }
  [[nodiscard]] std::span<const double> covariance() const { return covariance_; }
  /// Does nothing unless both have the right size and are finite.
  void restore(std::span<const double> mean, std::span<const double> covariance);

 private:
  void keep_within(std::span<const double> bounds);

  const model::Model* names_;
  const model::AgentSpec* agent_;
  std::vector<model::Drift> drift_;  ///< as z
  std::shared_ptr<const model::LocalModel> model_;
  std::shared_ptr<const Linearisation> linearisation_;
  std::vector<double> mean_;
  std::vector<double> covariance_;
};

}  // namespace dempc::solver
