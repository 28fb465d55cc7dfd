#include "model/expression/discretise.hpp"

#include <algorithm>
#include <cmath>

#include "model/expression/derivative.hpp"
#include "model/expression/formula.hpp"
#include "model/expression/ode_step.hpp"
#include "model/expression/transform.hpp"

namespace dempc::model {
namespace {

using SquareMatrix = std::vector<std::vector<double>>;

/// scale * a + a * b, skipping the zeros of a, of which there are many.
SquareMatrix scaled_plus_product(double scale, const SquareMatrix& a, const SquareMatrix& b) {
  SquareMatrix result(a.size(), std::vector<double>(a.size()));
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t k = 0; k < a.size(); ++k) {
      if (a[i][k] != 0) {
        result[i][k] += scale * a[i][k];
        for (std::size_t j = 0; j < a.size(); ++j) {
          result[i][j] += a[i][k] * b[k][j];
        }
      }
    }
  }
  return result;
}

/// The solution of dx/dt = A x + g over a time h is x + change x + gain g.
struct LinearFlow {
  SquareMatrix change;  ///< exp(A h) - I
  SquareMatrix gain;    ///< the integral of exp(A s) from 0 to h
};

/// A Taylor series over a short time, then doubling. Leaving I out of exp(A h) keeps the slow modes of a
/// stiff model accurate, and entries that are structurally 0 stay exactly 0.
LinearFlow linear_flow(const SquareMatrix& a, double time) {
  constexpr int taylor_terms = 14;
  double norm = 0;
  for (const auto& row : a) {
    for (const double entry : row) {
      norm += std::abs(entry) * time;
    }
  }
  const int doublings = norm > 0.25 && std::isfinite(norm) ? std::ilogb(norm) + 3 : 0;
  const double h = std::ldexp(time, -doublings);

  SquareMatrix gain(a.size(), std::vector<double>(a.size()));
  for (int term = taylor_terms; term > 0; --term) {  // gain <- (I + A gain) h / term
    gain = scaled_plus_product(0, a, gain);
    for (std::size_t i = 0; i < a.size(); ++i) {
      gain[i][i] += 1;
      std::ranges::for_each(gain[i], [&](double& entry) { entry *= h / term; });
    }
  }
  LinearFlow flow{.change = scaled_plus_product(0, a, gain), .gain = gain};
  for (int i = 0; i < doublings; ++i) {
    flow.gain = scaled_plus_product(2, flow.gain, flow.change);
    flow.change = scaled_plus_product(2, flow.change, flow.change);
  }
  return flow;
}

std::vector<NodeId> exact_step(Graph& graph, const Ode& ode) {
  const std::size_t states = ode.slopes.size();
  SquareMatrix a(states, std::vector<double>(states));
  for (const Entry& entry : jacobian(graph, ode.slopes, states)) {
    a[entry.row][entry.column] = graph[entry.node].value;
  }
  const auto forcing = substitute(graph, ode.slopes, graph, [&](std::size_t slot) {
    return slot < states ? graph.constant(0) : graph.variable(slot);
  });
  const LinearFlow flow = linear_flow(a, ode.sample_time);
  std::vector<NodeId> next;
  for (std::size_t i = 0; i < states; ++i) {
    Formula sum(graph, graph.constant(0));
    for (std::size_t j = 0; j < states; ++j) {
      sum = sum + (flow.change[i][j] + (i == j ? 1 : 0)) * Formula(graph, graph.variable(j));
      sum = sum + flow.gain[i][j] * Formula(graph, forcing[j]);
    }
    next.push_back(sum.id());
  }
  return next;
}

}  // namespace

// Constant derivatives would not prove it: if_else(x > 0, 1, -1) has them too.
bool has_exact_solution(const Graph& graph, const Ode& ode) {
  const Subgraph part(graph, ode.slopes);
  const auto holds_state = part.depends_on(graph, [&](std::size_t slot) { return slot < ode.slopes.size(); });
  for (std::size_t i = 0; i < part.size(); ++i) {
    const Node& node = graph[part.id(i)];
    const bool linear = node.op == Op::variable || node.op == Op::add || node.op == Op::sub ||
                        node.op == Op::neg || (node.op == Op::mul && graph.constant_value(node.a)) ||
                        (node.op == Op::div && graph.constant_value(node.b));
    if ((holds_state[i] && !linear) || (node.op == Op::variable && node.a == ode.time_slot)) {
      return false;
    }
  }
  return true;
}

std::vector<double> Integration::lengths(double duration) const {
  std::vector<double> all(static_cast<std::size_t>(std::max(substeps, 1)), duration / std::max(substeps, 1));
  for (int split = 0; split < splits; ++split) {
    const double first = all.front() / 4;
    all.front() -= first;
    all.insert(all.begin(), first);
  }
  return all;
}

std::vector<NodeId> discretise(Graph& graph, const Ode& ode, const Integration& integration) {
  if (has_exact_solution(graph, ode)) {
    return exact_step(graph, ode);
  }
  OdeStep step(graph, ode, integration.implicit);
  std::vector<NodeId> states = step.initial_states();
  double elapsed = 0;
  for (const double length : integration.lengths(ode.sample_time)) {
    states = step.take(states, graph.constant(elapsed), graph.constant(length));
    elapsed += length;
  }
  return states;
}

}  // namespace dempc::model
