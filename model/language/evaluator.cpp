#include "model/language/evaluator.hpp"

namespace dempc::model {

Evaluator::Evaluator(const Symbolic& symbolic, std::span<const NodeId> roots)
    : slots_(symbolic.layout.slots().begin(), symbolic.layout.slots().end()),
      tape_(symbolic.graph, roots),
      inputs_(slots_.size()),
      columns_(slots_.size()),
      outputs_(roots.size()) {}

std::span<const double> Evaluator::operator()(const SlotValues& value_of) {
  for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
    inputs_[slot] = value_of(slots_[slot]);
    columns_[slot] = {.data = &inputs_[slot], .stride = 0};
  }
  tape_.evaluate(columns_, 1, outputs_.data());
  return outputs_;
}

}  // namespace dempc::model
