#include "model/expression/tape.hpp"

#include "model/expression/program.hpp"

namespace dempc::model {

Tape::Tape(const Graph& graph, std::span<const NodeId> outputs)
    : program_(std::make_shared<const Program>(compile_program(graph, outputs))) {}

void Tape::evaluate(std::span<const Column> slots, std::size_t lanes, double* out) const {
  if (outputs() > 0) {
    run_program(*program_, slots, lanes, out, Vectors::widest);
  }
}

std::size_t Tape::outputs() const {
  return program_ ? program_->outputs : 0;
}

std::size_t Tape::instructions() const {
  return program_ ? program_->instructions.size() : 0;
}

}  // namespace dempc::model
