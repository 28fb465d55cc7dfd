#include <algorithm>
#include <cmath>
#include <map>

#include "model/load/sections.hpp"

namespace dempc::model {
namespace {

/// Finds how far back a model looks at each of its variables.
class LagFinder {
 public:
  LagFinder(const ModelDefinition& model, const Reader& reader) : model_(&model), reader_(&reader) {}

  /// Calls that are ill-formed are passed over, and refused when they are expanded.
  void search(const Expression& expression, const Syntax& part) {
    for (const Syntax& operand : part.operands) {
      search(expression, operand);
    }
    if (part.kind != Syntax::Kind::call || part.name != "prev" || part.operands.empty() ||
        part.operands[0].kind != Syntax::Kind::name) {
      return;
    }
    if (reader_->definitions().functions.contains("prev")) {
      return;
    }
    const auto symbol = model_->symbols.find(part.operands[0].name);
    if (symbol != model_->symbols.end() && symbol->second.kind == Symbol::Kind::variable) {
      std::size_t& longest = lags[symbol->second.index];
      longest = std::max(longest, part.operands.size() == 2 ? lag_of(expression, part.operands[1]) : 1);
    }
  }

  std::map<std::size_t, std::size_t> lags;  ///< by variable

 private:
  [[nodiscard]] std::size_t lag_of(const Expression& expression, const Syntax& part) const {
    Yaml value = Yaml::scalar(std::string(expression.text_of(part)), expression.place);
    return reader_->whole(value, "the n of prev(NAME, n), which may use the top-level parameters,", 1,
                          limits::model_variables);
  }

  const ModelDefinition* model_;
  const Reader* reader_;
};

}  // namespace

void add_past(ModelDefinition& model, const Reader& reader) {
  LagFinder finder(model, reader);
  for (const TotalDefinition& total : reader.definitions().totals) {
    finder.search(total.sum, total.sum.root);
  }
  for (const Expression* expression : model.stage_expressions()) {
    finder.search(*expression, expression->root);
  }
  for (const auto* expressions : {&model.dynamics, &model.position, &model.sensors}) {
    for (const Expression& expression : *expressions) {
      finder.search(expression, expression.root);
    }
  }

  std::size_t added = 0;
  for (const auto& [variable, longest] : finder.lags) {
    added += longest;
  }
  if (model.variables() + added > limits::model_variables) {
    fail(model.place,
         "with a state for each sample that 'prev' looks back, the model exceeds the limit of {} states and "
         "inputs",
         limits::model_variables);
  }
  const std::size_t states = model.names.states.size();
  std::vector<Past> past;
  for (const auto& [variable, longest] : finder.lags) {
    const std::string& name = model.variable_name(variable);
    for (std::size_t lag = 1; lag <= longest; ++lag) {
      past.push_back(
          {.variable = variable < states ? variable : variable + added,
           .lag = lag,
           .name = lag == 1 ? fmt::format("prev({})", name) : fmt::format("prev({}, {})", name, lag)});
    }
  }
  if (states + added == 0) {
    past.push_back({.variable = 0, .lag = 1, .name = "prev()"});
    added = 1;
  }
  model.names.past = std::move(past);
  model.bounds.insert(model.bounds.begin() + static_cast<std::ptrdiff_t>(states), added, Bounds());
  for (const std::string& input : model.names.inputs) {
    model.symbols.at(input).index += added;
  }
}

}  // namespace dempc::model
