#include "record/fleet_steps.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.hpp"
#include "proto/updates.hpp"
#include "record/file.hpp"
#include "record/log_format.hpp"

namespace dempc::record {
namespace {

/// A restarted agent may negotiate a step again, and then its later decisions stand.
void add_decision(std::vector<pb::Decision>& decisions, pb::Decision& decision) {
  while (!decisions.empty() && iteration_of(decisions.back().tag()) >= iteration_of(decision.tag())) {
    decisions.pop_back();
  }
  decisions.push_back(std::move(decision));
}

void drop_decisions_of_other_steps(AgentStep& step) {
  std::erase_if(step.decisions,
                [&](const pb::Decision& one) { return one.tag().step() != step.record.step(); });
}

bool applies_input(const pb::Step& step) {
  return !step.last() && !step.stationary().empty();
}

bool goes_on_after(const AgentStep& step) {
  return step.absent || (!step.lost && applies_input(step.record));
}

bool fits_agent(const pb::Step& step, const model::Scenario& scenario, model::AgentId agent) {
  const model::Model& model = scenario.model_of(agent);
  const auto has = [](const auto& values, std::size_t size) { return std::cmp_equal(values.size(), size); };
  return has(step.state(), model.states.size()) && has(step.past(), model.past.size()) &&
         ((step.input().empty() && !applies_input(step)) || has(step.input(), model.inputs.size())) &&
         (step.stationary().empty() || has(step.stationary(), model.states.size() + model.inputs.size())) &&
         !proto::fault_of(scenario, agent, step.updates());
}

std::map<std::string, LogFiles> files_by_process(const std::filesystem::path& run_folder, LogKind source) {
  if (source == LogKind::log) {
    return find_logs(run_folder);
  }
  std::map<std::string, LogFiles> files;
  for (auto& [process, parts] : list_parts(log_folder(run_folder, source))) {
    files[process] = {.folder = log_folder(run_folder, source), .parts = std::move(parts)};
  }
  return files;
}

/// The first step of which a record that has lost its beginning holds all.
std::uint64_t first_whole_step(const std::string& name, const LogFiles& files) {
  LogReader reader(files.folder, name, files.parts);
  while (const auto entry = reader.next()) {
    if (pb::Step step; entry->channel == Channel::step && parse(*entry, step)) {
      return step.step() + 1;
    }
  }
  return 0;
}

}  // namespace

std::vector<AgentDecision> decisions_in_order(const FleetStep& step) {
  std::vector<AgentDecision> all;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    for (const pb::Decision& decision : step[agent].decisions) {
      all.push_back({.agent = agent, .decision = &decision});
    }
  }
  std::ranges::sort(all, {}, [](const AgentDecision& one) {
    return std::pair(iteration_of(one.decision->tag()), one.agent);
  });
  return all;
}

double longest_step_ms(const FleetStep& step) {
  double longest = 0;
  for (const AgentStep& agent : step) {
    longest = std::max(longest, agent.record.step_ms());
  }
  return longest;
}

std::vector<double> prices_of(const model::Scenario& scenario, const FleetStep& step) {
  std::vector<double> prices(scenario.totals.size(), NAN);
  for (const AgentStep& agent : step) {
    for (const pb::Price& price : agent.record.prices()) {
      if (price.total() < prices.size()) {
        prices[price.total()] = price.value();
      }
    }
  }
  return prices;
}

LogKind best_source(const std::filesystem::path& run_folder, const model::History& history) {
  const auto journals = list_parts(log_folder(run_folder, LogKind::journal));
  if (std::ranges::all_of(
          history.first().agents,
          [&](const auto& agent) { return agent.joins > 0 || journals.contains(agent.name); }) &&
      !journals.empty()) {
    return LogKind::journal;
  }
  try {
    require_whole_logs(run_folder, history);
  } catch (const model::InputError&) {
    if (journals.empty()) {
      throw;
    }
    return LogKind::journal;
  }
  return LogKind::log;
}

void require_whole_logs(const std::filesystem::path& run_folder, const model::History& history) {
  auto logs = find_logs(run_folder);
  for (model::AgentId id = 0; id < history.in_force().agents.size(); ++id) {
    const model::AgentSpec& agent = history.in_force().agents[id];
    if (!logs[agent.name].parts.contains(0) &&
        (history.starts_inside(id) || !logs[agent.name].parts.empty())) {
      throw model::InputError(run_folder.string() + " lacks " + agent.name +
                              ".mcap; the results need every agent's log from its start");
    }
  }
}

FleetSteps::FleetSteps(const std::filesystem::path& run_folder, const model::History& history, LogKind source,
                       std::size_t planned)
    : history_(history), scenario_(&history.in_force()), planned_(planned) {
  auto logs = files_by_process(run_folder, source);
  for (const model::AgentSpec& agent : history.in_force().agents) {
    const LogFiles& files =
        logs.try_emplace(agent.name, LogFiles{.folder = log_folder(run_folder, source), .parts = {}})
            .first->second;
    cursors_.push_back({.reader = LogReader(files.folder, agent.name, files.parts), .files = files});
    cursors_.back().outside = !history.starts_inside(cursors_.size() - 1);
    if (files.parts.empty() && cursors_.back().outside) {
      warn(fmt::format("there is no record of {}, so the results take it never to have entered", agent.name));
    }
    if (!files.parts.empty() && !files.parts.contains(0)) {
      count_ = first_ = std::max(first_, first_whole_step(agent.name, files));
    }
  }
  if (!read_fleet(first_, following_)) {
    following_.clear();
    ended_ = true;
  }
}

/// A journal has the agent's checkpoints, and a log its commits.
void FleetSteps::read_plan(model::AgentId agent, const Entry& entry) {
  Cursor& cursor = cursors_[agent];
  const auto take = [&](const google::protobuf::RepeatedField<double>& values, std::uint64_t step) {
    model::Plan plan(scenario_->model_of(agent).variables(), scenario_->horizon);
    if (std::cmp_equal(values.size(), plan.values().size())) {
      std::ranges::copy(values, plan.values().begin());
      cursor.plan = std::move(plan);
      cursor.plan_step = step;
    }
  };
  if (pb::Checkpoint checkpoint; entry.channel == Channel::checkpoint && parse(entry, checkpoint)) {
    take(checkpoint.plan(), checkpoint.step());
  } else if (pb::Message message; entry.channel == Channel::sent && parse(entry, message)) {
    take(message.commit().plan(), message.tag().step());
  }
}

/// Reads on to the agent's next record of step `number` or a later one, and gathers the decisions before it.
/// False at the end.
bool FleetSteps::read_record(model::AgentId agent, std::uint64_t number, pb::Step& record,
                             std::vector<pb::Decision>& decisions) {
  Cursor& cursor = cursors_[agent];
  pb::Decision decision;
  while (const auto entry = cursor.reader.next()) {
    if (agent < planned_) {
      read_plan(agent, *entry);
    }
    if (entry->channel == Channel::decision && parse(*entry, decision)) {
      add_decision(decisions, decision);
    }
    if (entry->channel != Channel::step || !parse(*entry, record) || !fits_agent(record, *scenario_, agent)) {
      continue;
    }
    cursor.stopped = !applies_input(record);
    cursor.outside = record.outside();
    if (record.step() >= number) {
      return true;
    }
    decisions.clear();
  }
  return false;
}

void FleetSteps::Cursor::take(pb::Step& record, AgentStep& step) const {
  step.record.Swap(&record);
  const std::uint64_t number = step.record.step();
  step.plan = plan_step <= number ? plan : model::Plan();
  step.plan.shift(number - std::min(number, plan_step));
}

/// False if the agent has no record of that very step.
bool FleetSteps::read_insider(model::AgentId agent, std::uint64_t number, AgentStep& step) {
  const Cursor& cursor = cursors_[agent];
  step.decisions.clear();
  step.lost = step.absent = false;
  bool found = false;
  for (pb::Step record; read_record(agent, number, record, step.decisions) && record.step() == number;) {
    cursor.take(record, step);
    found = true;
    // An agent that was stopped may have been started again, and have gone on with the same step.
    if (!cursor.stopped || cursor.outside) {
      break;
    }
  }
  drop_decisions_of_other_steps(step);
  return found;
}

/// The first step from `number` on in which the agent applies an input. Failing that, its last record; and
/// without any, one that is outside.
AgentStep FleetSteps::read_ahead(model::AgentId agent, std::uint64_t number) {
  const Cursor& cursor = cursors_[agent];
  AgentStep step;
  step.record.set_outside(true);
  for (pb::Step record; read_record(agent, number, record, step.decisions);) {
    cursor.take(record, step);
    if (!cursor.stopped) {
      break;
    }
  }
  drop_decisions_of_other_steps(step);
  return step;
}

void FleetSteps::read_outsider(model::AgentId agent, std::uint64_t number, AgentStep& step) {
  Cursor& cursor = cursors_[agent];
  if (!cursor.ahead) {
    cursor.ahead = read_ahead(agent, number);
  }
  cursor.outside = cursor.ahead->record.outside() || cursor.ahead->record.step() > number;
  if (cursor.outside) {
    step = without_values(scenario_->model_of(agent), false);
  } else {
    step = *std::exchange(cursor.ahead, std::nullopt);
  }
}

/// Whether the run reaches a step in which nobody is in the fleet.
bool FleetSteps::goes_on_empty(std::uint64_t number) const {
  const auto comes_later = [&](const Cursor& cursor) {
    return cursor.ahead && cursor.ahead->record.step() >= number;
  };
  const auto has_left = [&](const model::AgentSpec& agent) { return agent.leaves <= number; };
  return std::ranges::any_of(cursors_, comes_later) || number == last_left_ ||
         (number <= scenario_->steps && std::ranges::all_of(scenario_->agents, has_left));
}

AgentStep without_values(const model::Model& model, bool lost) {
  AgentStep step{.decisions = {}, .record = {}, .lost = lost, .absent = !lost};
  const auto fill = [](auto* values, std::size_t count) { values->Resize(static_cast<int>(count), NAN); };
  fill(step.record.mutable_state(), model.states.size());
  fill(step.record.mutable_past(), model.past.size());
  fill(step.record.mutable_input(), model.inputs.size());
  fill(step.record.mutable_stationary(), model.states.size() + model.inputs.size());
  return step;
}

/// Agents that are stopped or killed together end a step or two apart, and none of them is lost for that.
bool FleetSteps::others_go_on_after(std::uint64_t number) {
  constexpr std::uint64_t clear_lead = 3;
  if (!furthest_end_) {
    furthest_end_ = 0;
    for (model::AgentId agent = 0; agent < cursors_.size(); ++agent) {
      std::optional<pb::Step> last;
      const auto take = [&](const Entry& entry) {
        if (entry.channel == Channel::step && !parse(entry, last.emplace())) {
          last.reset();
        }
      };
      const LogFiles& files = cursors_[agent].files;
      read_backwards(files.folder, scenario_->agents[agent].name, files.parts, take,
                     [&] { return last.has_value(); });
      furthest_end_ = std::max(furthest_end_.value_or(0), last && last->last() ? last->step() : 0);
    }
  }
  const std::uint64_t end = furthest_end_.value_or(0);
  return end >= number + clear_lead || (end >= number && end > 0 && end == scenario_->steps);
}

/// `following_` is the step before, or for the first one `step` itself.
bool FleetSteps::read_fleet(std::uint64_t number, FleetStep& step) {
  step.resize(cursors_.size());
  const bool is_first = number == first_;
  std::vector<model::AgentId> lost;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const AgentStep* before = is_first ? nullptr : &following_[agent];
    const bool goes_on = before == nullptr || goes_on_after(*before);
    const Cursor& cursor = cursors_[agent];
    step[agent].absent = false;
    const bool found = goes_on && !cursor.outside && read_insider(agent, number, step[agent]);
    const bool was_lost = before != nullptr && before->lost;
    // One that was removed while it was silent has not said that it left.
    if (cursor.outside || (was_lost && history_.at(number).agents[agent].leaves <= number)) {
      last_left_ = found ? number : last_left_;
      read_outsider(agent, number, step[agent]);
      continue;
    }
    if (found) {
      continue;
    }
    // Its record ends here. That is the end of the run, unless the agent alone is lost.
    const bool stopped_with_the_run = !goes_on && !before->record.left();
    if (!was_lost && (stopped_with_the_run || !others_go_on_after(number))) {
      return false;
    }
    lost.push_back(agent);
  }
  const auto absent = static_cast<std::size_t>(std::ranges::count(step, true, &AgentStep::absent));
  if (lost.size() + absent == step.size() && (!lost.empty() || !goes_on_empty(number))) {
    return false;
  }
  for (const model::AgentId agent : lost) {
    following_[agent] = step[agent] = without_values(scenario_->model_of(agent), true);
  }
  return true;
}

bool FleetSteps::next() {
  ended_ = ended_ || !read_fleet(count_ + 1, spare_);
  if (!ended_) {
    present_.swap(following_);
    following_.swap(spare_);
    ++count_;
  }
  return !ended_;
}

RunStatus FleetSteps::status() {
  if (std::ranges::any_of(following_, &AgentStep::lost)) {
    return RunStatus::failed;
  }
  if (count_ > 0 && count_ == scenario_->steps) {
    return RunStatus::completed;
  }
  AgentStep unused;
  for (model::AgentId agent = 0; agent < cursors_.size(); ++agent) {
    read_record(agent, UINT64_MAX, unused.record, unused.decisions);
  }
  const auto has_ended = [](const Cursor& cursor) { return cursor.stopped || cursor.outside; };
  return std::ranges::all_of(cursors_, has_ended) ? RunStatus::interrupted : RunStatus::failed;
}

}  // namespace dempc::record
