#include "model/fleet/start.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "model/fleet/culprit.hpp"
#include "model/fleet/pattern_builder.hpp"
#include "model/fleet/patterns.hpp"
#include "model/language/evaluator.hpp"

namespace dempc::model {
namespace {

/// What the closed loop promises, so a start that just touches a constraint passes in spite of rounding.
constexpr double start_tolerance = 1e-6;

/// The inputs are not known yet, so an expression is blamed only if it fails for each of these guesses:
/// the value nearest to 0, then points along the range.
constexpr std::array<double, 5> input_guesses = {0, 0.5, 0.99, 0.01, 0.7};

double guessed_input(const Range& range, std::size_t guess) {
  const double near_zero = std::clamp(0.0, range.lower, range.upper);
  const double lower = std::isfinite(range.lower) ? range.lower : near_zero - 2;
  const double upper = std::isfinite(range.upper) ? range.upper : near_zero + 2;
  return guess == 0 ? near_zero : std::lerp(lower, upper, input_guesses.at(guess));
}

class StartChecker {
 public:
  StartChecker(const Scenario& scenario, bool under_way, Budget& budget)
      : scenario_(&scenario),
        equations_(scenario.equations.get()),
        topology_(scenario.full_topology.get()),
        under_way_(under_way),
        ranges_(scenario.agents.size()) {
    for (const AgentLinks& links : topology_->agents) {
      budget.fleet.spend(2 * links.pattern->symbolic.graph.size(), model_of(links.agent).place);
    }
  }

  std::vector<std::vector<Range>> check() {
    std::map<std::size_t, std::vector<AgentId>> by_pattern;
    for (const AgentLinks& links : topology_->agents) {
      by_pattern[links.pattern->number].push_back(links.agent);
    }
    for (const auto& [number, agents] : by_pattern) {
      check_bounds(pattern_at(agents.front()), agents);
    }
    for (const auto& [number, agents] : by_pattern) {
      const Pattern& pattern = pattern_at(agents.front());
      check_dynamics(pattern, agents);
      check_rules(pattern, agents);
      check_prices(pattern, agents);
      check_cost(pattern, agents);
      if (!model_of(agents.front()).sensors.empty()) {
        check_sensors(agents);
      }
    }
    return std::move(ranges_);
  }

 private:
  [[nodiscard]] const Pattern& pattern_at(AgentId agent) const { return *(*topology_)[agent].pattern; }

  /// Whether the agents that a term holds are at their initial states at one time.
  [[nodiscard]] bool start_together(AgentId owner, const Term& term) const {
    const auto is_there = [&](std::size_t party) {
      return party == 0 || (scenario_->agents[(*topology_)[owner].parties[party]].joins == 0 &&
                            scenario_->agents[owner].joins == 0);
    };
    return !under_way_ && std::ranges::all_of(term.readers, is_there);
  }

  [[nodiscard]] const ModelDefinition& model_of(AgentId agent) const {
    return equations_->definitions.models[scenario_->agents[agent].model];
  }

  [[nodiscard]] SlotValues values(AgentId owner, std::size_t guess = 0) const {
    return [this, owner, guess](const Slot& slot) {
      const AgentId agent = (*topology_)[owner].parties[slot.party];
      const std::vector<double>& initial = scenario_->agents[agent].initial;
      switch (slot.kind) {
        case Slot::Kind::time:
          return 0.0;
        case Slot::Kind::signal:
          return scenario_->signals[slot.index].series.at(0);
        case Slot::Kind::variable:
          if (slot.index < initial.size()) {
            return initial[slot.index];
          }
          return ranges_[agent].empty() ? 0.0 : guessed_input(ranges_[agent][slot.index], guess);
        default:
          return fixed_value(*scenario_, agent, slot);
      }
    };
  }

  void check_bounds(const Pattern& pattern, const std::vector<AgentId>& agents) {
    const std::vector<NodeId> roots = nodes_of(pattern.bounds);
    Evaluator evaluator(pattern.symbolic, roots);
    const std::size_t variables = roots.size() / 2;
    for (const AgentId agent : agents) {
      const std::span<const double> bounds = evaluator(values(agent));
      for (std::size_t variable = 0; variable < variables; ++variable) {
        ranges_[agent].push_back({.lower = bounds[variable], .upper = bounds[variables + variable]});
        check_range(agent, variable);
      }
      narrow_to_values(agent);
    }
  }

  void narrow_to_values(AgentId agent) {
    const AgentSpec& spec = scenario_->agents[agent];
    const ModelDefinition& model = model_of(agent);
    for (std::size_t input = 0; input < spec.values.size(); ++input) {
      Range& range = ranges_[agent][model.names.first_input() + input];
      std::vector<double> allowed = spec.values[input];
      std::erase_if(allowed, [&](double value) { return value < range.lower || value > range.upper; });
      if (!allowed.empty()) {
        range = {.lower = allowed.front(), .upper = allowed.back()};
      } else if (!spec.values[input].empty()) {
        fail(model.place, "none of the values of {} of {} lies between its min {} and its max {}",
             quote(model.names.inputs[input]), spec.name, range.lower, range.upper);
      }
    }
  }

  void check_sensors(const std::vector<AgentId>& agents) const {
    const Motion& motion = equations_->motions[scenario_->agents[agents.front()].model];
    Evaluator evaluator(motion.sensing, motion.sensors);
    for (const AgentId agent : agents) {
      if (const auto sensor = never_finite(evaluator, agent)) {
        fail(model_of(agent).sensors[*sensor].place, "the sensor {} of {} is not finite at the start",
             quote(model_of(agent).names.sensors[*sensor]), scenario_->agents[agent].name);
      }
    }
  }

  void check_range(AgentId agent, std::size_t variable) const {
    const AgentSpec& spec = scenario_->agents[agent];
    const ModelDefinition& model = model_of(agent);
    const std::string& name = model.variable_name(variable);
    const auto [lower, upper] = ranges_[agent][variable];
    const Bounds& written = model.bounds[variable];
    const Place& lower_place = written.lower ? written.lower->place : model.place;
    const Place& upper_place = written.upper ? written.upper->place : lower_place;
    if (!(lower < HUGE_VAL)) {
      fail(lower_place, "the min of {} of {} is not a finite number", quote(name), spec.name);
    }
    if (!(upper > -HUGE_VAL)) {
      fail(upper_place, "the max of {} of {} is not a finite number", quote(name), spec.name);
    }
    if (lower > upper) {
      fail(lower_place, "the bounds of {} of {} are crossed: min {} is above max {}", quote(name), spec.name,
           lower, upper);
    }
    const double initial = variable < spec.initial.size() && !under_way_ ? spec.initial[variable] : lower;
    if (initial < lower - start_tolerance) {
      fail(lower_place, "{} starts with {} = {}, below its min {}", spec.name, name, initial, lower);
    }
    if (initial > upper + start_tolerance) {
      fail(upper_place, "{} starts with {} = {}, above its max {}", spec.name, name, initial, upper);
    }
  }

  /// The first output that is finite for no guess of the inputs.
  std::optional<std::size_t> never_finite(Evaluator& evaluator, AgentId agent) const {
    std::vector<bool> finite;
    for (std::size_t guess = 0; guess < input_guesses.size(); ++guess) {
      const std::span<const double> outputs = evaluator(values(agent, guess));
      finite.resize(outputs.size());
      for (std::size_t k = 0; k < outputs.size(); ++k) {
        finite[k] = finite[k] || std::isfinite(outputs[k]);
      }
      if (std::ranges::find(finite, false) == finite.end()) {
        return std::nullopt;
      }
    }
    return static_cast<std::size_t>(std::ranges::find(finite, false) - finite.begin());
  }

  void check_dynamics(const Pattern& pattern, const std::vector<AgentId>& agents) const {
    Evaluator evaluator(pattern.symbolic, nodes_of(pattern.dynamics));
    for (const AgentId agent : agents) {
      if (const auto state = never_finite(evaluator, agent)) {
        const Expression& equation = model_of(agent).dynamics[*state];
        fail(equation.place, "the equation for {} of {} is not finite at the start: {}",
             quote(model_of(agent).variable_name(*state)), scenario_->agents[agent].name,
             culprit(equations_->definitions, pattern.shape, equation, values(agent)));
      }
    }
  }

  void check_cost(const Pattern& pattern, const std::vector<AgentId>& agents) const {
    Evaluator evaluator(pattern.symbolic, {&pattern.cost.node, 1});
    for (const AgentId agent : agents) {
      if (!never_finite(evaluator, agent) ||
          (pattern.shape.models.size() > 1 && !start_together(agent, pattern.cost))) {
        continue;
      }
      for (const auto& [term, written] : pattern.costs) {
        if (Evaluator part(pattern.symbolic, {&term, 1}); never_finite(part, agent)) {
          const Expression& cost = model_of(agent).cost;
          fail(written->place, "the cost of {} is not finite at the start: {}", scenario_->agents[agent].name,
               written == &cost ? culprit(equations_->definitions, pattern.shape, cost, values(agent))
                                : fmt::format("the soft limit {} is not", quote(written->text)));
        }
      }
    }
  }

  void check_prices(const Pattern& pattern, const std::vector<AgentId>& agents) const {
    std::vector<NodeId> roots(pattern.prices.size());
    std::ranges::transform(pattern.prices, roots.begin(), &Written::node);
    Evaluator evaluator(pattern.symbolic, roots);
    for (const AgentId agent : agents) {
      const std::span<const double> prices = evaluator(values(agent));
      for (std::size_t k = 0; k < prices.size(); ++k) {
        if (prices[k] < 0 || !std::isfinite(prices[k])) {
          fail(pattern.prices[k].expression->place,
               "'soft' must be finite and not negative, but is {} for {}", prices[k],
               scenario_->agents[agent].name);
        }
      }
    }
  }

  void check_rules(const Pattern& pattern, const std::vector<AgentId>& agents) const {
    std::vector<const Rule*> decided;
    std::vector<NodeId> roots;
    for (const Rule& rule : pattern.rules) {
      if (rule.excess.span != Span::end && !holds_an_input(equations_->definitions, pattern, rule.excess)) {
        decided.push_back(&rule);
        roots.push_back(rule.excess.node);
      }
    }
    Evaluator evaluator(pattern.symbolic, roots);
    for (const AgentId agent : agents) {
      const std::span<const double> excess = evaluator(values(agent));
      for (std::size_t k = 0; k < decided.size(); ++k) {
        const double broken_by = decided[k]->equation ? std::abs(excess[k]) : excess[k];
        if (!(broken_by <= start_tolerance) && start_together(agent, decided[k]->excess)) {
          reject_start(agent, *decided[k], broken_by);
        }
      }
    }
  }

  [[noreturn]] void reject_start(AgentId owner, const Rule& rule, double excess) const {
    std::string names = scenario_->agents[owner].name;
    for (const std::size_t party : rule.excess.readers) {
      names += party == 0 ? "" : " and " + scenario_->agents[(*topology_)[owner].parties[party]].name;
    }
    fail(rule.statement->place, "the start of {} breaks the constraint {}{}", names, quote(rule.text()),
         std::isnan(excess) ? ": it is NaN there" : fmt::format(" by {:.3g}", excess));
  }

  const Scenario* scenario_;
  const Equations* equations_;
  const Topology* topology_;
  bool under_way_;
  std::vector<std::vector<Range>> ranges_;
};

}  // namespace

std::vector<std::vector<Range>> check_initial_states(const Scenario& scenario, bool under_way,
                                                     Budget& budget) {
  return StartChecker(scenario, under_way, budget).check();
}

}  // namespace dempc::model
