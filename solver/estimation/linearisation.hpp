#pragma once

#include <Eigen/Core>
#include <span>
#include <utility>
#include <vector>

#include "model/local_model.hpp"

namespace dempc::solver {

/// An agent's dynamics and readings with their slopes, as functions of what a filter estimates: the states,
/// the past, and then the estimated parameters.
class Linearisation {
 public:
  struct Result {
    Eigen::VectorXd value;
    Eigen::MatrixXd slopes;
  };

  Linearisation(const model::LocalModel& model, const model::AgentSpec& agent);

  /// `sample` holds the slots of the local model, of which `point` replaces some. The parameters stay as they
  /// are.
  [[nodiscard]] Result next(std::span<const model::Column> sample, const Eigen::VectorXd& point) const {
    return evaluate(next_, sample, point);
  }
  [[nodiscard]] Result readings(std::span<const model::Column> sample, const Eigen::VectorXd& point) const {
    return evaluate(readings_, sample, point);
  }

 private:
  struct Part {
    model::Tape tape;  ///< the values, then the slopes that are not always 0
    std::vector<std::pair<Eigen::Index, Eigen::Index>> places;
  };

  Part differentiate(model::Graph& graph, std::vector<model::NodeId> roots) const;
  [[nodiscard]] Result evaluate(const Part& part, std::span<const model::Column> sample,
                                const Eigen::VectorXd& point) const;

  std::vector<std::size_t> slots_;  ///< of each entry of a point, ascending
  Part next_;
  Part readings_;
};

}  // namespace dempc::solver
