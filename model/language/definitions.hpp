#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/language/syntax.hpp"
#include "model/scenario.hpp"

namespace dempc::model {

/// What a model's name stands for.
struct Symbol {
  enum class Kind : std::uint8_t { variable, parameter, let };

  Kind kind = Kind::variable;
  std::size_t index = 0;
};

struct Bounds {
  std::optional<Expression> lower;
  std::optional<Expression> upper;
  std::optional<Expression> soft;  ///< the price of breaking them, if they may be broken
};

/// One inequality or equation, perhaps in a generator.
struct Statement {
  Expression expression;
  std::optional<Expression> soft;  ///< the price of breaking it, if it may be broken
  bool terminal = false;

  [[nodiscard]] bool is_equation() const {
    const Syntax& root = expression.root;
    return (root.kind == Syntax::Kind::generator ? root.operands.front() : root).operands.back().joint ==
           "==";
  }
};

/// A model as written.
struct ModelDefinition {
  Model names;
  Place place;
  std::map<std::string, Symbol> symbols;
  std::vector<Bounds> bounds;  ///< by variable
  std::vector<Expression> lets;
  std::vector<Expression> dynamics;  ///< by written state
  Expression cost;
  std::optional<Expression> terminal_cost;
  std::vector<Statement> constraints;
  std::vector<Expression> position;
  std::vector<Expression> sensors;

  [[nodiscard]] std::size_t variables() const { return bounds.size(); }
  [[nodiscard]] const std::string& variable_name(std::size_t variable) const {
    return names.variable_name(variable);
  }
  /// The costs, the bounds and the prices of soft limits.
  [[nodiscard]] std::vector<const Expression*> stage_values() const;
  /// Those, the `let` values and the constraints.
  [[nodiscard]] std::vector<const Expression*> stage_expressions() const;
};

struct FunctionDefinition {
  std::vector<std::string> arguments;
  Expression body;
};

/// A total as written. Its cost is a function of its value; the other parts take no argument.
struct TotalDefinition {
  std::string name;
  Expression sum;
  std::optional<FunctionDefinition> min;
  std::optional<FunctionDefinition> max;
  std::optional<FunctionDefinition> soft;
  std::optional<FunctionDefinition> cost;
};

/// All that a scenario gives a name.
struct Definitions {
  std::optional<Expression> sample_time;
  std::map<std::string, double> parameters;
  std::map<std::string, FunctionDefinition> functions;
  std::vector<std::string> signals;
  std::vector<std::string> links;
  std::vector<ModelDefinition> models;
  std::vector<TotalDefinition> totals;
};

}  // namespace dempc::model
