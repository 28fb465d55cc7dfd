#include <algorithm>
#include <set>

#include "model/load/sections.hpp"

namespace dempc::model {
namespace {

/// Reads `name(a, b): body`, and returns the name.
std::string read_function(const Yaml& key, Yaml& body, const Reader& reader, FunctionDefinition& function) {
  const Syntax signature = parse_expression(key.text, key.place).root;
  const auto is_name = [](const Syntax& argument) { return argument.kind == Syntax::Kind::name; };
  if (signature.kind != Syntax::Kind::call || !std::ranges::all_of(signature.operands, is_name)) {
    fail(key.place, "a function is written 'name(a, b): expression', not {}", quote(key.text));
  }
  std::set<std::string> seen;
  for (const Syntax& argument : signature.operands) {
    check_identifier(argument.name, "an argument", key.place);
    if (!seen.insert(argument.name).second) {
      fail(key.place, "the argument {} is named twice", quote(argument.name));
    }
    function.arguments.push_back(argument.name);
  }
  function.body = reader.expression(body, "the body of a function");
  return signature.name;
}

}  // namespace

void read_globals(Section& top, const Reader& reader, Definitions& definitions) {
  std::map<std::string, std::size_t> lines;
  const auto declare = [&](const std::string& name, std::string_view what, const Place& place) {
    check_identifier(name, what, place);
    if (const auto [first, added] = lines.emplace(name, place.line); !added) {
      fail(place, "the name {} is also defined on line {}", quote(name), first->second);
    }
  };

  Allowance links(limits::link_names, "named links");
  for (const Yaml& key : top.map("links").keys) {
    links.spend(1, key.place);
    check_identifier(key.text, "a link", key.place);
    definitions.links.push_back(key.text);
  }
  Allowance signals(limits::signals, "signals");
  for (const Yaml& key : top.map("signals").keys) {
    signals.spend(1, key.place);
    declare(key.text, "a signal", key.place);
    definitions.signals.push_back(key.text);
  }
  Allowance totals(limits::totals, "totals");
  for (const Yaml& key : top.map("totals").keys) {
    totals.spend(1, key.place);
    declare(key.text, "a total", key.place);
  }
  Yaml& functions = top.map("functions");
  for (std::size_t k = 0; k < functions.keys.size(); ++k) {
    FunctionDefinition function;
    const std::string name = read_function(functions.keys[k], functions.items[k], reader, function);
    declare(name, "a function", functions.keys[k].place);
    definitions.functions.emplace(name, std::move(function));
  }
  definitions.sample_time = reader.expression(top.require("sample_time"), "sample_time");
  Yaml& parameters = top.map("parameters");
  for (std::size_t k = 0; k < parameters.keys.size(); ++k) {
    const std::string& name = parameters.keys[k].text;
    declare(name, "a parameter", parameters.keys[k].place);
    const double value = reader.number(parameters.items[k], "the parameter " + quote(name));
    definitions.parameters.emplace(name, value);
  }

  // So that a fault in a function is found even if nothing calls it.
  for (const auto& entry : definitions.functions) {
    Symbolic scratch;
    Expander(definitions, {}, {.what = "a function", .variables = true}, scratch, reader.budget())
        .function(entry.second);
  }
}

}  // namespace dempc::model
