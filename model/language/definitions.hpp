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
};

/// A model as written.
struct ModelDefinition {
  Model names;
  Place place;
  std::map<std::string, Symbol> symbols;
  std::vector<Bounds> bounds;  ///< by variable
  std::vector<Expression> lets;
  bool continuous = true;            ///< `ode`, not `next`
  std::vector<Expression> dynamics;  ///< by state
  Expression cost;
  std::vector<Expression> constraints;  ///< each one inequality, perhaps in a generator
  std::vector<Expression> position;

  [[nodiscard]] std::size_t variables() const { return bounds.size(); }
  [[nodiscard]] const std::string& variable_name(std::size_t variable) const {
    const std::size_t states = names.states.size();
    return variable < states ? names.states[variable] : names.inputs[variable - states];
  }
};

struct FunctionDefinition {
  std::vector<std::string> arguments;
  Expression body;
};

/// All that a scenario gives a name.
struct Definitions {
  std::map<std::string, double> parameters;
  std::map<std::string, FunctionDefinition> functions;
  std::vector<std::string> signals;
  std::vector<std::string> links;
  std::vector<ModelDefinition> models;
};

}  // namespace dempc::model
