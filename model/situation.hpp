#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/local_model.hpp"
#include "model/plan.hpp"

namespace dempc::model {

/// What an agent assumes of one party over the horizon.
struct Assumption {
  const Plan* plan = nullptr;        ///< enters costs and constraints; null: its constraints are left out
  const Plan* also_avoid = nullptr;  ///< a second plan that the party may follow; enters constraints only
  bool constrains = true;            ///< false: the plan enters only costs and dynamics
  std::span<const double> signals;   ///< signal s at stage k is [s * (H + 1) + k]
  /// By how much the constraints with `plan` may be exceeded, like signals. Infinity leaves one out at that
  /// stage, and if this is empty all hold as written.
  std::span<const double> tolerated = {};
  std::span<const double> also_tolerated = {};  ///< likewise with `also_avoid`
};

/// All that an agent's problem depends on but its own plan. It owns nothing.
struct Situation {
  std::span<const double> times;    ///< of stages 0 to H, s
  std::vector<Assumption> parties;  ///< as LocalModel::parties; of the first only `signals` counts
  /// The values of the slots from LocalModel::first_share_slot on, like signals. If empty, shares do not
  /// bind.
  std::span<const double> shares = {};
  std::span<const double> fences = {};  ///< likewise from LocalModel::first_fence_slot on
  const Plan* pinned = nullptr;         ///< if there, the inputs with `values` stay as it has them
  const Plan* kept = nullptr;           ///< if there, all inputs stay as it has them, but at its last stage
};

/// Points the slots of `party` at `plan`, with lane 0 at `stage` and each further lane `stride` stages on.
void bind_plan(const LocalModel& model, std::size_t party, const Plan& plan, std::size_t stage,
               std::size_t stride, std::vector<Column>& slots);

/// Points the slots at all that the situation gives, likewise, and leaves the others as they are.
void bind_surroundings(const LocalModel& model, const Situation& situation, std::size_t stage,
                       std::size_t stride, std::vector<Column>& slots);

/// Both, with the agent on the plan `own`.
void bind_situation(const LocalModel& model, const Situation& situation, const Plan& own, std::size_t stage,
                    std::size_t stride, std::vector<Column>& slots);

}  // namespace dempc::model
