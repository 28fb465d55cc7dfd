#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "model/local_model.hpp"
#include "model/plan.hpp"
#include "model/random.hpp"
#include "model/situation.hpp"
#include "solver/path_weight.hpp"
#include "solver/problem/scales.hpp"

namespace dempc::solver {

/// The paper's two problems, and the one of `terminal: free`. All start at the state in stage 0 of the
/// present plan.
enum class Goal : std::uint8_t {
  stationary,  ///< the best reachable stationary point: the cost of stage H
  trajectory,  ///< the best way to the present stationary point: the cost of stages 0 to H - 1
  free,        ///< the best plan, wherever it ends: the cost of all stages
};

/// The problems of one step, in their order.
std::span<const Goal> goals_of(model::Terminal terminal);

/// The stages whose cost a goal counts.
inline model::Span span_of(Goal goal) {
  return goal == Goal::free         ? model::Span::all
         : goal == Goal::stationary ? model::Span::end
                                    : model::Span::path;
}

/// A plan counts as feasible while no bound, constraint or (relative to 1 + |x|) dynamic equation is
/// broken by more than this; for quantities much smaller than 1, by more than this part of their size.
/// Answers keep well within it. No tuning of it is on record. It lies just above what a solve may leave
/// (`negligible_excess`).
inline constexpr double feasibility_tolerance = 2e-7;

/// The weight of the path's distance from a target, when that of stage H comes first.
inline constexpr double path_weight_in_distance = 1e-4;

/// How close a plan is to come to a target.
struct Closeness {
  const Scales* scales = nullptr;  ///< in place of those of the last solve
  /// A distance, in the variables' scales. A target that just touches a constraint is missed by 1e-4 of it.
  double unit = 1;
  double path_weight = path_weight_in_distance;  ///< with the goal `stationary`
  double allowance = 0;                          ///< by which an inequality with a peer may be exceeded
  bool speculative = false;  ///< there may well be no plan, so a failure is not handed over to Ipopt
  /// In the variables' scales. If it is above 0, `unit` plays no part, and the plan keeps about that far
  /// from each limit: it minimises |plan - target|^2 / 2 - margin^2 sum log(slack).
  double margin = 0;
};

/// What a plan breaks most.
struct Violation {
  enum class Kind : std::uint8_t { dynamics, rest, bound, constraint };

  double amount = 0;  ///< infinite for NaN
  Kind kind = Kind::dynamics;
  std::size_t variable = 0;                       ///< unless it is a constraint
  const model::Constraint* constraint = nullptr;  ///< if it is one
};

enum class Outcome : std::uint8_t {
  solved,       ///< the plan is feasible
  unchanged,    ///< nothing that matters has changed since the last search, so nothing was solved
  no_better,    ///< solved, but nothing beats the present plan
  violating,    ///< `repair` found no feasible plan, and gives the one that violates least
  failed,       ///< no solve succeeded
  interrupted,  ///< the time ran out
};

struct Answer {
  Outcome outcome = Outcome::failed;
  std::optional<model::Plan> plan;  ///< there if `solved` or `violating`; always finite
};

/// A solve's plan, and the price at each of the model's probes.
struct PricedPlan {
  model::Plan plan;
  std::vector<double> prices;
};

/// The work since it was last taken.
struct Effort {
  std::vector<float> solve_us;          ///< each solve from one starting point, hand-over included
  int fallbacks = 0;                    ///< solves handed over to Ipopt
  std::vector<PricedPlan> priced = {};  ///< of a model with probes: each solve that minimised the path's cost
};

/// One agent's local problems: seeded multi-start, warm starts, and a check of every answer against the
/// exact model. Its answers depend only on the sequence of calls.
class Planner {
 public:
  /// `interrupted` is asked once in each solver iteration; after a yes the call returns at once.
  Planner(const std::shared_ptr<const model::LocalModel>& model, const model::SolverSettings& settings,
          std::function<bool()> interrupted = {});
  Planner(Planner&&) noexcept;
  Planner& operator=(Planner&&) noexcept;
  ~Planner();

  /// Goes on with the same agent's model among other peers, and keeps what it has learnt of the agent itself.
  void follow(const std::shared_ptr<const model::LocalModel>& model);

  /// A feasible plan whose exact cost beats that of `present` by more than the tolerance; or, if
  /// `present` is infeasible, the best feasible one. A new stationary point must be worth the trip, and
  /// comes with a path that gets there early. A trajectory may end at another one that is as cheap.
  Answer improve(Goal goal, const model::Situation& situation, const model::Plan& present,
                 model::Random random);

  /// False if the last search for some goal has left a feasible plan that did not pass the test of
  /// optimality.
  [[nodiscard]] bool is_converged() const;

  /// Whether `improve` would answer `unchanged`. Cheap, and without effect on later answers.
  [[nodiscard]] bool settled(Goal goal, const model::Situation& situation, const model::Plan& present) const;

  /// One solve, from `present`, for the feasible plan nearest to `target`, which may be far out of reach.
  /// With `stationary` the distance of stage H comes first; with `trajectory` stage H stays that of
  /// `present`. The cost plays no part.
  Answer nearest(Goal goal, const model::Situation& situation, const model::Plan& present,
                 const model::Plan& target, const Closeness& closeness = {});

  /// A feasible plan near `broken` that starts at its stage 0, keeping its stationary point if it can.
  /// Failing that, the plan that violates least: it obeys the dynamics and the input bounds. Stage 0's
  /// state cannot be helped, and never counts as a violation. The cost plays no part. `failed` if the state
  /// is not finite, or the model is not finite from it.
  Answer repair(const model::Situation& situation, const model::Plan& broken, model::Random random);

  /// `repair` for an agent that has only its state: it stays where it is if it can. The search starts from
  /// `inputs`, or from 0.
  Answer first_plan(const model::Situation& situation, std::span<const double> state, model::Random random,
                    std::span<const double> inputs = {});

  /// The most by which `plan` breaks a bound, a constraint, the dynamics or stationarity; infinite for NaN.
  /// What stage 0's state alone decides is left out. An input off its `values` counts as 1.
  [[nodiscard]] double violation(const model::Situation& situation, const model::Plan& plan) const;

  /// The same, and where.
  [[nodiscard]] Violation worst_violation(const model::Situation& situation, const model::Plan& plan) const;

  /// With `terminal: free`, continues a plan that has been shifted: it holds its last inputs, within their
  /// bounds, and its states follow.
  void extend(const model::Situation& situation, model::Plan& plan) const;

  /// The least fall or rise of the goal's cost, from that of `plan`, that counts as one. A constant in the
  /// cost plays no part.
  [[nodiscard]] double tolerance(Goal goal, const model::Situation& situation, const model::Plan& plan) const;
  /// By how much the cost of a stage varies around the plans last solved for; 0 before the first solve.
  [[nodiscard]] double cost_at_hand() const;
  /// How far each variable typically moves from the state of `present`.
  const Scales& scales(const model::Situation& situation, const model::Plan& present);
  /// Those of the last solve, by which its plan is to be judged. They are measured only if there was none.
  const Scales& last_scales(const model::Situation& situation, const model::Plan& present);

  /// Takes the scales that a joint solve has needed for `plan`. They may go on with those of imports.
  void adopt_scales(const model::Situation& situation, const model::Plan& plan, const Scales& fitted);

  Effort take_effort();

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace dempc::solver
