#include "solver/search/stationary_samples.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "solver/problem/measure_scales.hpp"
#include "solver/problem/point_function.hpp"
#include "solver/search/projection.hpp"

namespace dempc::solver {
namespace {

// No record says what these were tuned on. tests/solver/hard_models_test.cpp and planner_test.cpp check the
// search as a whole.

/// Samples for each input,
constexpr std::size_t samples_per_dimension = 32;
/// and neighbours of each sample,
constexpr std::size_t neighbours_per_dimension = 3;
/// counting so many inputs at most.
constexpr std::size_t most_dimensions = 3;
/// A sampled state stays within this many scales of the present one.
constexpr double sample_reach = 2;
/// Under linear dynamics, how far an input moves on the way to rest, against a state.
constexpr double linear_input_freedom = 1e-2;
/// The cost's spread counts as at least this part of what it was when the samples were drawn.
constexpr double least_spread_part = 1e-3;
/// The first guess of Scales::width, as a part of Scales::cornered.
constexpr double guessed_corner_width = 3e-2;
/// The samples cover an input if they span this part of its bounds.
constexpr double covered_range = 0.85;
/// A squared scaled distance that counts as none.
constexpr double same_point = 1e-8;
/// Likewise a part of the cost's spread.
constexpr double same_cost = 1e-4;

constexpr double out_of_bounds = std::numeric_limits<double>::infinity();

/// Without a rest, a stationary point still shows where the cost of a sample is low.
const LiftedFunction& rated_cost(const CompiledModel& model) {
  return model.rests() ? model.end_cost : model.path_cost;
}

const model::Tape& rated_tape(const CompiledModel& model) {
  return (model.rests() ? model.source->end_cost : model.source->path_cost).movable_tape;
}

/// Of the exact `costs` at `points`; where penalties have slacks, of what is left without them.
double spread_without_penalties(const ExactModel& exact, std::span<const double> points,
                                std::span<const double> costs) {
  const LiftedFunction& cost = rated_cost(exact.model());
  const double left =
      cost.slacks() == 0 ? 0 : cost_spread(PointFunction(exact, cost.function, points).exact_values());
  return left > 0 ? left : cost_spread(costs);
}

}  // namespace

void StationarySamples::draw(const ExactModel& exact, const model::Plan& present, model::Random& random,
                             Scales& scales) {
  const CompiledModel& model = exact.model();
  // Stationary points have as many dimensions as there are inputs.
  const std::size_t dimensions = std::clamp<std::size_t>(model.variables - model.states, 1, most_dimensions);
  const std::size_t count = samples_per_dimension * dimensions;
  degree_ = neighbours_per_dimension * dimensions;
  scales_ = scales.variables;
  rollouts_ = Rollouts(exact, present, scales_, count, random);
  points_ = rollouts_.first_points(exact, present);
  for (std::size_t stage = 0; stage < model.horizon; ++stage) {
    rollouts_.advance(exact, stage, points_);
  }
  for (std::size_t state = 0; state < model.states; ++state) {
    // An unstable plant runs away.
    const double reach = sample_reach * scales_[state];
    for (double& value : std::span(points_).subspan(state * count, count)) {
      value = std::clamp(value, present(state, 0) - reach, present(state, 0) + reach);
    }
  }

  // Before they rest, the points also show what the way there costs.
  costs_.resize(count);
  measure_cost(exact, scales);

  // Where the dynamics are linear the states can give way, which keeps the inputs evenly spread.
  const bool linear = model.linear();
  std::vector<double> freedom = scales_;
  for (double& of_input : std::span(freedom).subspan(model.states)) {
    of_input *= linear ? linear_input_freedom : 1;
  }
  bring_to_rest(exact, freedom, points_);
  link_neighbours();
  complete_ = linear && model.dynamics.function.timed.empty() && model.dynamics.slacks() == 0 &&
              !model.bounds_vary && std::ranges::max(model.first_stage) <= model.horizon &&
              covers_inputs(exact);
}

void StationarySamples::measure_cost(const ExactModel& exact, Scales& scales) {
  const CompiledModel& model = exact.model();
  exact.evaluate_points(rated_tape(model), model.horizon, points_, costs_.data());
  const double spread = spread_without_penalties(exact, points_, costs_);
  scales.cost = spread > 0 ? spread : 1;
  scales.cost_varies = spread > 0;
  least_spread_ = least_spread_part * scales.cost;
  scales.width = guessed_corner_width * scales.cornered;
  if (const Function& cost = rated_cost(model).function; cost.has_corners) {
    scales.width = corner_width(exact, cost, points_, scales.cost, scales.width);
  }
}

bool StationarySamples::suits(const Scales& scales) const {
  return are_alike(scales_, scales.variables);
}

bool StationarySamples::covers_inputs(const ExactModel& exact) const {
  const CompiledModel& model = exact.model();
  for (std::size_t input = model.states; input < model.variables; ++input) {
    const auto [least, most] =
        std::ranges::minmax(std::span(points_).subspan(input * costs_.size(), costs_.size()));
    if (!(most - least >=
          covered_range * (exact.upper(input, model.horizon) - exact.lower(input, model.horizon)))) {
      return false;
    }
  }
  return true;
}

void StationarySamples::link_neighbours() {
  const std::size_t count = costs_.size();
  neighbours_.resize(count * degree_);
  radii_.resize(count);
  std::vector<double> distances(count);
  std::vector<double> nearest(degree_);
  for (std::size_t site = 0; site < count; ++site) {
    std::ranges::fill(distances, 0.0);
    for (std::size_t variable = 0; variable < scales_.size(); ++variable) {
      const double* values = &points_[variable * count];
      const double inverse = 1 / scales_[variable];
      for (std::size_t other = 0; other < count; ++other) {
        const double gap = (values[other] - values[site]) * inverse;
        distances[other] += gap * gap;
      }
    }
    distances[site] = out_of_bounds;
    std::uint8_t* found = &neighbours_[site * degree_];
    std::fill_n(found, degree_, site);
    std::ranges::fill(nearest, out_of_bounds);
    for (std::size_t other = 0; other < count; ++other) {
      if (!(distances[other] < nearest.back())) {
        continue;
      }
      std::size_t rank = degree_ - 1;
      for (; rank > 0 && distances[other] < nearest[rank - 1]; --rank) {
        nearest[rank] = nearest[rank - 1];
        found[rank] = found[rank - 1];
      }
      nearest[rank] = distances[other];
      found[rank] = static_cast<std::uint8_t>(other);
    }
    radii_[site] = nearest.back();
  }
}

void StationarySamples::exclude_infeasible(const ExactModel& exact) {
  const std::size_t count = costs_.size();
  for (std::size_t site = 0; site < count; ++site) {
    costs_[site] = std::isfinite(costs_[site] + points_[site]) ? costs_[site] : out_of_bounds;
  }
  cheapest_forbidden_ = out_of_bounds;
  thread_local std::vector<double> excesses;
  exact.for_each_party([&](std::size_t party) {
    const model::Tape& excess = exact.model().source->excess_with(party);
    excesses.resize(excess.outputs() * count);
    exact.evaluate_points(excess, exact.model().horizon, points_, excesses.data());
    for (std::size_t first = 0; first < excesses.size(); first += count) {
      for (std::size_t site = 0; site < count; ++site) {
        if (!(excesses[first + site] <= feasibility_tolerance)) {
          cheapest_forbidden_ = std::min(cheapest_forbidden_, std::exchange(costs_[site], out_of_bounds));
        }
      }
    }
  });
}

void StationarySamples::rate(const ExactModel& exact) {
  exact.evaluate_points(rated_tape(exact.model()), exact.model().horizon, points_, costs_.data());
  spread_ = spread_without_penalties(exact, points_, costs_);
  exclude_infeasible(exact);
  cheapest_ = std::ranges::min(costs_);
  minima_.clear();
  for (std::size_t site = 0; site < costs_.size(); ++site) {
    const double cost = costs_[site];
    bool minimum = std::isfinite(cost);
    double rise = 0;
    for (const std::size_t other : std::span(neighbours_).subspan(site * degree_, degree_)) {
      minimum = minimum && std::pair(cost, site) <= std::pair(costs_[other], other);
      rise = std::isfinite(costs_[other]) ? std::max(rise, costs_[other] - cost) : rise;
    }
    if (minimum) {
      minima_.push_back({.site = site, .lowest_estimate = cost - (rise / 2)});
    }
  }
  std::ranges::sort(minima_, {}, [this](const SampledMinimum& minimum) {
    return std::pair(costs_[minimum.site], minimum.site);
  });
  several_basins_ = minima_.size() > 1;
}

double StationarySamples::spread() const {
  return std::max(spread_, least_spread_);
}

std::optional<std::size_t> StationarySamples::most_promising(double cost) const {
  const auto found = std::ranges::find_if(
      minima_, [cost](const SampledMinimum& minimum) { return minimum.lowest_estimate < cost; });
  return found == minima_.end() ? std::nullopt : std::optional(found->site);
}

std::optional<std::size_t> StationarySamples::random_below(double cost, model::Random& random) const {
  std::vector<std::size_t> sites;
  for (std::size_t site = 0; site < costs_.size(); ++site) {
    if (costs_[site] < cost) {
      sites.push_back(site);
    }
  }
  if (sites.empty()) {
    return std::nullopt;
  }
  std::ranges::sort(sites, {}, [this](std::size_t site) { return std::pair(costs_[site], site); });
  const std::size_t first = random.below(sites.size());
  return sites[std::min(first, random.below(sites.size()))];
}

void StationarySamples::visit(const ExactModel& exact, std::size_t site, model::Plan& plan) {
  std::erase_if(minima_, [site](const SampledMinimum& minimum) { return minimum.site == site; });
  for (std::size_t variable = 0; variable < plan.variables(); ++variable) {
    plan(variable, plan.horizon()) = points_[(variable * costs_.size()) + site];
  }
  rollouts_.follow(exact, site, scales_, plan);
}

bool StationarySamples::is_near(std::size_t site, const model::Plan& plan) const {
  double distance = 0;
  for (std::size_t variable = 0; variable < scales_.size(); ++variable) {
    const double gap =
        (points_[(variable * costs_.size()) + site] - plan.stationary_point(variable)) / scales_[variable];
    distance += gap * gap;
  }
  return distance <= radii_[site] + same_point;
}

void StationarySamples::explored(const model::Plan& solved, double cost) {
  std::erase_if(minima_, [&](const SampledMinimum& minimum) {
    return cost <= costs_[minimum.site] + (same_cost * spread()) && is_near(minimum.site, solved);
  });
}

}  // namespace dempc::solver
