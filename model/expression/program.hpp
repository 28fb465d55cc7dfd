#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "model/expression/graph.hpp"
#include "model/expression/tape.hpp"

namespace dempc::model {

/// What an instruction does. The combined forms round twice, like the two operations that they replace.
enum class Form : std::uint8_t {
  plain,      ///< out = op(a, b, c); a constant is constants[a], a variable is slot a
  store,      ///< output number `out` = a
  scale,      ///< out = a * constants[c]
  scale_add,  ///< out = a * constants[c] + b
  mul_add,    ///< out = a * b + c
  mul_sub,    ///< out = c - a * b
};

/// Fields are register numbers, unless the form says otherwise.
struct Instruction {
  std::uint32_t out = 0;
  std::uint32_t a = 0;
  std::uint32_t b = 0;
  std::uint32_t c = 0;
};

/// Consecutive instructions of one kind, which the interpreter decodes once.
struct Batch {
  Form form = Form::plain;
  Op op = Op::constant;
  std::uint32_t count = 0;
};

/// What a Tape holds: code for a machine whose registers hold a value for each of several lanes.
struct Program {
  std::vector<Batch> batches;
  std::vector<Instruction> instructions;
  std::vector<double> constants;
  std::size_t registers = 0;
  std::size_t outputs = 0;
};

Program compile_program(const Graph& graph, std::span<const NodeId> outputs);

enum class Vectors : std::uint8_t { baseline, widest };

/// As Tape::evaluate. Both choices of `vectors` give the same bits.
void run_program(const Program& program, std::span<const Column> slots, std::size_t lanes, double* out,
                 Vectors vectors);

}  // namespace dempc::model
