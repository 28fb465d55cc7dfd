#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "solver/backend/local_solver.hpp"
#include "solver/discrete/market.hpp"
#include "solver/discrete/plan_evaluator.hpp"

namespace dempc::solver::discrete {

/// One agent's side of the market. It holds a plan that nobody follows yet, and finds others to offer.
class CandidateGenerator {
 public:
  /// The scenario must outlive it.
  CandidateGenerator(const model::Scenario& scenario, model::AgentId id,
                     const std::shared_ptr<const model::LocalModel>& model);

  /// Starts from the committed plan, or if that is infeasible, from the best one. True if it has other
  /// inputs.
  bool open(const model::Situation& situation, const model::Plan& committed, const Scales& scales,
            model::Random random);
  /// Variations of its plan, and its best responses: to the usage as it is, with one row taken, and with one
  /// given up.
  std::vector<Offer> make_offers(const model::Situation& situation, const ResourceUsage& usage);
  /// Makes those of the last offers come true that are its own.
  void accept(const model::Situation& situation, std::span<const Offer> accepted);
  [[nodiscard]] const model::Plan& plan() const { return plan_; }
  /// Its contributions, by its totals and stage.
  [[nodiscard]] const std::vector<double>& sums() const { return sums_; }
  /// The row of the ResourceUsage for one of those.
  [[nodiscard]] std::size_t row_of(std::size_t place) const;

 private:
  /// What the others leave the agent, as SearchObjective has it.
  struct Allowance {
    std::vector<double> upper;
    std::vector<double> lower;
    std::vector<double> prices;
  };

  [[nodiscard]] SearchObjective objective() const;
  [[nodiscard]] Allowance allowance_in(const ResourceUsage& usage, double time) const;
  [[nodiscard]] std::vector<double> sums_of(const model::Situation& situation, const model::Plan& plan) const;
  model::Plan best_response(model::Situation situation, const Allowance& allowance);
  void add_best_responses(const model::Situation& situation, const ResourceUsage& usage,
                          std::vector<model::Plan>& plans);
  void add_concessions(const model::Situation& situation, const ResourceUsage& usage,
                       const Allowance& allowance, std::vector<model::Plan>& plans);
  void keep_few(std::vector<std::size_t>& places);
  [[nodiscard]] bool is_of_use(const Offer& offer, const ResourceUsage& usage) const;

  const model::Scenario* scenario_;
  model::AgentId id_;
  std::shared_ptr<const CompiledModel> model_;
  LocalSolver solver_;
  Scales scales_;
  std::vector<std::size_t> continuous_;  ///< see continuous_inputs
  model::Random random_{0};
  model::Plan plan_;
  std::vector<double> sums_;
  std::optional<model::Plan> unconstrained_;  ///< its best plan without the totals' limits
  std::vector<std::pair<model::Plan, std::vector<double>>> offered_;  ///< each with its sums
};

}  // namespace dempc::solver::discrete
