#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "model/expression/discretise.hpp"
#include "model/expression/tape.hpp"

namespace dempc::model {
namespace {

constexpr double wanted_error = 1e-6;
constexpr double tolerable_error = 5e-5;
constexpr int most_substeps = 64;
constexpr int most_reference_substeps = 4096;
constexpr double unbounded_error = std::numeric_limits<double>::infinity();

/// Integrates one sample from many points at once. Values are stored at [slot * lanes + lane].
class TrialIntegrator {
 public:
  /// Each point gets a twin close by, since at an equilibrium even an unstable step makes no error.
  TrialIntegrator(const Graph& graph, const Ode& ode, std::span<const std::vector<double>> points)
      : ode_(&ode), slopes_(graph, ode.slopes), lanes_(2 * points.size()) {
    for (std::size_t slot = 0; slot < points.front().size(); ++slot) {
      const double nudge = slot < ode.slopes.size() ? 1e-4 / std::sqrt(1.0 + static_cast<double>(slot)) : 0;
      for (const auto& point : points) {
        start_.push_back(point[slot]);
        start_.push_back(nudge == 0 ? point[slot] : point[slot] + (nudge * (1 + std::abs(point[slot]))));
      }
    }
  }

  [[nodiscard]] std::size_t lanes() const { return lanes_; }

  /// The states after `duration`.
  [[nodiscard]] std::vector<double> advance(int substeps, double duration) const {
    constexpr std::array offsets{0.0, 0.5, 0.5, 1.0};
    constexpr std::array weights{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    const double h = duration / substeps;
    std::vector<double> point = start_;
    std::vector<Column> columns;
    for (std::size_t first = 0; first < point.size(); first += lanes_) {
      columns.push_back({.data = &point[first], .stride = 1});
    }
    std::vector<double> state = start_;
    state.resize(ode_->slopes.size() * lanes_);
    std::vector<double> next = state;
    std::vector<double> slope(state.size());
    for (int step = 0; step < substeps; ++step) {
      for (std::size_t stage = 0; stage < offsets.size(); ++stage) {
        for (std::size_t i = 0; i < state.size(); ++i) {
          point[i] = state[i] + (offsets[stage] * h * slope[i]);
        }
        set_time(point, (step + offsets[stage]) * h);
        slopes_.evaluate(columns, lanes_, slope.data());
        for (std::size_t i = 0; i < state.size(); ++i) {
          next[i] += weights[stage] * h * slope[i];
        }
      }
      state = next;
    }
    return state;
  }

  /// The largest relative difference in one lane; infinite if a value is not finite.
  [[nodiscard]] double difference(const std::vector<double>& found, const std::vector<double>& reference,
                                  std::size_t lane) const {
    double largest = 0;
    for (std::size_t i = lane; i < found.size(); i += lanes_) {
      const double error = std::abs(found[i] - reference[i]) / (1 + std::abs(reference[i]));
      largest = std::max(largest, std::isnan(error) ? unbounded_error : error);
    }
    return largest;
  }

 private:
  void set_time(std::vector<double>& point, double elapsed) const {
    const std::size_t first = ode_->time_slot * lanes_;
    for (std::size_t i = first; i < std::min(first + lanes_, point.size()); ++i) {
      point[i] = start_[i] + elapsed;
    }
  }

  const Ode* ode_;
  Tape slopes_;
  std::size_t lanes_;
  std::vector<double> start_;
};

/// A solution far more accurate than the wanted one, in the lanes that have one.
struct ReferenceSolution {
  std::vector<double> states;
  std::vector<std::size_t> lanes;
  bool unreachable = false;  ///< there are slopes, but no step is short enough to follow any twin's
};

ReferenceSolution reference_solution(const TrialIntegrator& integrator, double duration) {
  ReferenceSolution reference{.states = integrator.advance(1, 0), .lanes = {}};
  const auto undefined = [&](std::size_t lane) {
    return std::isinf(integrator.difference(reference.states, reference.states, lane));
  };
  for (std::size_t lane = 0; lane < integrator.lanes(); ++lane) {
    if (!undefined(lane)) {
      reference.lanes.push_back(lane);
    }
  }
  bool settled = false;
  for (int substeps = 4; substeps <= most_reference_substeps && !settled; substeps *= 2) {
    const auto finer = integrator.advance(substeps, duration);
    settled = substeps > 4 && std::ranges::all_of(reference.lanes, [&](std::size_t lane) {
                return integrator.difference(reference.states, finer, lane) < wanted_error / 10;
              });
    reference.states = finer;
  }
  const auto has_twin = [&] {
    return std::ranges::any_of(reference.lanes, [](std::size_t lane) { return lane % 2 == 1; });
  };
  const bool had_twin = has_twin();
  std::erase_if(reference.lanes, undefined);
  reference.unreachable = had_twin && !has_twin();
  return reference;
}

}  // namespace

Accuracy integration_accuracy(const Graph& graph, const Ode& ode, std::span<const std::vector<double>> points,
                              int substeps) {
  if (points.empty() || has_exact_solution(graph, ode)) {
    return {.substeps = std::max(substeps, 1)};
  }
  const TrialIntegrator integrator(graph, ode, points);
  const ReferenceSolution reference = reference_solution(integrator, ode.sample_time);
  const auto measure = [&](int count) {
    const auto states = integrator.advance(count, ode.sample_time);
    double error = reference.unreachable ? unbounded_error : 0;
    for (const std::size_t lane : reference.lanes) {
      error = std::max(error, integrator.difference(states, reference.states, lane));
    }
    return Accuracy{.substeps = count, .error = error, .sufficient = error <= tolerable_error};
  };
  if (substeps > 0) {
    return measure(substeps);
  }
  Accuracy fallback{.sufficient = false};
  for (int count = 1; count <= most_substeps; ++count) {
    const Accuracy accuracy = measure(count);
    if (accuracy.error <= wanted_error) {
      return accuracy;
    }
    if (!fallback.sufficient) {
      fallback = accuracy;
    }
  }
  return fallback;
}

}  // namespace dempc::model
