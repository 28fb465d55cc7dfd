#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "model/expression/graph.hpp"

namespace dempc::model {

/// Where a slot's values are: lane k is data[k * stride]. Stride 0 gives every lane one value.
struct Column {
  const double* data = nullptr;
  std::size_t stride = 0;
};

struct Program;

/// Expressions compiled for evaluation at many points (lanes) at once. A lane's result depends neither on
/// the other lanes nor on the processor's vector width. Copies are cheap, and threads may share one.
class Tape {
 public:
  Tape() = default;
  Tape(const Graph& graph, std::span<const NodeId> outputs);

  /// Writes output o of lane k to out[o * lanes + k]. Reads only the slots that the outputs depend on.
  void evaluate(std::span<const Column> slots, std::size_t lanes, double* out) const;

  [[nodiscard]] std::size_t outputs() const;
  /// A measure of the work for one lane.
  [[nodiscard]] std::size_t instructions() const;

 private:
  std::shared_ptr<const Program> program_;
};

}  // namespace dempc::model
