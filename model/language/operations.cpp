#include "model/language/operations.hpp"

#include <algorithm>
#include <array>

namespace dempc::model {
namespace {

struct Spelling {
  std::string_view name;
  Op op;
};

// clang-format off
constexpr auto builtin_spellings = std::to_array<Spelling>({
    {"sin", Op::sin}, {"cos", Op::cos}, {"tan", Op::tan}, {"asin", Op::asin}, {"acos", Op::acos},
    {"atan", Op::atan}, {"atan2", Op::atan2}, {"sinh", Op::sinh}, {"cosh", Op::cosh}, {"tanh", Op::tanh},
    {"exp", Op::exp}, {"log", Op::log}, {"sqrt", Op::sqrt}, {"hypot", Op::hypot}, {"abs", Op::abs},
    {"min", Op::min}, {"max", Op::max}, {"if_else", Op::if_else}, {"floor", Op::floor}});

constexpr auto operator_spellings = std::to_array<Spelling>({
    {"+", Op::add}, {"-", Op::sub}, {"*", Op::mul}, {"/", Op::div}, {"^", Op::pow}, {"<", Op::less},
    {"<=", Op::less_equal}, {"==", Op::equal}, {"!=", Op::not_equal}, {"and", Op::logical_and},
    {"or", Op::logical_or}});
// clang-format on

bool is_truth_value(const Graph& graph, NodeId id) {
  const Op op = graph[id].op;
  return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or);
}

}  // namespace

NodeId apply_operator(Graph& graph, std::string_view joint, NodeId a, NodeId b) {
  if (joint.starts_with('>')) {
    return graph.apply(joint == ">" ? Op::less : Op::less_equal, b, a);
  }
  const Op op = std::ranges::find(operator_spellings, joint, &Spelling::name)->op;
  if ((op == Op::logical_and || op == Op::logical_or) &&
      !(is_truth_value(graph, a) && is_truth_value(graph, b))) {
    // As in Python, the value is the operand that decides.
    return op == Op::logical_and ? graph.apply(Op::if_else, a, b, a) : graph.apply(Op::if_else, a, a, b);
  }
  return graph.apply(op, a, b);
}

const std::vector<std::string>& builtin_names() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> all = {"sum", "mean", "prev", "mod", "interp"};
    for (const Spelling& builtin : builtin_spellings) {
      all.emplace_back(builtin.name);
    }
    return all;
  }();
  return names;
}

NodeId apply_builtin(Graph& graph, std::string_view name, std::span<const NodeId> arguments,
                     const Place& place) {
  const Op op = std::ranges::find(builtin_spellings, name, &Spelling::name)->op;
  const auto needed = static_cast<std::size_t>(arity(op));
  const bool takes_more = op == Op::min || op == Op::max || op == Op::hypot;
  if (arguments.size() < needed || (arguments.size() > needed && !takes_more)) {
    fail(place, "{} takes {}{} argument{}, not {}", quote(name), takes_more ? "at least " : "", needed,
         needed == 1 ? "" : "s", arguments.size());
  }
  NodeId result = graph.apply(op, arguments[0], needed > 1 ? arguments[1] : 0, needed > 2 ? arguments[2] : 0);
  for (const NodeId further : arguments.subspan(needed)) {
    result = graph.apply(op, result, further);
  }
  return result;
}

NodeId sum_of(Graph& graph, std::span<const NodeId> terms) {
  if (terms.empty()) {
    return graph.constant(0);
  }
  NodeId sum = terms.front();
  for (const NodeId term : terms.subspan(1)) {
    sum = graph.apply(Op::add, sum, term);
  }
  return sum;
}

}  // namespace dempc::model
