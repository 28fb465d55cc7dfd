#include "model/observables.hpp"

#include <algorithm>
#include <cmath>

#include "model/error.hpp"
#include "model/fleet/patterns.hpp"

namespace dempc::model {

Observables::Compiled Observables::compile(const Shape& shape, bool margins) const try {
  const Definitions& definitions = scenario_->equations->definitions;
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

std::span<const double> Observables::evaluate(Compiled& compiled, std::span<const AgentId> parties,
                                              const Values& values) const {
  if (!compiled.evaluator) {
    return {};
  }
  return (*compiled.evaluator)([&](const Slot& slot) {
    const AgentId owner = parties[slot.party];
    return slot.kind == Slot::Kind::index ? fixed_value(*scenario_, owner, slot)
                                          : values(owner, slot_for(scenario_->agents[owner], slot));
  });
}

std::span<const double> Observables::lets(const AgentLinks& links, const Values& values) {
  const Shape& shape = links.pattern->shape;
  auto found = lets_.find(shape);
  found = found != lets_.end() ? found : lets_.emplace(shape, compile(shape, false)).first;
  unknown_.assign(scenario_->model_of(links.agent).lets.size(), NAN);
  return found->second.evaluator ? evaluate(found->second, links.parties, values) : unknown_;
}

std::span<const Observables::Margin> Observables::margins(const AgentLinks& links, const Values& values) {
  const Shape& shape = links.pattern->shape;
  auto found = excesses_.find(shape);
  found = found != excesses_.end() ? found : excesses_.emplace(shape, compile(shape, true)).first;
  margins_.clear();
  auto constraint = found->second.constraints.begin();
  for (const double excess : evaluate(found->second, links.parties, values)) {
    if (margins_.empty() || margins_.back().constraint != *constraint) {
      margins_.push_back({.constraint = *constraint, .room = -excess});
    }
    margins_.back().room = std::min(margins_.back().room, -excess);
    ++constraint;
  }
  return margins_;
}

Point Observables::position(AgentId agent, const Values& values) {
  const std::size_t model = scenario_->agents[agent].model;
  const Motion& motion = scenario_->equations->motions[model];
  if (motion.position.empty()) {
    return {NAN, NAN};
  }
  Compiled& compiled = positions_[model];
  if (!compiled.evaluator) {
    compiled.evaluator.emplace(motion.placement, motion.position);
  }
  const std::span<const double> found = evaluate(compiled, {&agent, 1}, values);
  return {found[0], found[1]};
}

Point Observables::start_of(AgentId agent) {
  const AgentSpec& spec = scenario_->agents[agent];
  const double time = static_cast<double>(spec.joins) * scenario_->sample_time;
  return position(agent, [&](AgentId /*owner*/, const Slot& slot) {
    const std::size_t signals = scenario_->signals.size();
    switch (slot.kind) {
      case Slot::Kind::variable:
        return slot.index < spec.initial.size() ? spec.initial[slot.index] : 0;
      case Slot::Kind::signal:
        return slot.index < signals
                   ? scenario_->signals[slot.index].series.at(time)
                   : spec.parameters[scenario_->model_of(agent).estimated[slot.index - signals]];
      case Slot::Kind::parameter:
        return spec.parameters[slot.index];
      default:
        return time;
    }
  });
}

}  // namespace dempc::model
