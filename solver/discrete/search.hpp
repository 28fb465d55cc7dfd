#pragma once

#include <optional>
#include <vector>

#include "model/random.hpp"
#include "solver/backend/local_solver.hpp"
#include "solver/discrete/plan_evaluator.hpp"

namespace dempc::solver::discrete {

/// How hard a search tries.
struct Depth {
  std::size_t width = 0;          ///< see beam_search
  std::size_t branch_nodes = 0;   ///< of branch and bound, each a solve
  std::size_t polish_trials = 0;  ///< variations of the best plan that get an exact check or a solve
};

// For an agent's own plan, and for each of the many plans that it offers. No record says what they were tuned
// on.
inline constexpr Depth thorough{.width = 512, .branch_nodes = 200, .polish_trials = 200};
inline constexpr Depth quick{.width = 16, .branch_nodes = 0, .polish_trials = 0};

/// The inputs without `values` that have any room to move.
std::vector<std::size_t> continuous_inputs(const ExactModel& exact);

/// One search for a better plan. It takes the best that these find:
///
///   dynamic programming, with continuous inputs at a few values;
///   variations of the best plan;
///   with continuous inputs, branch and bound on the local solver.
class Search {
 public:
  /// It borrows the first two, and narrows the model's bounds while it works.
  Search(ExactModel& exact, LocalSolver& solver, const SearchObjective& objective, model::Plan start);
  /// For a caller that has the `continuous_inputs` already.
  Search(ExactModel& exact, LocalSolver& solver, const SearchObjective& objective, model::Plan start,
         std::vector<std::size_t> continuous);

  /// False if the time ran out.
  bool run(const Depth& depth, model::Random& random);

  /// The start, on its values, if nothing beat it.
  [[nodiscard]] const model::Plan& best() const { return best_; }
  [[nodiscard]] const Rating& rating() const { return rating_; }

 private:
  bool consider(const model::Plan& plan);
  bool consider_with_solve(model::Plan plan);
  void try_blocks(std::size_t width, model::Random& random);
  bool polish(model::Random& random, std::size_t& trials_left);
  void branch(const model::Plan& start, std::size_t& nodes_left);
  std::optional<model::Plan> solve_from(const model::Plan& start);

  ExactModel* exact_;
  LocalSolver* solver_;
  PlanEvaluator evaluator_;
  std::vector<std::size_t> continuous_;
  model::Plan best_;
  Rating rating_;
  bool interrupted_ = false;
};

}  // namespace dempc::solver::discrete
