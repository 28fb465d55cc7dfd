#include "model/observables.hpp"

#include <algorithm>
#include <cmath>

#include "model/error.hpp"
#include "model/fleet/patterns.hpp"

namespace dempc::model {

Observables::Compiled Observables::compile(std::size_t pattern, bool margins) const try {
  const Definitions& definitions = scenario_->equations->definitions;
  const Shape& shape = scenario_->equations->patterns[pattern].shape;
  const ModelDefinition& model = definitions.models[shape.models.front()];
  Symbolic symbolic;
  Budget budget;
  Expander expander(definitions, shape, stage_context, symbolic, budget);
  Compiled compiled;
  std::vector<NodeId> roots;
  for (std::size_t let = 0; let < model.lets.size() && !margins; ++let) {
    roots.push_back(expander.let(let));
  }
  const auto is_of_a_neighbour = [&](std::size_t slot) {
    return symbolic.layout[slot].party != 0 && symbolic.layout[slot].kind == Slot::Kind::variable;
  };
  for (const Statement& constraint : model.constraints) {
    if (!margins || constraint.terminal) {
      continue;
    }
    for (const NodeId excess : expander.excesses(constraint.expression)) {
      if (std::ranges::any_of(symbolic.graph.slots({&excess, 1}), is_of_a_neighbour)) {
        roots.push_back(constraint.is_equation() ? symbolic.graph.apply(Op::abs, excess) : excess);
        compiled.constraints.push_back(&constraint);
      }
    }
  }
  if (!roots.empty()) {
    compiled.evaluator.emplace(symbolic, roots);
  }
  return compiled;
} catch (const InputError&) {
  return {};  // a `let` that nothing uses was never expanded over all neighbours, and must not cost the
              // results
}

std::span<const double> Observables::evaluate(Compiled& compiled, AgentId agent, const Values& values) const {
  if (!compiled.evaluator) {
    return {};
  }
  const std::vector<AgentId>& parties = scenario_->equations->agents[agent].parties;
  return (*compiled.evaluator)([&](const Slot& slot) {
    const AgentId owner = parties[slot.party];
    return slot.kind == Slot::Kind::index ? fixed_value(*scenario_, owner, slot)
                                          : values(owner, slot_for(scenario_->agents[owner], slot));
  });
}

std::span<const double> Observables::lets(AgentId agent, const Values& values) {
  const std::size_t pattern = scenario_->equations->agents[agent].pattern;
  auto found = lets_.find(pattern);
  found = found != lets_.end() ? found : lets_.emplace(pattern, compile(pattern, false)).first;
  unknown_.assign(scenario_->model_of(agent).lets.size(), NAN);
  return found->second.evaluator ? evaluate(found->second, agent, values) : unknown_;
}

std::span<const Observables::Margin> Observables::margins(AgentId agent, const Values& values) {
  const std::size_t pattern = scenario_->equations->agents[agent].pattern;
  auto found = excesses_.find(pattern);
  found = found != excesses_.end() ? found : excesses_.emplace(pattern, compile(pattern, true)).first;
  margins_.clear();
  auto constraint = found->second.constraints.begin();
  for (const double excess : evaluate(found->second, agent, values)) {
    if (margins_.empty() || margins_.back().constraint != *constraint) {
      margins_.push_back({.constraint = *constraint, .room = -excess});
    }
    margins_.back().room = std::min(margins_.back().room, -excess);
    ++constraint;
  }
  return margins_;
}

}  // namespace dempc::model
