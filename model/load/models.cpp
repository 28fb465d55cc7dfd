#include <algorithm>
#include <utility>

#include "model/load/sections.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

void declare_symbol(ModelDefinition& model, const Yaml& key, std::string_view what, Symbol symbol) {
  check_identifier(key.text, what, key.place);
  if (!model.symbols.emplace(key.text, symbol).second) {
    fail(key.place,
         "the model {} defines {} twice: its states, inputs, parameters and 'let' share their names",
         quote(model.names.name), quote(key.text));
  }
}

std::optional<Expression> read_bound(Yaml& variable, const std::string& key, const Reader& reader) {
  Yaml* bound = variable.find(key);
  if (bound == nullptr) {
    return std::nullopt;
  }
  const std::string text = lower_case(bound->text);
  if (key == "min" ? text == "-.inf" || text == "-inf" : text == ".inf" || text == "+.inf" || text == "inf") {
    variable.erase(key);
    return std::nullopt;
  }
  return reader.expression(*bound, quote(key));
}

void read_variables(Yaml& variables, bool are_states, const Reader& reader, ModelDefinition& model) {
  const std::string kind = are_states ? "state" : "input";
  as_map(variables, quote(kind + "s"));
  for (std::size_t k = 0; k < variables.keys.size(); ++k) {
    const Yaml& key = variables.keys[k];
    if (model.variables() == limits::model_variables) {
      fail(key.place, "the model exceeds the limit of {} states and inputs", limits::model_variables);
    }
    declare_symbol(model, key, "a variable", {.kind = Symbol::Kind::variable, .index = model.variables()});
    (are_states ? model.names.states : model.names.inputs).push_back(key.text);
    using Keys = std::vector<std::string>;
    const Section checked(
        variables.items[k], fmt::format("the {} {}", kind, quote(key.text)),
        are_states ? Keys{"initial", "min", "max", "soft"} : Keys{"initial", "min", "max", "values"});
    model.bounds.push_back({.lower = read_bound(variables.items[k], "min", reader),
                            .upper = read_bound(variables.items[k], "max", reader),
                            .soft = std::nullopt});
    if (const Yaml* values = checked.find("values");
        values != nullptr && (values->kind != Yaml::Kind::list || values->items.empty() ||
                              values->items.size() > limits::input_values)) {
      fail(values->place, "'values' must be a list of 1 to {} numbers, such as [0, 1]", limits::input_values);
    }
    if (Yaml* soft = checked.find("soft"); soft != nullptr) {
      Bounds& bounds = model.bounds.back();
      if (!bounds.lower && !bounds.upper) {
        fail(soft->place, "the state {} is 'soft', but has no 'min' or 'max'", quote(key.text));
      }
      bounds.soft = reader.expression(*soft, "'soft'");
    }
  }
}

void read_dynamics(Yaml& body, Section& section, const Reader& reader, ModelDefinition& model) {
  model.names.continuous = section.find("ode") != nullptr;
  if (model.names.states.empty() && !model.names.continuous && section.find("next") == nullptr) {
    body.set("next", Yaml::collection(Yaml::Kind::map, model.place));
  }
  if (model.names.continuous == (section.find("next") != nullptr)) {
    fail(model.place, "the model {} needs either 'ode' or 'next', and has {}", quote(model.names.name),
         model.names.continuous ? "both" : "neither");
  }
  const std::string key = model.names.continuous ? "ode" : "next";
  model.names.continuous = model.names.continuous && !model.names.states.empty();
  Yaml& equations = section.map(key);
  const Section checked(equations, quote(key) + ", whose keys are the states", model.names.states);
  for (const std::string& state : model.names.states) {
    Yaml* equation = checked.find(state);
    if (equation == nullptr) {
      fail(equations.place, "the equation for the state {} is missing from {}", quote(state), quote(key));
    }
    model.dynamics.push_back(reader.expression(*equation, "the equation for " + quote(state)));
  }
}

/// The comparisons of a constraint, as text: two for `a <= x <= b`.
std::vector<std::string> comparisons(const Expression& constraint) {
  const Syntax& root = constraint.root;
  const bool loops = root.kind == Syntax::Kind::generator;
  const Syntax& body = loops ? root.operands.front() : root;
  if (body.kind != Syntax::Kind::comparison) {
    fail(constraint.place, "a constraint is 'a <= b', 'a >= b' or 'a == b', not {}", quote(constraint.text));
  }
  std::vector<std::string> texts;
  for (std::size_t k = 1; k < body.operands.size(); ++k) {
    const std::string_view joint = body.operands[k].joint;
    if (joint != "<=" && joint != ">=" && joint != "==") {
      fail(constraint.place, "a constraint compares with '<=', '>=' or '==', not with {}: {}", quote(joint),
           quote(constraint.text));
    }
    texts.push_back(fmt::format("{} {} {}{}", constraint.text_of(body.operands[k - 1]), joint,
                                constraint.text_of(body.operands[k]),
                                loops ? fmt::format(" for {} in {}", root.name, root.detail) : ""));
  }
  return texts;
}

/// A constraint's own text: the entry itself, or the `keep` of a soft one.
Yaml& statement_in(Yaml& entry) {
  if (entry.kind != Yaml::Kind::map) {
    return entry;
  }
  const Section section(entry, "a soft constraint", {"keep", "soft"});
  static_cast<void>(section.require("soft"));
  return section.require("keep");
}

void read_constraints(Section& section, bool terminal, const Reader& reader, ModelDefinition& model) {
  const std::string key = terminal ? "terminal_constraints" : "constraints";
  Yaml* list = section.find(key);
  if (list == nullptr) {
    return;
  }
  if (list->kind != Yaml::Kind::list) {
    fail(list->place, "{} must be a list: start each with '- '", quote(key));
  }
  const auto is_same = [](std::string a, std::string b) {
    std::erase(a, ' ');
    std::erase(b, ' ');
    return a == b;
  };
  std::vector<Yaml> items;
  for (Yaml& item : list->items) {
    const std::vector<std::string> texts = comparisons(reader.expression(statement_in(item), "a constraint"));
    for (const std::string& text : texts) {
      Yaml& stored = items.emplace_back(item);
      Yaml& statement = statement_in(stored);
      if (texts.size() > 1 || !is_same(text, statement.text)) {
        statement = Yaml::scalar(text, statement.place);
      }
      model.constraints.push_back({.expression = reader.expression(statement, "a constraint"),
                                   .soft = std::nullopt,
                                   .terminal = terminal});
      if (Yaml* soft = stored.find("soft"); soft != nullptr) {
        model.constraints.back().soft = reader.expression(*soft, "'soft'");
      }
    }
  }
  list->items = std::move(items);
}

void read_position(Yaml& list, const Reader& reader, ModelDefinition& model) {
  if (list.kind != Yaml::Kind::list || list.items.size() != 2) {
    fail(list.place, "'position' must be a list of two expressions: [X, Y]");
  }
  for (Yaml& coordinate : list.items) {
    model.position.push_back(reader.expression(coordinate, "a coordinate of 'position'"));
  }
}

}  // namespace

ModelDefinition read_model(const Yaml& key, Yaml& body, const Reader& reader) {
  check_label(key, "a model");
  ModelDefinition model;
  model.names.name = key.text;
  model.place = key.place;
  Section section(body, "the model " + quote(key.text),
                  {"parameters", "states", "inputs", "ode", "next", "let", "cost", "constraints",
                   "terminal_cost", "terminal_constraints", "disturbance", "position", "units", "sensors",
                   "drift", "uncertainty", "actual"});
  if (section.find("states") == nullptr) {
    body.set("states", Yaml::collection(Yaml::Kind::map, key.place));
  }
  read_variables(section.require("states"), true, reader, model);
  if (section.find("inputs") == nullptr) {
    body.set("inputs", Yaml::collection(Yaml::Kind::map, key.place));
  }
  read_variables(section.require("inputs"), false, reader, model);
  if (model.variables() == 0) {
    fail(key.place, "the model {} needs a state or an input", quote(key.text));
  }
  for (const Yaml& name : section.map("parameters").keys) {
    declare_symbol(model, name, "a parameter",
                   {.kind = Symbol::Kind::parameter, .index = model.names.parameters.size()});
    model.names.parameters.push_back(name.text);
  }
  Yaml& lets = section.map("let");
  for (std::size_t k = 0; k < lets.keys.size(); ++k) {
    declare_symbol(model, lets.keys[k], "a 'let'", {.kind = Symbol::Kind::let, .index = k});
    model.names.lets.push_back(lets.keys[k].text);
    model.lets.push_back(reader.expression(lets.items[k], "the 'let' " + quote(lets.keys[k].text)));
  }
  read_dynamics(body, section, reader, model);
  model.cost = reader.expression(section.require("cost"), "'cost'");
  if (Yaml* cost = section.find("terminal_cost"); cost != nullptr) {
    model.terminal_cost = reader.expression(*cost, "'terminal_cost'");
  }
  read_constraints(section, false, reader, model);
  read_constraints(section, true, reader, model);
  if (Yaml* position = section.find("position"); position != nullptr) {
    read_position(*position, reader, model);
  }
  const Section disturbed(section.map("disturbance"), "'disturbance', whose keys are the states",
                          model.names.states);
  read_estimation(section, reader, model);
  read_units(section.map("units"), reader, model);
  add_past(model, reader);
  return model;
}

}  // namespace dempc::model
