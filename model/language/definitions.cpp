#include "model/language/definitions.hpp"

namespace dempc::model {

std::vector<const Expression*> ModelDefinition::stage_values() const {
  std::vector<const Expression*> all = {&cost};
  const auto add = [&all](const std::optional<Expression>& expression) {
    if (expression) {
      all.push_back(&*expression);
    }
  };
  add(terminal_cost);
  for (const Statement& constraint : constraints) {
    add(constraint.soft);
  }
  for (const Bounds& of_variable : bounds) {
    add(of_variable.lower);
    add(of_variable.upper);
    add(of_variable.soft);
  }
  return all;
}

std::vector<const Expression*> ModelDefinition::stage_expressions() const {
  std::vector<const Expression*> all = stage_values();
  for (const Expression& let : lets) {
    all.push_back(&let);
  }
  for (const Statement& constraint : constraints) {
    all.push_back(&constraint.expression);
  }
  return all;
}

}  // namespace dempc::model
