#pragma once

#include <functional>
#include <span>
#include <vector>

#include "model/expression/tape.hpp"
#include "model/language/expander.hpp"

namespace dempc::model {

using SlotValues = std::function<double(const Slot&)>;

/// Symbolic expressions, compiled to be evaluated at one point at a time.
class Evaluator {
 public:
  Evaluator(const Symbolic& symbolic, std::span<const NodeId> roots);

  /// A value for each root, valid until the next call.
  std::span<const double> operator()(const SlotValues& value_of);

 private:
  std::vector<Slot> slots_;
  Tape tape_;
  std::vector<double> inputs_;
  std::vector<Column> columns_;
  std::vector<double> outputs_;
};

}  // namespace dempc::model
