#include "model/fleet/link_range.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "model/fleet/near_links.hpp"
#include "model/fleet/patterns.hpp"
#include "model/language/evaluator.hpp"
#include "model/random.hpp"

namespace dempc::model {
namespace {

constexpr std::size_t most_probed_agents = 8;
constexpr std::size_t probed_directions = 16;
constexpr std::size_t probes_of_a_pair = 3 * probed_directions;
/// In radii. A constraint that is broken this far out is taken to have no range.
constexpr double furthest_probe = 1000;

/// The first probe in each direction is at the start. Later ones move each variable by up to this, relative
/// to 1 + |value|.
constexpr double probe_stride = 10;
/// The samples over which the probes of a run without end are spread.
constexpr std::uint64_t steps_of_endless_run = 1000;
/// An estimate, for the budget.
constexpr std::size_t evaluations_per_probe = 100;
/// Of a bisection; each halves the error.
constexpr int halvings_of_a_move = 16;
constexpr int halvings_of_a_range = 14;
/// Of a finite difference, relative to 1 + |value|.
constexpr double difference_step = 1e-4;
/// The `within` that a refusal suggests, in ranges. It leaves a fence with a radius of two.
constexpr double suggested_ranges = 5;

/// An agent at a time, with values for its variables.
class ProbedAgent {
 public:
  ProbedAgent(const Scenario& scenario, AgentId agent, std::span<const Range> ranges, Budget& budget)
      : scenario_(&scenario),
        agent_(agent),
        ranges_(ranges),
        motion_(&scenario.equations->motions[scenario.agents[agent].model]),
        alone_(pattern_of(scenario, shape_with(scenario, scenario.agents[agent].model, 0, {}), budget)),
        position_(motion_->placement, motion_->position),
        limits_(alone_->symbolic, inequalities()) {}

  [[nodiscard]] double value(const Slot& written) const {
    const AgentSpec& spec = scenario_->agents[agent_];
    const Slot slot = written.kind == Slot::Kind::parameter && spec.followed.contains(written.index)
                          ? slot_for(spec, written)
                          : written;
    switch (slot.kind) {
      case Slot::Kind::time:
        return time_;
      case Slot::Kind::signal:
        return scenario_->signals[slot.index].series.at(time_);
      case Slot::Kind::variable:
        return variables_[slot.index];
      default:
        return fixed_value(*scenario_, agent_, slot);
    }
  }

  /// Goes from its start in a random direction, as far as its own limits allow, up to `stride` times 1 +
  /// |start|.
  void draw(double time, double stride, Random& random) {
    time_ = time;
    std::vector<double> start = scenario_->agents[agent_].initial;
    start.resize(ranges_.size());
    std::vector<double> move(start.size());
    std::ranges::transform(start, move.begin(), [&](double value) {
      return stride * (1 + std::abs(value)) * random.uniform(-1, 1);
    });
    const auto holds_at = [&](double part) {
      variables_.clear();
      for (std::size_t k = 0; k < start.size(); ++k) {
        variables_.push_back(std::clamp(start[k] + (part * move[k]), ranges_[k].lower, ranges_[k].upper));
      }
      return std::ranges::all_of(limits_([this](const Slot& slot) { return value(slot); }),
                                 [](double excess) { return excess <= 0; });
    };
    double part = 0;
    for (int halving = 1; halving <= halvings_of_a_move; ++halving) {
      const double more = std::ldexp(1.0, -halving);
      part += holds_at(part + more) ? more : 0;
    }
    holds_at(part);
  }

  Point position() {
    const std::span<const double> found = position_([this](const Slot& slot) { return value(slot); });
    return {found[0], found[1]};
  }

  /// As near to the point as its variables can take it, by Newton steps along one after another.
  Point move_to(const Point& target) {
    for (int pass = 0; pass < 2; ++pass) {
      for (const Slot& slot : motion_->placement.layout.slots()) {
        if (slot.kind == Slot::Kind::variable) {
          move_along(variables_[slot.index], target);
        }
      }
    }
    return position();
  }

 private:
  [[nodiscard]] std::vector<NodeId> inequalities() const {
    std::vector<NodeId> nodes;
    for (const Rule& rule : alone_->rules) {
      if (!rule.equation && rule.excess.span != Span::end) {
        nodes.push_back(rule.excess.node);
      }
    }
    return nodes;
  }

  void move_along(double& variable, const Point& target) {
    const double before = variable;
    const double nudge = difference_step * (1 + std::abs(before));
    const Point here = position();
    variable += nudge;
    const Point there = position();
    const Point slope{there[0] - here[0], there[1] - here[1]};
    const double move = nudge * ((slope[0] * (target[0] - here[0])) + (slope[1] * (target[1] - here[1]))) /
                        ((slope[0] * slope[0]) + (slope[1] * slope[1]));
    variable = before + (std::isfinite(move) ? move : 0);
  }

  const Scenario* scenario_;
  AgentId agent_;
  std::span<const Range> ranges_;
  const Motion* motion_;
  std::shared_ptr<const Pattern> alone_;
  Evaluator position_;
  Evaluator limits_;
  std::vector<double> variables_;
  double time_ = 0;
};

/// The greatest distance in one direction at which the constraint is broken; infinite if there is no end to
/// it.
double range_along(Evaluator& excess, ProbedAgent& target, ProbedAgent& source, double angle, double radius) {
  const Point origin = target.position();
  double reached = 0;
  const auto broken_at = [&](double distance) {
    const Point there =
        source.move_to({origin[0] + (distance * std::cos(angle)), origin[1] + (distance * std::sin(angle))});
    reached = std::hypot(there[0] - origin[0], there[1] - origin[1]);
    return excess([&](const Slot& slot) { return (slot.party == 0 ? target : source).value(slot); }).front() >
           0;
  };
  double clear = furthest_probe * radius;
  if (broken_at(clear)) {
    return HUGE_VAL;
  }
  constexpr double shrink = 0.7;
  while (!broken_at(shrink * clear)) {
    if (clear *= shrink; clear < radius / furthest_probe) {
      return 0;
    }
  }
  double broken = shrink * clear;
  for (int halving = 0; halving < halvings_of_a_range; ++halving) {
    const double middle = (broken + clear) / 2;
    (broken_at(middle) ? broken : clear) = middle;
  }
  broken_at(clear);
  return reached;
}

/// Members of one model: the first, and those with the least and the greatest of each value that the rule
/// reads.
std::set<AgentId> agents_to_probe(const Scenario& scenario, const NearLink& near, const Pattern& pattern,
                                  const Rule& rule, std::size_t party) {
  std::vector<AgentId> members;
  for (AgentId agent = 0; agent < near.members.size(); ++agent) {
    if (near.members[agent] && scenario.agents[agent].model == pattern.shape.models[party]) {
      members.push_back(agent);
    }
  }
  std::set<AgentId> chosen{members.front()};
  for (const std::size_t number : rule.excess.slots) {
    const Slot& slot = pattern.symbolic.layout[number];
    if (slot.party == party && (slot.kind == Slot::Kind::parameter || slot.kind == Slot::Kind::index) &&
        chosen.size() < most_probed_agents) {
      const auto [least, most] =
          std::ranges::minmax(members, {}, [&](AgentId agent) { return fixed_value(scenario, agent, slot); });
      if (fixed_value(scenario, least, slot) != fixed_value(scenario, most, slot)) {
        chosen.insert({least, most});
      }
    }
  }
  return chosen;
}

double range_of_rule(const Scenario& scenario, const NearLink& near, const Pattern& pattern, const Rule& rule,
                     const std::vector<std::vector<Range>>& ranges, Budget& budget) {
  const double duration =
      scenario.sample_time * static_cast<double>(scenario.steps > 0 ? scenario.steps : steps_of_endless_run);
  Evaluator excess(pattern.symbolic, {&rule.excess.node, 1});
  Random random{near.link};
  double range = 0;
  for (const AgentId one : agents_to_probe(scenario, near, pattern, rule, 0)) {
    for (const AgentId other : agents_to_probe(scenario, near, pattern, rule, 1)) {
      budget.fleet.spend(evaluations_per_probe * probes_of_a_pair * pattern.symbolic.graph.size(),
                         near.place);
      ProbedAgent target(scenario, one, ranges[one], budget);
      ProbedAgent source(scenario, other, ranges[other], budget);
      for (std::size_t probe = 0; probe < probes_of_a_pair && std::isfinite(range); ++probe) {
        const double time = duration * static_cast<double>(probe) / (probes_of_a_pair - 1);
        target.draw(time, probe < probed_directions ? 0 : probe_stride, random);
        source.draw(time, probe < probed_directions ? 0 : probe_stride, random);
        const double angle = 2 * std::numbers::pi * static_cast<double>(probe) / probed_directions;
        range = std::fmax(range, range_along(excess, target, source, angle, near.radius));
      }
    }
  }
  return range;
}

void measure_link(Scenario& scenario, NearLink& near, const std::vector<std::vector<Range>>& ranges,
                  Budget& budget) {
  std::set<const Expression*> endless;
  for (const auto& [target, source] : model_pairs_of(scenario, near)) {
    const auto pattern = pattern_of(scenario, shape_with(scenario, target, near.link, {source}), budget);
    for (const Rule& rule : pattern->rules) {
      if (rule.excess.holders.size() != 2) {
        continue;
      }
      const double range =
          rule.equation ? HUGE_VAL : range_of_rule(scenario, near, *pattern, rule, ranges, budget);
      if (std::isfinite(range) && range > near.range) {
        near.range = range;
        near.widest = rule.statement;
      } else if (!std::isfinite(range) && endless.insert(rule.statement).second) {
        scenario.warnings.push_back(
            fmt::format("{}: no distance makes {} hold, so it is kept only while the two agents are within "
                        "{}, and may be "
                        "broken when they meet; write it as a least distance, or use a link without 'within'",
                        rule.statement->place.text(), quote(rule.text()), near.radius));
      }
    }
  }
}

}  // namespace

std::string too_small_text(const NearLink& near, double radius) {
  const double grain = std::pow(10, std::floor(std::log10(radius)) - 1);
  return fmt::format(
      "{}: 'within: {}' is too small for {}, which binds agents up to {:.3g} apart; 'within: {:.6g}' would "
      "do",
      near.place.text(), near.radius, quote(near.widest->text), near.range,
      std::ceil(radius / grain) * grain);
}

void measure_near_links(Scenario& scenario, Equations& equations,
                        const std::vector<std::vector<Range>>& ranges, Budget& budget) {
  for (NearLink& near : equations.near_links) {
    measure_link(scenario, near, ranges, budget);
    if (near.range >= near.radius) {
      scenario.refusal = too_small_text(near, suggested_ranges * near.range);
    } else if (near.range > 0 && scenario.terminal == Terminal::rest) {
      const double fence_radius = (near.radius - near.range) / 2;
      scenario.fence_radius =
          scenario.fence_radius > 0 ? std::min(scenario.fence_radius, fence_radius) : fence_radius;
    }
  }
}

}  // namespace dempc::model
