#include "solver/problem/function.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "model/expression/derivative.hpp"
#include "model/expression/formula.hpp"
#include "model/expression/transform.hpp"
#include "solver/problem/corners.hpp"
#include "solver/problem/rebuild.hpp"

namespace dempc::solver {
namespace {

using model::Formula;
using model::Graph;
using model::Node;
using model::NodeId;
using model::Op;

constexpr unsigned on_own_variables = 1;
constexpr unsigned on_time = 2;

unsigned slot_dependence(const model::LocalModel& model, std::size_t slot) {
  if (slot < model.self().variables() || slot > model.time_slot) {
    return on_own_variables;
  }
  const bool of_peer = std::ranges::any_of(model.parties, [slot](const model::Block& block) {
    return slot >= block.first_slot && slot < block.first_slot + block.variables();
  });
  return of_peer ? 0 : on_time;
}

std::vector<unsigned> dependences(const Formulation& source) {
  std::vector<unsigned> found(source.graph.size());
  for (NodeId id = 0; id < found.size(); ++id) {
    const Node& node = source.graph[id];
    if (node.op == Op::variable) {
      found[id] = slot_dependence(*source.model, node.a);
    }
    for_each_operand(node, [&](NodeId operand) { found[id] |= found[operand]; });
  }
  return found;
}

class FunctionCompiler {
 public:
  FunctionCompiler(const Formulation& source, std::span<const NodeId> roots)
      : variables_(source.unknowns), first_multiplier_(variables_ + 2) {
    function_.roots = roots.size();
    const std::vector<NodeId> exact = split_off_givens(source, roots);
    first_note_ = first_multiplier_ + function_.inputs();
    // Until `without_probes` has taken them out, the probes stand in the slots of the notes.
    const Rounded probed = round_corners(graph_, exact, slot(variables_).id(), first_note_, true);
    function_.notes = probed.corners.size();

    outputs_ = without_probes(probed.roots);
    function_.has_corners = std::ranges::binary_search(graph_.slots(outputs_), variables_);
    function_.values = model::Tape(graph_, outputs_);
    const std::vector<NodeId> rounded = outputs_;
    for (const model::Entry& entry : model::jacobian(graph_, rounded, variables_)) {
      function_.jacobian.push_back({.row = entry.row, .column = entry.column});
      outputs_.push_back(entry.node);
    }
    find_hessian(lagrangian(rounded));
    catch_corners(probed);
    finish();
  }

  Function take() && { return std::move(function_); }

 private:
  Formula slot(std::size_t index) { return {graph_, graph_.variable(index)}; }

  /// Copies `roots`, with a slot for each largest part that is given.
  std::vector<NodeId> split_off_givens(const Formulation& source, std::span<const NodeId> roots) {
    const std::vector<unsigned> depends = dependences(source);
    const auto is_given = [&](NodeId id) { return (depends[id] & on_own_variables) == 0; };
    std::vector<NodeId> givens;
    auto copies = rebuild(source.graph, roots, is_given, [&](NodeId id, const Node& node) {
      if (node.op == Op::variable && node.a > source.model->time_slot) {
        return graph_.variable(source.model->self().variables() + node.a - source.model->time_slot - 1);
      }
      if (node.op == Op::constant || !is_given(id)) {
        return add_node(graph_, node);
      }
      givens.push_back(id);
      function_.timed.push_back((depends[id] & on_time) != 0);
      return graph_.variable(first_multiplier_ + function_.inputs() - 1);
    });
    function_.givens = model::Tape(source.graph, givens);
    return copies;
  }

  std::vector<NodeId> without_probes(std::span<const NodeId> nodes) {
    return model::substitute(graph_, nodes, graph_, [this](std::size_t index) {
      return index < first_note_ ? graph_.variable(index) : graph_.constant(0);
    });
  }

  NodeId lagrangian(std::span<const NodeId> roots) {
    Formula sum(graph_, graph_.constant(0));
    for (std::size_t root = 0; root < roots.size(); ++root) {
      sum = sum + (slot(first_multiplier_ + root) * Formula(graph_, roots[root]));
    }
    return sum.id();
  }

  void find_hessian(NodeId root) {
    for (const model::Entry& entry : model::hessian(graph_, root, variables_ + 1)) {
      if (entry.row < variables_) {
        hessian_[{entry.row, entry.column}] = entry.node;
      } else if (entry.column < variables_) {
        function_.drift.push_back(entry.column);
        after_hessian_.push_back(entry.node);
      }
    }
  }

  /// The primal-dual Newton method of Chan, Golub and Mulet (1999), for corners that open upwards.
  void catch_corners(const Rounded& probed) {
    const std::size_t count = probed.corners.size();
    std::vector<NodeId> parts(3 * count, graph_.constant(0));  // the arguments, magnitudes and weights
    const NodeId root = lagrangian(probed.roots);
    for (const model::Entry& entry :
         model::jacobian(graph_, {&root, 1}, count > 0 ? first_note_ + count : 0)) {
      if (entry.column >= first_note_) {
        parts[(2 * count) + entry.column - first_note_] = entry.node;
      }
    }
    for (std::size_t index = 0; index < count; ++index) {
      parts[index] = probed.corners[index].argument;
      parts[count + index] = probed.corners[index].magnitude;
    }
    parts = without_probes(parts);

    std::vector<Formula> curvatures;
    for (std::size_t index = 0; index < count; ++index) {
      const Formula weight = Formula(graph_, parts[(2 * count) + index]).map(Op::max, 0);
      curvatures.push_back(weight * take_note(index, {graph_, parts[index]}, {graph_, parts[count + index]}));
    }
    const auto slopes = model::jacobian(graph_, std::span(parts).first(count), variables_);
    for (auto left = slopes.begin(); left != slopes.end(); ++left) {
      for (auto right = left; right != slopes.end() && right->row == left->row; ++right) {
        NodeId& entry = hessian_.try_emplace({right->column, left->column}, graph_.constant(0)).first->second;
        const Formula product = Formula(graph_, left->node) * Formula(graph_, right->node);
        entry = (Formula(graph_, entry) + (curvatures[left->row] * product)).id();
      }
    }
  }

  /// Returns the curvature that the corner gains.
  Formula take_note(std::size_t corner, Formula argument, Formula magnitude) {
    const std::size_t note = first_note_ + (Function::note_size * corner);
    const Formula stretch = slot(variables_ + 1);
    const Formula inverse = 1 / magnitude;
    const Formula slope = argument * inverse;
    const Formula predicted = slot(note + 1) + (slot(note + 2) * stretch * (argument - slot(note)));
    const Formula dual = predicted.map(Op::max, -1).map(Op::min, 1);
    const Formula gained = ((slope - dual) * slope).map(Op::max, 0) * inverse * (0 < stretch);
    const Formula curvature = ((slot(variables_) * inverse).square() * inverse) + gained;
    after_hessian_.insert(after_hessian_.end(), {argument.id(), slope.id(), curvature.id()});
    return gained;
  }

  void finish() {
    for (const auto& [position, node] : hessian_) {
      function_.hessian.push_back({.row = position.first, .column = position.second});
      outputs_.push_back(node);
    }
    const std::vector<std::size_t> read = graph_.slots(std::span(outputs_).last(hessian_.size()));
    function_.quadratic = !function_.has_corners && (read.empty() || read.front() >= variables_);
    outputs_.insert(outputs_.end(), after_hessian_.begin(), after_hessian_.end());
    function_.derivatives = model::Tape(graph_, outputs_);
  }

  std::size_t variables_;  ///< also the slot of the width
  std::size_t first_multiplier_;
  std::size_t first_note_ = 0;
  Graph graph_;
  Function function_;
  std::vector<NodeId> outputs_;
  std::map<std::pair<std::size_t, std::size_t>, NodeId> hessian_;
  std::vector<NodeId> after_hessian_;
};

}  // namespace

Function compile_function(const Formulation& source, std::span<const NodeId> roots) {
  return FunctionCompiler(source, roots).take();
}

}  // namespace dempc::solver
