#include "solver/estimation/linearisation.hpp"

#include <algorithm>
#include <numeric>

#include "model/expression/derivative.hpp"

namespace dempc::solver {

Linearisation::Linearisation(const model::LocalModel& model, const model::AgentSpec& agent)
    : slots_(model.self().states) {
  std::iota(slots_.begin(), slots_.end(), 0);
  model::Graph graph = model.graph;
  std::vector<model::NodeId> next = model.next;
  for (const auto& [parameter, place] : agent.estimated) {
    slots_.push_back(model.self().variables() + place);
    next.push_back(graph.variable(slots_.back()));
  }
  next_ = differentiate(graph, std::move(next));
  readings_ = differentiate(graph, model.readings);
}

Linearisation::Part Linearisation::differentiate(model::Graph& graph,
                                                 std::vector<model::NodeId> roots) const {
  Part part;
  for (const model::Entry& entry : model::jacobian(graph, roots, slots_.back() + 1)) {
    if (const auto found = std::ranges::find(slots_, entry.column); found != slots_.end()) {
      roots.push_back(entry.node);
      part.places.emplace_back(static_cast<Eigen::Index>(entry.row), found - slots_.begin());
    }
  }
  part.tape = model::Tape(graph, roots);
  return part;
}

Linearisation::Result Linearisation::evaluate(const Part& part, std::span<const model::Column> sample,
                                              const Eigen::VectorXd& point) const {
  std::vector<model::Column> slots(sample.begin(), sample.end());
  for (std::size_t entry = 0; entry < slots_.size(); ++entry) {
    slots[slots_[entry]] = {.data = point.data() + entry};
  }
  Eigen::VectorXd outputs(part.tape.outputs());
  part.tape.evaluate(slots, 1, outputs.data());
  auto next = static_cast<Eigen::Index>(part.tape.outputs() - part.places.size());
  Result result{.value = outputs.head(next), .slopes = Eigen::MatrixXd::Zero(next, point.size())};
  for (const auto& [row, column] : part.places) {
    result.slopes(row, column) = outputs(next++);
  }
  return result;
}

}  // namespace dempc::solver
