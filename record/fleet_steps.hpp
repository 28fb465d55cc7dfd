#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <tuple>
#include <vector>

#include "model/scenario.hpp"
#include "record/log_reader.hpp"
#include "record/run_folder.hpp"

namespace dempc::record {

struct AgentStep {
  std::vector<pb::Decision> decisions;  ///< in the order of their tags
  pb::Step record;
};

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

/// Throws InputError unless there is a log of every agent, from its start.
void require_whole_logs(const std::filesystem::path& run_folder, const model::Scenario& scenario);

/// Reads all agents' journals or logs side by side, one step at a time.
///
///   for (FleetSteps run(folder, scenario, LogKind::journal); run.next();) use(run.number(), run.step());
class FleetSteps {
 public:
  FleetSteps(const std::filesystem::path& run_folder, const model::Scenario& scenario, LogKind source);

  /// Moves to the next step that every agent has applied and seen the result of, if there is one.
  bool next();

  [[nodiscard]] const FleetStep& step() const { return present_; }
  [[nodiscard]] std::uint64_t number() const { return count_ - 1; }
  /// Of the steps that have been read.
  [[nodiscard]] std::uint64_t count() const { return count_; }
  /// Holds the states that the present step led to. Empty if some agent has recorded nothing.
  [[nodiscard]] const FleetStep& following() const { return following_; }
  /// How the run ended, as far as the records tell. Call it after the last step.
  RunStatus status();

 private:
  struct Cursor {
    LogReader reader;
    bool stopped = false;
  };

  bool read_agent(model::AgentId agent, std::uint64_t number, AgentStep& step);
  bool read_fleet(std::uint64_t number, FleetStep& step);

  const model::Scenario* scenario_;
  std::vector<Cursor> cursors_;
  FleetStep present_;
  FleetStep following_;
  FleetStep spare_;
  std::uint64_t count_ = 0;
  bool ended_ = false;
};

}  // namespace dempc::record
