#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "model/expression/graph.hpp"
#include "model/language/budget.hpp"
#include "model/language/definitions.hpp"
#include "model/language/layout.hpp"

namespace dempc::model {

/// Expressions with parameters left symbolic, and what their slots stand for.
struct Symbolic {
  Graph graph;
  Layout layout;
};

/// What an expression may use, which depends on where it stands.
struct Context {
  std::string_view what;   ///< for messages: "the dynamics"
  bool variables = false;  ///< states, inputs, the time and signals
  bool links = false;
  bool index = false;  ///< `i`
  bool pair = false;   ///< `j` is party 1
  /// In the value of a model's parameter: how many are above it. `i` and top-level names hide them.
  std::optional<std::size_t> parameters_above = std::nullopt;
};

/// The model of a neighbour that stands for any, to check a sum that runs over nobody.
inline constexpr std::size_t any_model = SIZE_MAX;

/// The part of an expression that first gave a node.
struct Source {
  const Expression* expression = nullptr;
  const Syntax* part = nullptr;
};

/// Turns expressions of party 0 of a shape into nodes: resolves names, inlines functions and `let`, and
/// unrolls sums. A shape without parties offers only the top-level names. Throws InputError.
class Expander {
 public:
  Expander(const Definitions& definitions, Shape shape, Context context, Symbolic& target, Budget& budget);

  NodeId value(const Expression& expression);
  NodeId let(std::size_t index);
  /// The body of a function, with slots for its arguments.
  NodeId function(const FunctionDefinition& definition);
  /// What an inequality keeps at or below 0, or an equation at 0: once, or for each neighbour if it stands in
  /// a generator.
  std::vector<NodeId> excesses(const Expression& constraint);

  /// From now on notes where each node comes from.
  void trace(std::map<NodeId, Source>& sources) { sources_ = &sources; }

 private:
  /// An argument of a function, or the neighbour that a loop is at.
  struct Binding {
    std::string_view name;
    bool is_neighbour = false;
    std::size_t value = 0;  ///< the node, or the party
  };

  struct Scope {
    const Expression* expression = nullptr;
    std::size_t party = 0;
    const ModelDefinition* model = nullptr;  ///< null in a function
    std::size_t lets_above = SIZE_MAX;
    std::vector<Binding> bindings;

    [[nodiscard]] const Place& place() const { return expression->place; }
    [[nodiscard]] const Binding* bound(std::string_view name) const;
  };

  // In expander.cpp: the forms of expression.
  [[nodiscard]] Scope scope_of(const Expression& expression, std::size_t party) const;
  NodeId expand(const Syntax& syntax, Scope& scope);
  NodeId expand_form(const Syntax& syntax, Scope& scope);
  NodeId chain(const Syntax& syntax, Scope& scope);
  NodeId comparison(const Syntax& syntax, Scope& scope);
  NodeId call(const Syntax& syntax, Scope& scope);
  NodeId inline_function(const FunctionDefinition& definition, std::span<const NodeId> arguments,
                         std::size_t party);
  NodeId link_sum(const Syntax& syntax, Scope& scope);
  NodeId excess(const Syntax& inequality, Scope& scope);
  std::span<const std::size_t> neighbours(const Syntax& generator, const Scope& scope) const;

  // In special_forms.cpp: the built-in functions that are more than one operation.
  std::optional<NodeId> special_form(const Syntax& call, Scope& scope);
  NodeId previous(const Syntax& call, Scope& scope);
  NodeId rounded_down(const Syntax& call, Scope& scope);
  NodeId interpolation(const Syntax& call, Scope& scope);
  bool holds_a_variable(NodeId node, const Scope& scope);

  // In names.cpp: what a name stands for.
  NodeId name(const std::string& text, const Scope& scope);
  NodeId member(const Syntax& syntax, const Scope& scope);
  [[nodiscard]] const Symbol* visible_symbol(const std::string& text, const Scope& scope) const;
  NodeId symbol_value(const std::string& text, const Symbol& symbol, std::size_t party, const Scope& scope);
  NodeId let_of(std::size_t party, std::size_t index);
  NodeId changing(const std::string& text, const Slot& slot, const Scope& scope);
  NodeId slot_node(const Slot& slot);
  [[noreturn]] void reject_name(const std::string& text, const Scope& scope) const;

  const Definitions* definitions_;
  Shape shape_;
  Context context_;
  Symbolic* target_;
  Budget* budget_;
  std::map<std::pair<std::size_t, std::size_t>, NodeId> lets_;  ///< by party and index
  std::vector<const FunctionDefinition*> calls_;
  std::size_t depth_ = 0;
  std::size_t nodes_counted_;
  std::map<NodeId, Source>* sources_ = nullptr;
};

}  // namespace dempc::model
