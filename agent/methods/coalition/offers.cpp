#include "agent/methods/coalition/offers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/validation.hpp"

namespace dempc::agent {
namespace {

/// How far out a target lies, in units of the variables' scales.
constexpr double reach = 4;
/// Bounds further apart than this many times a variable's usual move say nothing of its scale.
constexpr double widest_range = 100;
constexpr std::size_t most_axes = 3;
/// Plans closer than this, in those units, are the same offer.
constexpr double same_offer = 1e-7;
/// Close offers lie from `farthest_close` of the axis's length down to `nearest_close`.
constexpr double farthest_close = 0.1;
constexpr double nearest_close = 1e-3;
/// Plans further apart than this share of an axis may lie in different valleys.
constexpr double far = 0.1;
constexpr std::size_t fewest_for_runner_up = 12;

model::Plan blend(const model::Plan& from, const model::Plan& to, double share) {
  model::Plan plan = from;
  for (std::size_t i = 0; i < plan.values().size(); ++i) {
    plan.values()[i] += share * (to.values()[i] - from.values()[i]);
  }
  return plan;
}

}  // namespace

void OfferMaker::explore(std::vector<model::Plan>& offers) {
  find_axes();
  const bool first = std::exchange(first_, false);
  const std::size_t wanted = (first ? proto::first_offers_factor : 1) *
                             static_cast<std::size_t>(agent_.view.scenario().negotiation.offers);
  if (axes_.empty() || offers.size() >= wanted) {
    return;
  }
  const model::Plan& present = agent_.view.self().committed;
  // All agents draw the same numbers, so that alike agents can move by the same amount together.
  model::Random random = common_random(0);
  const double jitter = random.uniform();
  const std::size_t close_pairs = first ? 0 : (wanted + 3) / 8;
  for (std::size_t i = 0; i < close_pairs; ++i) {
    const double depth = (static_cast<double>(i) + jitter) / static_cast<double>(close_pairs);
    const double share = farthest_close * std::pow(nearest_close / farthest_close, depth);
    add_pair(present, axes_[random.below(axes_.size())], share, offers);
  }
  if (wanted >= fewest_for_runner_up && !runner_up_.empty() && far_apart(present, runner_up_)) {
    add(runner_up_, offers);
    add_pair(runner_up_, axes_[random.below(axes_.size())], far * random.uniform(0.1, 0.5), offers);
  }

  const std::size_t spread = wanted - offers.size();
  for (std::size_t i = 0; i < spread; ++i) {
    // The first and the last are the extremes themselves, where economic optima often lie.
    const double between = std::max(static_cast<double>(spread) - 2, 1.0);
    const double share = std::clamp((static_cast<double>(i) - 1 + jitter) / between, 0.0, 1.0);
    model::Plan plan = along(axes_[i % axes_.size()], share);
    if (axes_.size() > 1) {  // off the axis, to fill the space between them
      const double aside = random.uniform();
      plan = blend(plan, along(axes_[(i + 1) % axes_.size()], aside), random.uniform(0, 0.5));
    }
    add(std::move(plan), offers);
  }
}

bool OfferMaker::far_apart(const model::Plan& a, const model::Plan& b) const {
  return axes_are_current() && !axes_.empty() && distance(a, b) > far * distance(axes_[0].low, axes_[0].high);
}

bool OfferMaker::axes_are_current() const {
  return axes_found_.step == agent_.iteration.now().step && axes_found_.phase == agent_.iteration.now().phase;
}

void OfferMaker::find_axes() {
  const model::LocalModel& local = *agent_.view.local_model();
  const bool stationary = agent_.iteration.goal() != solver::Goal::trajectory;
  if (axes_are_current()) {
    return;
  }
  runner_up_ = {};
  // Stationary points have about as many degrees of freedom as there are inputs.
  const std::size_t count = stationary ? std::min(local.self().inputs, most_axes) : 1;
  const model::Plan& present = agent_.view.self().committed;
  const std::vector<double>& bounds = agent_.view.bounds(local.horizon);
  const std::span<const double> usual = agent_.problem.scales().variables;
  scale_.resize(present.variables());
  for (std::size_t variable = 0; variable < scale_.size(); ++variable) {
    const double range = bounds[scale_.size() + variable] - bounds[variable];
    scale_[variable] = range > 0 && range <= widest_range * usual[variable] ? range : 2 * usual[variable];
  }
  axes_.clear();
  model::Random random = common_random(1);
  for (std::size_t i = 0; i < count; ++i) {
    if (auto axis = find_axis(random)) {
      axes_.push_back(std::move(*axis));
    }
  }
  axes_found_ = agent_.iteration.now();
}

std::optional<OfferMaker::Axis> OfferMaker::find_axis(model::Random& random) {
  const model::Plan& present = agent_.view.self().committed;
  model::Plan towards = present;
  for (std::size_t variable = 0; variable < present.variables(); ++variable) {
    const double offset = scale_[variable] * random.uniform(-1, 1);
    for (std::size_t stage = 0; stage <= present.horizon(); ++stage) {
      towards(variable, stage) += offset;
    }
  }
  // A random direction may lie almost across all that is feasible; the move that it gives lies along it.
  std::optional<model::Plan> first = extreme(towards, 1);
  if (!first) {
    first = extreme(towards, -1);
  }
  if (!first) {
    return std::nullopt;
  }
  return Axis{.low = extreme(*first, -1).value_or(present), .high = extreme(*first, 1).value_or(*first)};
}

std::optional<model::Plan> OfferMaker::extreme(const model::Plan& towards, double sign) {
  const model::Plan& present = agent_.view.self().committed;
  const model::Plan target = blend(present, towards, sign * reach / distance(present, towards));
  auto plan = agent_.problem.nearest(target);
  constexpr double least_move = 1e-4;
  return plan && distance(present, *plan) > least_move ? plan : std::nullopt;
}

double OfferMaker::distance(const model::Plan& a, const model::Plan& b) const {
  const std::size_t first = agent_.iteration.goal() == solver::Goal::stationary ? a.horizon() : 0;
  double sum = 0;
  for (std::size_t variable = 0; variable < a.variables(); ++variable) {
    for (std::size_t stage = first; stage <= a.horizon(); ++stage) {
      const double gap = (a(variable, stage) - b(variable, stage)) / scale_[variable];
      sum += gap * gap;
    }
  }
  return std::sqrt(sum / static_cast<double>(a.horizon() + 1 - first));
}

model::Plan OfferMaker::moved(const model::Plan& origin, const Axis& axis, double share) const {
  const double below = distance(origin, axis.low);
  const double above = distance(origin, axis.high);
  const double way = std::abs(share) * (below + above);
  const double room = share < 0 ? below : above;
  return blend(origin, share < 0 ? axis.low : axis.high, room > way ? way / room : 1);
}

model::Plan OfferMaker::along(const Axis& axis, double share) const {
  const model::Plan& present = agent_.view.self().committed;
  const double below = distance(present, axis.low);
  return moved(present, axis, share - (below / (below + distance(present, axis.high))));
}

void OfferMaker::add_pair(const model::Plan& origin, const Axis& axis, double share,
                          std::vector<model::Plan>& offers) {
  add(moved(origin, axis, share), offers);
  add(moved(origin, axis, -share), offers);
}

void OfferMaker::add(model::Plan plan, std::vector<model::Plan>& offers) {
  const model::Plan& present = offers.front();
  if (distance(present, plan) < same_offer) {
    return;
  }
  constexpr double margin = solver::feasibility_tolerance / 4;
  if (agent_.problem.violation(agent_.view.situation(), plan) <= margin) {
    offers.push_back(std::move(plan));
    return;
  }
  // A blend that only runs into a peer is not worth a solve: the best response already steers round peers.
  if (agent_.problem.violation(agent_.view.situation_alone(), plan) <= margin) {
    return;
  }
  if (auto near = agent_.problem.nearest(plan)) {
    offers.push_back(std::move(*near));
  }
}

model::Random OfferMaker::common_random(std::uint64_t stream) const {
  return {proto::key_of(agent_.view.scenario().seed, agent_.iteration.now()), stream};
}

}  // namespace dempc::agent
