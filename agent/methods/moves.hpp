#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/methods/context.hpp"

namespace dempc::agent {

/// The plans by which one agent gets to its target in a Transition. Each is clear of its peers' committed
/// plans. Distances are in units of the variables' scales.
class Moves {
 public:
  /// Every move keeps to `shares`, unless that is null. It borrows them.
  Moves(MethodContext& agent, const Shares* shares) : agent_(agent), view_(agent.view), shares_(shares) {}

  /// The greedy move: to the plan nearest to the target that is also out of the way of the peers' targets, or
  /// failing that, just to the nearest. Nothing if that gains nothing.
  std::optional<model::Plan> approach();
  /// To the plan near the target that keeps a margin from all limits; see solver::Closeness. Nothing if the
  /// agent is there.
  std::optional<model::Plan> centre(double margin);

  /// Whether it can go there at once.
  [[nodiscard]] bool target_is_free() const;
  /// Whether it can once its peers are at their targets. Those that have none stay where they are.
  [[nodiscard]] bool target_is_within_reach() const;
  [[nodiscard]] bool blocks_a_target(const model::Plan& plan) const;
  [[nodiscard]] bool keeps_shares(const model::Plan& plan) const;

 private:
  /// Which plans of the peers a move keeps clear of.
  enum class Avoids : std::uint8_t { committed, committed_and_targets };
  /// With the two plans of a peer; see model::Assumption::tolerated.
  struct Tolerated {
    std::vector<double> with_target;
    std::vector<double> with_committed;
  };

  void choose_scales();
  [[nodiscard]] bool needs_repair() const;
  [[nodiscard]] bool shares_allow_target() const;
  bool is_progress(const model::Plan& plan);
  [[nodiscard]] bool changes_a_slack(const model::Plan& plan) const;
  std::optional<model::Plan> nearest_plan(Avoids avoids, solver::Closeness closeness);
  [[nodiscard]] Tolerated tolerated(std::size_t party, Avoids avoids) const;
  [[nodiscard]] std::span<const double> share_ends() const;
  [[nodiscard]] double way_left(const model::Plan& plan) const;

  MethodContext& agent_;
  const NeighbourhoodView& view_;
  const Shares* shares_;
  solver::Scales scales_;             ///< from its first move on
  double least_way_left_ = HUGE_VAL;  ///< since it last centred
  double most_way_left_ = 0;          ///< since that least
};

}  // namespace dempc::agent
