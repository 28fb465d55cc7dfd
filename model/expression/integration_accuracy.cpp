#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "model/expression/discretise.hpp"
#include "model/expression/ode_step.hpp"
#include "model/expression/tape.hpp"

namespace dempc::model {
namespace {

constexpr double wanted_error = 1e-6;
constexpr int most_substeps = 64;
constexpr int most_implicit_steps = 24;
/// An implicit step takes about as long as this many of Runge-Kutta.
constexpr int work_of_an_implicit_step = 8;
constexpr double unbounded_error = std::numeric_limits<double>::infinity();

/// Integrates one sample from many points at once. Values are stored at [slot * lanes + lane].
class TrialIntegrator {
 public:
  /// Each point gets a twin close by, since at an equilibrium even an unstable step makes no error.
  TrialIntegrator(Graph graph, const Ode& ode, std::span<const std::vector<double>> points)
      : graph_(std::move(graph)), ode_(&ode), lanes_(2 * points.size()), slots_(points.front().size()) {
    for (std::size_t slot = 0; slot < slots_; ++slot) {
      double largest = 0;
      for (const auto& point : points) {
        largest = std::max(largest, std::abs(point[slot]));
      }
      units_.push_back(largest > 0 ? std::min(largest, 1.0) : 1);
      const double nudge = slot < ode.slopes.size() ? 1e-4 / std::sqrt(1.0 + static_cast<double>(slot)) : 0;
      for (const auto& point : points) {
        start_.push_back(point[slot]);
        start_.push_back(nudge == 0 ? point[slot]
                                    : point[slot] + (nudge * (units_.back() + std::abs(point[slot]))));
      }
    }
  }

  [[nodiscard]] std::size_t lanes() const { return lanes_; }
  bool can_be_implicit() { return OdeStep::can_be_implicit(graph_, *ode_); }

  /// The states after `duration`.
  std::vector<double> advance(const Integration& integration, double duration) {
    const Tape& step = step_tape(integration.implicit);
    std::vector<double> point = start_;
    std::vector<Column> columns;
    for (std::size_t first = 0; first < point.size(); first += lanes_) {
      columns.push_back({.data = &point[first], .stride = 1});
    }
    double elapsed = 0;
    columns.insert(columns.end(), {Column{.data = &elapsed}, Column()});
    std::vector<double> states(ode_->slopes.size() * lanes_);
    for (const double& length : integration.lengths(duration)) {
      columns.back().data = &length;
      step.evaluate(columns, lanes_, states.data());
      std::ranges::copy(states, point.begin());
      elapsed += length;
    }
    return states;
  }

  /// The largest relative difference in one lane; infinite if a value is not finite.
  [[nodiscard]] double difference(const std::vector<double>& found, const std::vector<double>& reference,
                                  std::size_t lane) const {
    double largest = 0;
    for (std::size_t i = lane; i < found.size(); i += lanes_) {
      const double error = std::abs(found[i] - reference[i]) / (units_[i / lanes_] + std::abs(reference[i]));
      largest = std::max(largest, std::isnan(error) ? unbounded_error : error);
    }
    return largest;
  }

 private:
  /// It reads the time that has passed and the step's length from two more slots.
  const Tape& step_tape(bool implicit) {
    Tape& tape = implicit ? implicit_step_ : explicit_step_;
    if (tape.outputs() == 0) {
      OdeStep step(graph_, *ode_, implicit);
      const std::vector<NodeId> next =
          step.take(step.initial_states(), graph_.variable(slots_), graph_.variable(slots_ + 1));
      tape = Tape(graph_, next);
    }
    return tape;
  }

  Graph graph_;
  const Ode* ode_;
  std::size_t lanes_;
  std::size_t slots_;
  std::vector<double> start_;
  std::vector<double> units_;  ///< of each slot
  Tape explicit_step_;
  Tape implicit_step_;
};

/// A solution far more accurate than the wanted one, in the lanes that have one.
class ReferenceSolution {
 public:
  ReferenceSolution(TrialIntegrator& integrator, double duration)
      : integrator_(&integrator),
        duration_(duration),
        states_(integrator.advance({}, 0)),
        doubts_(integrator.lanes(), unbounded_error) {
    for (std::size_t lane = 0; lane < integrator.lanes(); ++lane) {
      if (std::isfinite(integrator.difference(states_, states_, lane))) {
        lanes_.push_back(lane);
      }
    }
    const bool had_twin = has_twin();
    if (!refine({.substeps = 4}, 4096, unbounded_error) && integrator.can_be_implicit()) {
      // An implicit method steps over a blow-up without noticing, so it counts only where it settles.
      refine({.substeps = 4, .implicit = true, .splits = 12}, 256, 1e-4);
    }
    std::erase_if(lanes_, [this](std::size_t lane) { return std::isinf(doubts_[lane]); });
    unreachable_ = had_twin && !has_twin();
  }

  [[nodiscard]] Accuracy measure(const Integration& integration) const {
    const std::vector<double> states = integrator_->advance(integration, duration_);
    double error = unreachable_ ? unbounded_error : 0;
    for (const std::size_t lane : lanes_) {
      error = std::max(error, integrator_->difference(states, states_, lane));
    }
    return {.integration = integration, .error = error};
  }

 private:
  [[nodiscard]] bool has_twin() const {
    return std::ranges::any_of(lanes_, [](std::size_t lane) { return lane % 2 == 1; });
  }

  /// Halves the steps until all lanes have settled, which it returns. A lane takes the last result if that
  /// differs from the one before by less than its doubt so far, and than `most_doubt`.
  bool refine(Integration integration, int most, double most_doubt) {
    const auto settled = [this](const std::vector<double>& doubts) {
      return std::ranges::all_of(lanes_, [&](std::size_t lane) {
        return std::min(doubts[lane], doubts_[lane]) < wanted_error / 10;
      });
    };
    std::vector<double> states = integrator_->advance(integration, duration_);
    std::vector<double> doubts(doubts_.size(), unbounded_error);
    while (integration.substeps < most && !settled(doubts)) {
      integration = integration.finer();
      const std::vector<double> coarser = std::exchange(states, integrator_->advance(integration, duration_));
      for (const std::size_t lane : lanes_) {
        doubts[lane] = integrator_->difference(coarser, states, lane);
      }
    }
    for (const std::size_t lane : lanes_) {
      if (doubts[lane] < std::min(doubts_[lane], most_doubt)) {
        doubts_[lane] = doubts[lane];
        for (std::size_t i = lane; i < states.size(); i += doubts.size()) {
          states_[i] = states[i];
        }
      }
    }
    return settled(doubts_);
  }

  TrialIntegrator* integrator_;
  double duration_;
  std::vector<double> states_;
  std::vector<double> doubts_;  ///< of each lane: by how much its states changed when the steps were halved
  std::vector<std::size_t> lanes_;
  bool unreachable_ = false;  ///< there are slopes, but no step is short enough to follow any twin's
};

/// All that may be chosen, by rising work.
std::vector<Integration> candidates(bool may_be_implicit) {
  std::vector<Integration> all;
  for (int substeps = 1; substeps <= most_substeps; ++substeps) {
    all.push_back({.substeps = substeps});
  }
  for (const int substeps : {1, 2, 3, 4, 6, 8, 12, 16}) {
    for (int splits = 0; may_be_implicit && splits <= 12 && substeps + splits <= most_implicit_steps;
         ++splits) {
      all.push_back({.substeps = substeps, .implicit = true, .splits = splits});
    }
  }
  std::ranges::stable_sort(all, {}, [](const Integration& one) {
    return one.implicit ? work_of_an_implicit_step * (1 + one.steps()) : one.steps();
  });
  return all;
}

}  // namespace

Accuracy integration_accuracy(const Graph& graph, const Ode& ode, std::span<const std::vector<double>> points,
                              int substeps) {
  if (points.empty() || has_exact_solution(graph, ode)) {
    return {.integration = {.substeps = std::max(substeps, 1)}};
  }
  TrialIntegrator integrator(graph, ode, points);
  const ReferenceSolution reference(integrator, ode.sample_time);
  if (substeps > 0) {
    return reference.measure({.substeps = substeps});
  }
  Accuracy fallback{.integration = {}, .error = unbounded_error};
  for (const Integration& integration : candidates(integrator.can_be_implicit())) {
    const Accuracy accuracy = reference.measure(integration);
    if (accuracy.error <= wanted_error) {
      return accuracy;
    }
    if (!fallback.sufficient() && (accuracy.sufficient() || accuracy.error < fallback.error / 1.5)) {
      fallback = accuracy;
    }
  }
  return fallback;
}

}  // namespace dempc::model
