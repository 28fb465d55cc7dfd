#include "model/fleet/culprit.hpp"

#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>

#include "model/fleet/patterns.hpp"

namespace dempc::model {
namespace {

std::optional<NodeId> spoilt_operand(const Node& node, std::span<const double> values) {
  std::array operands = {node.a, node.b, node.c};
  if (node.op == Op::if_else) {
    operands.fill(values[node.a] != 0 ? node.b : node.c);
  }
  for (const NodeId operand : std::span(operands).first(static_cast<std::size_t>(arity(node.op)))) {
    if (!std::isfinite(values[operand])) {
      return operand;
    }
  }
  return std::nullopt;
}

}  // namespace

std::string culprit(const Definitions& definitions, const Shape& shape, const Expression& expression,
                    const SlotValues& values) {
  Symbolic symbolic;
  Budget budget;
  std::map<NodeId, Source> sources;
  Expander expander(definitions, shape, stage_context, symbolic, budget);
  expander.trace(sources);
  NodeId blamed = expander.value(expression);

  std::vector<NodeId> nodes(symbolic.graph.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  Evaluator evaluator(symbolic, nodes);
  const std::span<const double> results = evaluator(values);
  for (std::optional node = blamed; node; node = spoilt_operand(symbolic.graph[*node], results)) {
    blamed = sources.contains(*node) ? *node : blamed;
  }
  const auto [within, part] = sources.at(blamed);
  return fmt::format("{}{} is {}", quote(within->text_of(*part)),
                     within == &expression ? "" : fmt::format(" on line {}", within->place.line),
                     std::isnan(results[blamed]) ? "NaN" : "infinite");
}

}  // namespace dempc::model
