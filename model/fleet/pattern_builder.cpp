#include "model/fleet/pattern_builder.hpp"

#include <algorithm>
#include <bit>
#include <limits>

#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"
#include "model/fleet/patterns.hpp"
#include "model/language/operations.hpp"
#include "model/random.hpp"

namespace dempc::model {
namespace {

void sort_distinct(std::vector<std::size_t>& values) {
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
}

void add_outline(const Graph& source, Term& term) {
  auto outline = std::make_shared<Outline>();
  outline->root = substitute_by_depth(source, term.node, outline->graph, [&](std::size_t slot) {
    outline->slots.push_back(slot);
    return outline->graph.variable(outline->slots.size() - 1);
  });
  outline->hash = outline->root;
  for (NodeId id = 0; id < outline->graph.size(); ++id) {
    const auto& [op, a, b, c, value] = outline->graph[id];
    outline->hash =
        Random{outline->hash, static_cast<std::uint64_t>(op), a, b, c, std::bit_cast<std::uint64_t>(value)}
            .next();
  }
  term.outline = std::move(outline);
}

class PatternBuilder {
 public:
  PatternBuilder(const Definitions& definitions, Terminal terminal, Pattern& pattern, Budget& budget)
      : definitions_(&definitions),
        model_(&definitions.models[pattern.shape.models.front()]),
        rests_(terminal == Terminal::rest),
        pattern_(&pattern),
        budget_(&budget),
        expander_(definitions, pattern.shape, stage_context, pattern.symbolic, budget) {}

  void build() {
    pattern_->roles.resize(pattern_->shape.models.size());
    for (const bool is_lower : {true, false}) {
      for (std::size_t variable = 0; variable < model_->variables(); ++variable) {
        add_bound(variable, is_lower);
      }
    }
    for (const Statement& constraint : model_->constraints) {
      for (const NodeId excess : expander_.excesses(constraint.expression)) {
        add_limit({.excess = describe(excess),
                   .statement = &constraint.expression,
                   .prefix = "",
                   .equation = constraint.is_equation()},
                  constraint.soft, constraint.terminal);
      }
    }
    for (const Expression& equation : model_->dynamics) {
      pattern_->dynamics.push_back(describe(expander_.value(equation)));
    }
    add_cost(expander_.value(model_->cost), model_->cost, rests_ ? Span::all : Span::path);
    if (model_->terminal_cost) {
      const Term cost = describe(expander_.value(*model_->terminal_cost));
      refuse_last_input(cost, *model_->terminal_cost);
      add_cost(cost.node, *model_->terminal_cost, Span::end);
    }
    pattern_->cost = describe(sum_of(graph(), path_costs_));
    pattern_->end_cost = end_costs_ == path_costs_ ? pattern_->cost : describe(sum_of(graph(), end_costs_));
  }

 private:
  Graph& graph() { return pattern_->symbolic.graph; }

  Term describe(NodeId node) {
    const Symbolic& symbolic = pattern_->symbolic;
    Term term{.node = node, .slots = symbolic.graph.slots({&node, 1}), .holders = {}, .readers = {}};
    for (const std::size_t number : term.slots) {
      const Slot& slot = symbolic.layout[number];
      if (slot.kind == Slot::Kind::variable) {
        term.holders.push_back(slot.party);
      }
      term.readers.push_back(slot.party);
    }
    sort_distinct(term.holders);
    sort_distinct(term.readers);
    budget_->expansion.spend(1 + term.slots.size(), model_->place);
    budget_->fleet.spend(symbolic.graph.size() / 4, model_->place);
    return term;
  }

  void refuse_last_input(const Term& term, const Expression& written) const {
    if (!rests_ && holds_an_input(*definitions_, *pattern_, term)) {
      fail(written.place,
           "{} reads an input, but with 'terminal: free' the last stage has only states; prev(NAME) is the "
           "last input",
           quote(written.text));
    }
  }

  void add_bound(std::size_t variable, bool is_lower) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    const Bounds& written = model_->bounds[variable];
    if (const auto& bound = is_lower ? written.lower : written.upper) {
      Term term = describe(expander_.value(*bound));
      if (!written.soft && term.holders.empty() && (term.readers.empty() || term.readers.back() == 0)) {
        pattern_->bounds.push_back(std::move(term));
        return;
      }
      const Formula limit(graph(), term.node);
      const Formula value(graph(), graph().variable(pattern_->symbolic.layout.number(
                                       {.kind = Slot::Kind::variable, .party = 0, .index = variable})));
      add_limit({.excess = describe((is_lower ? limit - value : value - limit).id()),
                 .statement = &*bound,
                 .prefix = model_->variable_name(variable) + (is_lower ? " >= " : " <= ")},
                written.soft, false);
    }
    pattern_->bounds.emplace_back().node = graph().constant(is_lower ? -infinity : infinity);
  }

  void add_limit(Rule rule, const std::optional<Expression>& soft, bool terminal) {
    if (terminal) {
      refuse_last_input(rule.excess, *rule.statement);
      rule.excess.span = Span::end;
    } else if (!rests_ && holds_an_input(*definitions_, *pattern_, rule.excess)) {
      rule.excess.span = Span::path;
    }
    if (soft) {
      add_penalty(rule, *soft);
    } else {
      add_rule(std::move(rule));
    }
  }

  void add_penalty(const Rule& rule, const Expression& soft) {
    const Term price = describe(expander_.value(soft));
    if (!price.holders.empty()) {
      fail(soft.place, "the price {} of a soft limit may not depend on a state or an input",
           quote(soft.text));
    }
    pattern_->prices.push_back({.node = price.node, .expression = &soft});
    const Formula excess(graph(), rule.excess.node);
    const Formula broken_by = rule.equation ? excess.map(Op::abs) : excess.map(Op::max, 0);
    add_cost((Formula(graph(), price.node) * broken_by).id(), *rule.statement, rule.excess.span);
  }

  void add_rule(Rule rule) {
    if (rule.excess.holders.size() > 2) {
      fail(rule.statement->place,
           "the constraint {} ties {} agents together, but a constraint may tie two; write a limit on a sum "
           "under 'totals', as in 'totals: {{feeder: {{sum: power, over: home, max: 30}}}}'",
           quote(rule.text()), rule.excess.holders.size());
    }
    for (const std::size_t party : rule.excess.holders) {
      pattern_->roles[party].rules.push_back(pattern_->rules.size());
    }
    pattern_->rules.push_back(std::move(rule));
  }

  void add_cost(NodeId cost, const Expression& written, Span span) {
    if (span != Span::end) {
      path_costs_.push_back(cost);
      pattern_->costs.push_back({.node = cost, .expression = &written});
    }
    if (span != Span::path) {
      end_costs_.push_back(cost);
    }
    const auto is_fixed = [this](std::size_t slot) {
      return pattern_->symbolic.layout[slot].kind != Slot::Kind::variable;
    };
    for (const NodeId node : additive_terms(graph(), cost, is_fixed)) {
      Term term = describe(node);
      term.span = span;
      for (const std::size_t party : term.holders) {
        pattern_->roles[party].terms.push_back(pattern_->terms.size());
      }
      pattern_->terms.push_back(std::move(term));
    }
  }

  const Definitions* definitions_;
  const ModelDefinition* model_;
  bool rests_;
  Pattern* pattern_;
  Budget* budget_;
  Expander expander_;
  std::vector<NodeId> path_costs_;
  std::vector<NodeId> end_costs_;
};

}  // namespace

void fill_pattern(const Definitions& definitions, Terminal terminal, Pattern& pattern, Budget& budget) {
  PatternBuilder(definitions, terminal, pattern, budget).build();
}

void add_outlines(Pattern& pattern) {
  const Graph& graph = pattern.symbolic.graph;
  add_outline(graph, pattern.cost);
  add_outline(graph, pattern.end_cost);
  for (Term& term : pattern.terms) {
    add_outline(graph, term);
  }
  for (Rule& rule : pattern.rules) {
    add_outline(graph, rule.excess);
  }
}

bool holds_an_input(const Definitions& definitions, const Pattern& pattern, const Term& term) {
  return std::ranges::any_of(term.slots, [&](std::size_t number) {
    const Slot& slot = pattern.symbolic.layout[number];
    return slot.kind == Slot::Kind::variable &&
           slot.index >= definitions.models[pattern.shape.models[slot.party]].names.first_input();
  });
}

}  // namespace dempc::model
