#include "record/fleet_steps.hpp"

#include <algorithm>
#include <utility>

#include "model/error.hpp"
#include "proto/updates.hpp"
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

bool applies_input(const pb::Step& step) {
  return !step.last() && !step.stationary().empty();
}

bool fits_agent(const pb::Step& step, const model::Scenario& scenario, model::AgentId agent) {
  const model::Model& model = scenario.model_of(agent);
  const auto has = [](const auto& values, std::size_t size) { return std::cmp_equal(values.size(), size); };
  return has(step.state(), model.states.size()) && has(step.past(), model.past.size()) &&
         ((step.input().empty() && !applies_input(step)) || has(step.input(), model.inputs.size())) &&
         (step.stationary().empty() || has(step.stationary(), model.states.size() + model.inputs.size())) &&
         !proto::fault_of(scenario, agent, step.updates());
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

void require_whole_logs(const std::filesystem::path& run_folder, const model::Scenario& scenario) {
  auto logs = find_logs(run_folder);
  for (const model::AgentSpec& agent : scenario.agents) {
    if (!logs[agent.name].parts.contains(0)) {
      throw model::InputError(run_folder.string() + " lacks " + agent.name +
                              ".mcap; the results need every agent's log from its start");
    }
  }
}

FleetSteps::FleetSteps(const std::filesystem::path& run_folder, const model::Scenario& scenario,
                       LogKind source)
    : scenario_(&scenario) {
  const auto logs = source == LogKind::log ? find_logs(run_folder) : std::map<std::string, LogFiles>{};
  for (const model::AgentSpec& agent : scenario.agents) {
    const auto log = logs.find(agent.name);
    cursors_.push_back({.reader = log == logs.end()
                                      ? LogReader(run_folder, source, agent.name)
                                      : LogReader(log->second.folder, agent.name, log->second.parts)});
  }
  if (!read_fleet(0, following_)) {
    following_.clear();
    ended_ = true;
  }
}

bool FleetSteps::read_agent(model::AgentId agent, std::uint64_t number, AgentStep& step) {
  Cursor& cursor = cursors_[agent];
  step.decisions.clear();
  bool found = false;
  pb::Decision decision;
  pb::Step record;
  while (const auto entry = cursor.reader.next()) {
    if (entry->channel == Channel::decision && parse(*entry, decision) && decision.tag().step() == number) {
      add_decision(step.decisions, decision);
    } else if (entry->channel == Channel::step && parse(*entry, record) &&
               fits_agent(record, *scenario_, agent)) {
      cursor.stopped = !applies_input(record);
      if (record.step() > number) {
        break;
      }
      if (record.step() == number) {
        step.record.Swap(&record);
        found = true;
        // An agent that was stopped may have been started again, and have gone on with the same step.
        if (!cursor.stopped) {
          break;
        }
      }
    }
  }
  return found;
}

bool FleetSteps::read_fleet(std::uint64_t number, FleetStep& step) {
  step.resize(cursors_.size());
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    if (!read_agent(agent, number, step[agent])) {
      return false;
    }
  }
  return true;
}

bool FleetSteps::next() {
  ended_ = ended_ || !std::ranges::all_of(following_, applies_input, &AgentStep::record) ||
           !read_fleet(count_ + 1, spare_);
  if (!ended_) {
    present_.swap(following_);
    following_.swap(spare_);
    ++count_;
  }
  return !ended_;
}

RunStatus FleetSteps::status() {
  if (count_ > 0 && count_ == scenario_->steps) {
    return RunStatus::completed;
  }
  AgentStep unused;
  for (model::AgentId agent = 0; agent < cursors_.size(); ++agent) {
    read_agent(agent, UINT64_MAX, unused);
  }
  return std::ranges::all_of(cursors_, &Cursor::stopped) ? RunStatus::interrupted : RunStatus::failed;
}

}  // namespace dempc::record
