#pragma once

#include <map>
#include <span>
#include <vector>

#include "model/history.hpp"
#include "model/plan.hpp"
#include "model/topology.hpp"
#include "proto/record.pb.h"

namespace dempc::agent {

/// The part of each hard total that an agent may use without asking. Each end of a share is
///
///   share(t) = sum over revisions r of weight(r) * limit(r, t)  +  offset(t).
///
/// Over the members of a total the weights add up to 1 for the revision in force and to 0 for the others, and
/// the offsets to 0. So the shares add up to the limit at all times, also beyond the horizon, where the
/// offsets hold. With three members and no update, a share is a third of the limit plus its offset.
///
/// Shares change hands in two phases. Each member first `narrow`s to both its old and its new share, and none
/// takes the new one before all have done so. Any mix of those states stays within the limit.
///
/// Offsets are laid out like a plan: rows 2 n and 2 n + 1 are the upper and the lower end for the agent's
/// total n.
class Shares {
 public:
  /// An equal split among the members that `topology` has; without one, nothing.
  Shares(const model::History& history, const model::Scenario& scenario, model::AgentId id,
         const model::Topology* topology);

  /// The ends at these times, as Situation::shares; empty if no total is hard. Valid until the next call.
  [[nodiscard]] std::span<const double> ends(std::span<const double> times) const;
  /// How far they lie above an equal split in that topology.
  [[nodiscard]] model::Plan offsets(const model::Topology& topology, std::span<const double> times) const;
  /// The shares with other `offsets`. Those of a total whose members have all taken part, as `is_complete`
  /// says, are based on the equal split again.
  [[nodiscard]] Shares with_offsets(const model::Plan& next, const std::vector<bool>& is_complete,
                                    const model::Topology& topology, std::span<const double> times) const;
  /// The shares under an update, whose members each take an equal part of the change in a limit. The share of
  /// an agent that it removes stays as it is.
  [[nodiscard]] Shares revised(const model::Topology& update) const;

  /// An agent that has left contributes 0. If its share excludes 0, as a producer's does, the others' shares
  /// count on what it no longer gives. This is the number of stages, at the horizon's end, from the first on
  /// for which that may be so; the last stands for all later ones. No share may grow there.
  [[nodiscard]] std::size_t unbacked_stages(std::uint64_t step, std::span<const double> times) const;
  /// The same, if it left at that stage.
  [[nodiscard]] std::size_t unbacked_from(std::size_t first_stage, std::span<const double> times) const;

  /// Keeps to these as well, which may be of another revision, from `first_stage` on.
  void narrow(const Shares& other, std::size_t first_stage = 0);
  /// The same amounts, among the totals that the agent has in another revision.
  void follow(const model::Scenario& scenario);
  /// One sample later.
  void shift();

  void write(pb::Checkpoint& checkpoint) const;
  /// Changes nothing if the checkpoint does not fit.
  void read(const pb::Checkpoint& checkpoint);

 private:
  using Weights = std::map<std::size_t, double>;  ///< by revision
  /// One share of each total. The agent keeps to all its allotments.
  struct Allotment {
    std::size_t revision = 0;  ///< it binds only on the sides where that has a hard limit
    std::vector<Weights> weights;
    model::Plan offsets;
  };

  [[nodiscard]] const std::vector<std::size_t>& totals() const { return scenario_->agents[id_].totals; }
  [[nodiscard]] Weights equal_weights(std::size_t members) const;
  [[nodiscard]] Allotment laid_out(const Allotment& allotment, std::span<const std::size_t> from) const;
  [[nodiscard]] model::Plan above(const model::Topology* equal_split, std::span<const double> times) const;
  [[nodiscard]] bool may_come_to_exclude_zero(std::size_t index) const;
  void add(Allotment allotment);

  const model::History* history_;
  const model::Scenario* scenario_;
  model::AgentId id_;
  std::vector<Allotment> allotments_;
  mutable model::Plan ends_;
};

}  // namespace dempc::agent
