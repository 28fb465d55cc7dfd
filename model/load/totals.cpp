#include <algorithm>
#include <array>
#include <cmath>

#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"
#include "model/load/sections.hpp"

namespace dempc::model {
namespace {

void note_signals(const Symbolic& symbolic, Motion& reader) {
  for (const Slot& slot : symbolic.layout.slots()) {
    if (slot.kind == Slot::Kind::signal) {
      reader.signals_read.insert(slot.index);
    }
  }
}

void add_summands(const TotalDefinition& written, const Scenario& scenario, Budget& budget, Total& total,
                  Equations& equations) {
  for (const AgentId member : total.members) {
    const std::size_t model = scenario.agents[member].model;
    const auto [entry, added] = equations.totals.back().summands.try_emplace(model);
    if (!added) {
      continue;
    }
    Summand& summand = entry->second;
    summand.node = Expander(equations.definitions, {.models = {model}, .neighbours = {}},
                            {.what = "the sum of a total", .variables = true}, summand.symbolic, budget)
                       .value(written.sum);
    note_signals(summand.symbolic, equations.motions[model]);
    total.reads_inputs =
        total.reads_inputs || std::ranges::any_of(summand.symbolic.layout.slots(), [&](const Slot& slot) {
          return slot.kind == Slot::Kind::variable && slot.index >= scenario.models[model].first_input();
        });
  }
}

void add_limits_and_cost(const TotalDefinition& written, Budget& budget, Total& total, Equations& equations) {
  TotalEquations& found = equations.totals.back();
  Graph& graph = found.graph;
  const std::size_t time_slot = equations.definitions.signals.size();
  const auto expand = [&](const std::optional<FunctionDefinition>& part, double absent) {
    if (!part) {
      return graph.constant(absent);
    }
    Symbolic symbolic;
    const NodeId root =
        Expander(equations.definitions, {}, {.what = "a total", .variables = true}, symbolic, budget)
            .function(*part);
    note_signals(symbolic, equations.motions.front());
    return substitute(symbolic.graph, {&root, 1}, graph,
                      [&](std::size_t number) {
                        const Slot& slot = symbolic.layout[number];
                        return graph.variable(slot.kind == Slot::Kind::signal
                                                  ? slot.index
                                                  : time_slot + (slot.kind == Slot::Kind::time ? 0 : 1));
                      })
        .front();
  };
  found.min = expand(written.min, -HUGE_VAL);
  found.max = expand(written.max, HUGE_VAL);
  found.price = expand(written.soft, 0);
  found.cost = expand(written.cost, 0);
  const Formula value(graph, graph.variable(time_slot + 1));
  const Formula excess = (Formula(graph, found.min) - value).map(Op::max, 0) +
                         (value - Formula(graph, found.max)).map(Op::max, 0);
  const std::array outputs{found.min, found.max,
                           (Formula(graph, found.cost) + (Formula(graph, found.price) * excess)).id()};
  total.tape = Tape(graph, outputs);
}

}  // namespace

void read_total_definitions(Yaml& totals, const Reader& reader, Definitions& definitions) {
  for (std::size_t k = 0; k < totals.keys.size(); ++k) {
    const Yaml& key = totals.keys[k];
    const Section section(totals.items[k], "the total " + quote(key.text),
                          {"sum", "over", "min", "max", "soft", "cost"});
    const auto part = [&](const std::string& name, std::vector<std::string> arguments) {
      Yaml* value = section.find(name);
      return value == nullptr
                 ? std::nullopt
                 : std::optional(FunctionDefinition{.arguments = std::move(arguments),
                                                    .body = reader.expression(*value, quote(name))});
    };
    static_cast<void>(section.require("over"));
    const TotalDefinition& total = definitions.totals.emplace_back(
        TotalDefinition{.name = key.text,
                        .sum = reader.expression(section.require("sum"), "'sum'"),
                        .min = part("min", {}),
                        .max = part("max", {}),
                        .soft = part("soft", {}),
                        .cost = part("cost", {key.text})});
    if (total.soft && !total.min && !total.max) {
      fail(total.soft->body.place, "the total {} is 'soft', but has no 'min' or 'max'", quote(key.text));
    }
  }
}

void read_totals(Yaml& totals, const AgentIndex& agent_index, Budget& budget, Scenario& scenario,
                 Equations& equations) {
  for (std::size_t k = 0; k < totals.keys.size(); ++k) {
    const TotalDefinition& written = equations.definitions.totals[k];
    const Yaml& over = *totals.items[k].find("over");
    Total& total = scenario.totals.emplace_back();
    total.name = totals.keys[k].text;
    total.place = totals.keys[k].place.text();
    total.has_min = written.min.has_value();
    total.has_max = written.max.has_value();
    total.soft = written.soft.has_value();
    total.has_cost = written.cost || written.soft;
    total.members = listed_agents(over, agent_index, budget);
    std::ranges::sort(total.members);
    if (const auto twice = std::ranges::adjacent_find(total.members); twice != total.members.end()) {
      fail(over.place, "the total {} is over {} twice", quote(total.name), scenario.agents[*twice].name);
    }
    if (total.members.empty()) {
      fail(over.place, "the total {} is over no agent", quote(total.name));
    }
    for (const AgentId member : total.members) {
      scenario.agents[member].totals.push_back(k);
    }
    equations.totals.emplace_back();
    add_summands(written, scenario, budget, total, equations);
    add_limits_and_cost(written, budget, total, equations);
  }
}

}  // namespace dempc::model
