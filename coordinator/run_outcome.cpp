#include "coordinator/run_outcome.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "proto/notice.hpp"

namespace dempc::coordinator {
namespace {

bool has_failed(const Member& member) {
  return !member.presence.completed() &&
         (member.ended(pb::Presence::FAILED) || member.ended(pb::Presence::UNFIT));
}

bool is_unfinished(const Member& member) {
  return !member.presence.completed() && !has_failed(member) &&
         (!member.outside || (member.known() && !member.closed()));
}

RunOutcome failure_of(const Member& member) {
  const bool unfit = member.ended(pb::Presence::UNFIT);
  return {.status = record::RunStatus::failed,
          .reason = fmt::format("{} {}: {}", member.presence.name(), unfit ? "cannot start" : "failed",
                                proto::printable(member.presence.reason())),
          .bad_input = unfit};
}

}  // namespace

std::vector<std::string> unfinished_agents(const Directory& directory) {
  return directory.names(is_unfinished);
}

void Stall::advance(const model::Scenario& scenario, const Directory& directory, proto::Seconds passed) {
  const auto& clock = directory.clock();
  // An outsider cannot enter a fleet that is silent, but it can one that is empty.
  const bool is_empty = std::ranges::none_of(
      directory.members(), [](const Member& member) { return is_unfinished(member) && !member.outside; });
  const bool busy = std::ranges::any_of(directory.members(), [&](const Member& member) {
    return is_unfinished(member) && (!member.outside || is_empty) && !member.closed() &&
           !directory.silent(member);
  });
  // Agents that follow the clock go on unheard, so the run cannot be over before its time.
  const proto::Seconds planned(scenario.realtime ? static_cast<double>(scenario.steps) * scenario.sample_time
                                                 : 0);
  const bool open_ended = !clock || scenario.steps == 0 || proto::now() < clock->origin() + planned;
  length_ = busy || open_ended ? proto::Seconds(0) : length_ + passed;
}

std::optional<RunOutcome> judge(const model::Scenario& scenario, const Directory& directory,
                                const Stall& stall) {
  const std::vector<Member>& members = directory.members();
  for (const Member& member : members) {
    if (has_failed(member) &&
        (!directory.clock() || (member.ended(pb::Presence::UNFIT) && !member.outside))) {
      return failure_of(member);
    }
    if (member.ended(pb::Presence::ORDERED) && !member.presence.completed()) {
      // An earlier coordinator had begun to stop the fleet.
      return RunOutcome{.status = record::RunStatus::interrupted, .reason = {}};
    }
  }
  const auto holds_the_run = [&](const Member& member) {
    return is_unfinished(member) && !(member.outside && directory.silent(member));
  };
  if (directory.clock() && std::ranges::none_of(members, holds_the_run)) {
    const auto failed = std::ranges::find_if(members, has_failed);
    if (failed == members.end()) {
      return RunOutcome();
    }
    RunOutcome outcome = failure_of(*failed);
    if (const std::vector<std::string> all = directory.names(has_failed); all.size() > 1) {
      outcome.reason += fmt::format(" (all that failed: {})", proto::listed(all));
    }
    return outcome;
  }
  if (stall.length().count() > scenario.network.patience) {
    const auto lost =
        directory.names([](const Member& member) { return !member.presence.completed() && !member.outside; });
    return RunOutcome{.status = record::RunStatus::failed,
                      .reason = fmt::format("{} did not return within {:g} s (network.patience)",
                                            proto::listed(lost), scenario.network.patience)};
  }
  return std::nullopt;
}

}  // namespace dempc::coordinator
