// Any text is refused with a place, or is an expression that can be differentiated and evaluated.
#include <array>

#include "model/error.hpp"
#include "model/expression/derivative.hpp"
#include "model/expression/transform.hpp"
#include "model/fleet/patterns.hpp"
#include "model/language/evaluator.hpp"
#include "model/text/encoding.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace dempc::model {
namespace {

void try_expression(std::string_view text) {
  static const Scenario scenario = fuzzing::small_fleet(
      {"parameters={N: 3}", "functions={'f(a, b)': a * b + N}", "models.cart.let={y: x^2}"});
  const Expression expression = parse_expression(to_utf8(text), start_of("fuzz"));
  Symbolic symbolic;
  Budget budget;
  const NodeId root = Expander(scenario.equations->definitions, scenario.topology->agents[1].pattern->shape,
                               stage_context, symbolic, budget)
                          .value(expression);
  Graph& graph = symbolic.graph;
  if (graph.size() > 5'000) {
    return;
  }
  const std::size_t slots = symbolic.layout.slots().size();
  std::vector<NodeId> roots = additive_terms(graph, root, [](std::size_t slot) { return slot % 3 == 2; });
  roots.push_back(smooth(graph, std::array{root}, slots, graph.constant(0.1)).front());
  for (const Entry& entry : hessian(graph, roots.back(), slots)) {
    roots.push_back(entry.node);
  }
  Evaluator(symbolic, roots)([](const Slot& slot) { return 0.5 - static_cast<double>(slot.party); });
}

}  // namespace
}  // namespace dempc::model

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace dempc;
  try {
    model::try_expression(fuzzing::as_text(data, size));
  } catch (const model::InputError& error) {
    const std::string_view message = error.what();
    fuzzing::require(message.starts_with("fuzz:1: ") || message.starts_with("carts.yaml:"), message);
  }
  return 0;
}
