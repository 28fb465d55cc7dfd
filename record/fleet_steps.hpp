#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <tuple>
#include <vector>

#include "model/history.hpp"
#include "model/plan.hpp"
#include "record/log_format.hpp"
#include "record/log_reader.hpp"
#include "record/run_folder.hpp"

namespace dempc::record {

struct AgentStep {
  std::vector<pb::Decision> decisions;  ///< in the order of their tags
  pb::Step record;
  model::Plan plan = {};  ///< that it followed in the step, if that is asked for and known
  bool lost = false;      ///< its record has ended, and NaN stands for all its values
  bool absent = false;    ///< it is not in the fleet, and likewise

  [[nodiscard]] bool has_values() const { return !lost && !absent; }
};

/// For an agent that is lost, or else absent.
AgentStep without_values(const model::Model& model, bool lost);

/// One step of every agent, as in Scenario::agents.
using FleetStep = std::vector<AgentStep>;

inline bool is_conflict(const pb::Decision& decision) {
  return decision.outcome() != pb::Decision::KEPT && decision.outcome() != pb::Decision::ACCEPTED;
}

/// Orders the iterations of a run.
inline std::tuple<std::uint64_t, int, std::uint32_t> iteration_of(const pb::Tag& tag) {
  return {tag.step(), tag.phase(), tag.iteration()};
}

struct AgentDecision {
  model::AgentId agent = 0;
  const pb::Decision* decision = nullptr;
};

/// The decisions of a step by phase, then iteration, then agent.
std::vector<AgentDecision> decisions_in_order(const FleetStep& step);

/// The fleet's step lasts as long as its slowest agent's.
double longest_step_ms(const FleetStep& step);

/// Each total's marginal price; NaN where no solve of the step gave one.
std::vector<double> prices_of(const model::Scenario& scenario, const FleetStep& step);

/// The journals, unless some are missing and the logs are all there. Throws InputError if neither will do.
LogKind best_source(const std::filesystem::path& run_folder, const model::History& history);

/// Throws InputError unless there is a log of every agent, from its start.
void require_whole_logs(const std::filesystem::path& run_folder, const model::History& history);

/// Reads all agents' journals or logs side by side, one step at a time.
///
///   for (FleetSteps run(folder, scenario, LogKind::journal); run.next();) use(run.number(), run.step());
class FleetSteps {
 public:
  /// It also follows the plans of the first `planned` agents.
  FleetSteps(const std::filesystem::path& run_folder, const model::History& history, LogKind source,
             std::size_t planned = 0);

  /// Moves to the next step that every agent has applied and seen the result of, if there is one. An agent
  /// whose record ends well before the run's is left behind as lost.
  bool next();

  [[nodiscard]] const FleetStep& step() const { return present_; }
  [[nodiscard]] std::uint64_t number() const { return count_ - 1; }
  /// Above 0 where journals have dropped their oldest parts.
  [[nodiscard]] std::uint64_t first() const { return first_; }
  [[nodiscard]] bool has_steps() const { return count_ > first_; }
  /// The step before the present one, until the next call of `next`.
  [[nodiscard]] const FleetStep& previous() const { return spare_; }
  /// Of the steps up to the present one, from step 0.
  [[nodiscard]] std::uint64_t count() const { return count_; }
  /// Holds the states that the present step led to. Empty if some agent has recorded nothing.
  [[nodiscard]] const FleetStep& following() const { return following_; }
  /// How the run ended, as far as the records tell. Call it after the last step.
  RunStatus status();

 private:
  struct Cursor {
    LogReader reader;
    LogFiles files;
    bool stopped = false;
    model::Plan plan = {};
    std::uint64_t plan_step = 0;
    bool outside = false;                 ///< of the fleet, as far as it has been read
    std::optional<AgentStep> ahead = {};  ///< of an agent that is outside: its next step

    /// Moves the record into the step, with the plan that the agent followed there.
    void take(pb::Step& record, AgentStep& step) const;
  };

  void read_plan(model::AgentId agent, const Entry& entry);
  bool read_record(model::AgentId agent, std::uint64_t number, pb::Step& record,
                   std::vector<pb::Decision>& decisions);
  bool read_insider(model::AgentId agent, std::uint64_t number, AgentStep& step);
  AgentStep read_ahead(model::AgentId agent, std::uint64_t number);
  void read_outsider(model::AgentId agent, std::uint64_t number, AgentStep& step);
  [[nodiscard]] bool goes_on_empty(std::uint64_t number) const;
  bool read_fleet(std::uint64_t number, FleetStep& step);
  bool others_go_on_after(std::uint64_t number);

  model::History history_;
  const model::Scenario* scenario_;  ///< the last in force, which has all agents
  std::size_t planned_;
  std::vector<Cursor> cursors_;
  FleetStep present_;
  FleetStep following_;
  FleetStep spare_;
  std::uint64_t first_ = 0;
  std::optional<std::uint64_t>
      furthest_end_;                      ///< among the agents that closed their records, once it is needed
  std::uint64_t last_left_ = UINT64_MAX;  ///< the last step at which an agent has left
  std::uint64_t count_ = 0;
  bool ended_ = false;
};

}  // namespace dempc::record
