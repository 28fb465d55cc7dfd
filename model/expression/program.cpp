#include "model/expression/program.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <unordered_map>
#include <utility>

namespace dempc::model {
namespace {

/// An instruction before it has registers. Values are named by their position in the Subgraph.
struct Operation {
  Form form = Form::plain;
  Op op = Op::constant;
  std::size_t result = 0;  ///< of a store, a name that nothing reads
  std::array<std::size_t, 3> reads{};
  int read_count = 0;
  double number = 0;  ///< the constant, the factor, the slot or the output's number

  [[nodiscard]] std::span<const std::size_t> inputs() const {
    return {reads.data(), static_cast<std::size_t>(read_count)};
  }
};

Operation plain_operation(const Graph& graph, const Subgraph& part, std::size_t position) {
  const Node& node = graph[part.id(position)];
  if (node.op == Op::mul && graph.constant_value(node.a)) {
    return {.form = Form::scale,
            .result = position,
            .reads = {part.position(node.b)},
            .read_count = 1,
            .number = graph[node.a].value};
  }
  Operation operation{.op = node.op, .result = position, .read_count = arity(node.op)};
  operation.number = node.op == Op::variable ? node.a : node.value;
  for (int k = 0; k < operation.read_count; ++k) {
    operation.reads[k] = part.position(node.operands()[k]);
  }
  return operation;
}

/// Lets `sum` compute its operand number `k` itself, if that is a product.
bool absorb_product(Operation& sum, int k, Operation product) {
  const bool subtracts = sum.op == Op::sub;
  if (product.form == Form::scale) {
    product.form = Form::scale_add;
    product.number = subtracts ? -product.number : product.number;
  } else if (product.op == Op::mul || product.op == Op::square) {
    product.form = subtracts ? Form::mul_sub : Form::mul_add;
    product.reads[1] = product.reads[product.read_count - 1];
    product.read_count = 2;
  } else {
    return false;
  }
  product.op = Op::constant;
  product.result = sum.result;
  product.reads[product.read_count++] = sum.reads[1 - k];
  sum = product;
  return true;
}

/// An operation for each value, then one for each output.
std::vector<Operation> select_operations(const Graph& graph, std::span<const NodeId> outputs) {
  const Subgraph part(graph, outputs);
  std::vector<Operation> operations;
  operations.reserve(part.size() + outputs.size());
  for (std::size_t i = 0; i < part.size(); ++i) {
    operations.push_back(plain_operation(graph, part, i));
  }
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    operations.push_back({.form = Form::store,
                          .result = part.size() + i,
                          .reads = {part.position(outputs[i])},
                          .read_count = 1,
                          .number = static_cast<double>(i)});
  }
  std::vector<std::size_t> uses(operations.size());
  for (const Operation& operation : operations) {
    std::ranges::for_each(operation.inputs(), [&](std::size_t value) { ++uses[value]; });
  }
  for (Operation& sum : operations) {
    const auto absorb = [&](int k) {
      return uses[sum.reads[k]] == 1 && absorb_product(sum, k, operations[sum.reads[k]]);
    };
    if ((sum.op == Op::add || sum.op == Op::sub) && !absorb(1) && sum.op == Op::add) {
      absorb(0);
    }
  }
  return operations;
}

/// The operations that are needed, depth first from each output, which keeps few values alive at a time.
std::vector<Operation> depth_first(const std::vector<Operation>& operations, std::size_t outputs) {
  std::vector<Operation> ordered;
  std::vector<bool> done(operations.size());
  std::vector<std::size_t> path;
  for (std::size_t store = operations.size() - outputs; store < operations.size(); ++store) {
    path.push_back(store);
    while (!path.empty()) {
      const auto inputs = operations[path.back()].inputs();
      const auto missing = std::ranges::find_if(inputs, [&](std::size_t value) { return !done[value]; });
      if (missing != inputs.end()) {
        path.push_back(*missing);
      } else {
        ordered.push_back(operations[path.back()]);
        done[path.back()] = true;
        path.pop_back();
      }
    }
  }
  return ordered;
}

/// Reorders operations into few long batches, since a change of kind costs the interpreter about as much as
/// ten instructions: it keeps taking the kind of which most are ready, until none of that kind is.
void gather_batches(std::span<Operation> window) {
  const std::vector<Operation> operations(window.begin(), window.end());
  std::unordered_map<std::size_t, std::vector<std::size_t>> readers;  // of each value made in the window
  std::vector<int> waits_for(operations.size());
  std::map<std::pair<Form, Op>, std::deque<std::size_t>> ready;
  const auto offer = [&](std::size_t i) {
    if (waits_for[i] == 0) {
      ready[{operations[i].form, operations[i].op}].push_back(i);
    }
  };
  for (std::size_t i = 0; i < operations.size(); ++i) {
    for (const std::size_t value : operations[i].inputs()) {
      if (const auto made = readers.find(value); made != readers.end()) {
        made->second.push_back(i);
        ++waits_for[i];
      }
    }
    readers.try_emplace(operations[i].result);
    offer(i);
  }
  for (auto next = window.begin(); next != window.end();) {
    auto& batch =
        std::ranges::max_element(ready, {}, [](const auto& kind) { return kind.second.size(); })->second;
    for (; !batch.empty(); batch.pop_front()) {
      *next = operations[batch.front()];
      for (const std::size_t reader : readers[(next++)->result]) {
        --waits_for[reader];
        offer(reader);
      }
    }
  }
}

void append_instruction(Program& program, const Operation& operation, Instruction instruction) {
  const bool plain = operation.form == Form::plain;
  const bool is_constant = plain && operation.op == Op::constant;
  if (is_constant || operation.form == Form::scale || operation.form == Form::scale_add) {
    (is_constant ? instruction.a : instruction.c) = static_cast<std::uint32_t>(program.constants.size());
    program.constants.push_back(operation.number);
  } else if (operation.op == Op::variable) {
    instruction.a = static_cast<std::uint32_t>(operation.number);
  } else if (operation.form == Form::store) {
    instruction.out = static_cast<std::uint32_t>(operation.number);
  }
  if (program.batches.empty() || program.batches.back().form != operation.form ||
      program.batches.back().op != operation.op) {
    program.batches.push_back({.form = operation.form, .op = operation.op});
  }
  ++program.batches.back().count;
  program.instructions.push_back(instruction);
}

/// Reuses the register that was freed last, which is the likeliest to be in the cache.
Program allocate_registers(const std::vector<Operation>& ordered, std::size_t values) {
  std::vector<std::size_t> reads_left(values);
  for (const Operation& operation : ordered) {
    std::ranges::for_each(operation.inputs(), [&](std::size_t value) { ++reads_left[value]; });
  }
  Program program;
  std::vector<std::uint32_t> home(values);
  std::vector<std::uint32_t> vacant;
  for (const Operation& operation : ordered) {
    Instruction instruction{
        .a = home[operation.reads[0]], .b = home[operation.reads[1]], .c = home[operation.reads[2]]};
    for (const std::size_t value : operation.inputs()) {
      if (--reads_left[value] == 0) {
        vacant.push_back(home[value]);
      }
    }
    if (operation.form != Form::store) {
      if (vacant.empty()) {
        vacant.push_back(static_cast<std::uint32_t>(program.registers++));
      }
      instruction.out = home[operation.result] = vacant.back();
      vacant.pop_back();
    }
    append_instruction(program, operation, instruction);
  }
  return program;
}

}  // namespace

Program compile_program(const Graph& graph, std::span<const NodeId> outputs) {
  const std::vector<Operation> operations = select_operations(graph, outputs);
  std::vector<Operation> ordered = depth_first(operations, outputs.size());
  // A wider window gives longer batches, but keeps more values alive than the cache holds.
  constexpr std::size_t window = 16384;
  for (std::size_t first = 0; first < ordered.size(); first += window) {
    gather_batches(std::span(ordered).subspan(first, std::min(window, ordered.size() - first)));
  }
  Program program = allocate_registers(ordered, operations.size());
  program.outputs = outputs.size();
  return program;
}

}  // namespace dempc::model
