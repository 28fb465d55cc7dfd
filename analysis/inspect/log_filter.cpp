#include "analysis/inspect/log_filter.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <span>
#include <sstream>

#include "model/error.hpp"
#include "proto/protocol.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::analysis {
namespace {

/// The places in `known` of the names in a list.
std::vector<int> look_up_names(const std::string& list, const std::vector<std::string>& known,
                               std::string_view flag) {
  std::vector<int> places;
  std::istringstream names(list + ',');
  for (std::string name; std::getline(names, name, ',');) {
    const auto found = std::ranges::find(known, name);
    if (found == known.end()) {
      constexpr std::size_t most_shown = 24;
      const auto shown = std::span(known).first(std::min<std::size_t>(known.size(), most_shown));
      throw model::InputError(fmt::format("{}: there is no '{}'; choose from {}{}", flag, name,
                                          fmt::join(shown, ", "),
                                          shown.size() < known.size() ? ", ..." : ""));
    }
    places.push_back(static_cast<int>(found - known.begin()));
  }
  return places;
}

bool shows_fault(const LogItem& item) {
  if (item.channel == record::Channel::step) {
    const pb::Step& step = item.step;
    return !step.missing().empty() || step.coasted() || step.deadline_missed() || step.violation() > 0 ||
           step.dropped() > 0;
  }
  if (item.channel == record::Channel::decision) {
    return item.decision.outcome() == pb::Decision::UNHEARD;
  }
  return item.kind == "resume";
}

}  // namespace

void LogFilter::add_processes(const model::Scenario& scenario, const std::string& names) {
  std::vector<std::string> known{std::string(record::coordinator_name)};
  for (const model::AgentSpec& agent : scenario.agents) {
    known.push_back(agent.name);
  }
  for (const int place : look_up_names(names, known, "--agent")) {
    processes.insert(place + proto::coordinator_id);
  }
}

void LogFilter::add_phases(const std::string& names) {
  std::vector<std::string> known;
  for (int phase = pb::Phase_MIN; phase <= pb::Phase_MAX; ++phase) {
    known.emplace_back(phase_name(static_cast<pb::Phase>(phase)));
  }
  for (const int place : look_up_names(names, known, "--phase")) {
    phases.insert(static_cast<pb::Phase>(place));
  }
}

void LogFilter::add_kinds(const std::string& names) {
  const std::vector<std::string> known = item_kinds();
  for (const int place : look_up_names(names, known, "--kind")) {
    kinds.insert(known[static_cast<std::size_t>(place)]);
  }
}

void LogFilter::set_steps(const std::string& range) {
  const std::optional<Range> parsed = parse_range(range);
  if (!parsed) {
    throw model::InputError(
        fmt::format("--step takes a step or a range, as in 3, 3-5 or 3-, not '{}'", range));
  }
  steps = *parsed;
}

bool is_part_of_story(const LogItem& item) {
  if (item.is_message()) {
    return !item.message.proposal().proposed().empty();
  }
  if (item.channel == record::Channel::decision) {
    const pb::Decision& decision = item.decision;
    return decision.outcome() != pb::Decision::KEPT || decision.next_level() != decision.level() ||
           decision.solver_status() == "failed";
  }
  if (item.kind == "measurement") {
    return item.event.measurement().late() || item.event.measurement().updates().ByteSizeLong() > 0;
  }
  return item.kind == "step" || item.kind == "resume" || item.kind == "deadline" || item.kind == "stop";
}

bool LogFilter::admits(const LogItem& item) const {
  const bool singled_out =
      (conflicts && item.channel == record::Channel::decision && record::is_conflict(item.decision)) ||
      (faults && shows_fault(item));
  return item.tag.step() >= steps.first && item.tag.step() <= steps.last &&
         (phases.empty() || phases.contains(item.tag.phase())) &&
         (kinds.empty() || kinds.contains(item.kind)) && (singled_out || (!conflicts && !faults));
}

}  // namespace dempc::analysis
