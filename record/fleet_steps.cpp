#include "record/fleet_steps.hpp"

#include <algorithm>
#include <cmath>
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

LogKind best_source(const std::filesystem::path& run_folder, const model::Scenario& scenario) {
  const auto journals = list_parts(log_folder(run_folder, LogKind::journal));
  if (std::ranges::all_of(scenario.agents,
                          [&](const auto& agent) { return journals.contains(agent.name); })) {
    return LogKind::journal;
  }
  require_whole_logs(run_folder, scenario);
  return LogKind::log;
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
                       LogKind source, std::size_t planned)
    : scenario_(&scenario), planned_(planned) {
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

bool FleetSteps::read_agent(model::AgentId agent, std::uint64_t number, AgentStep& step) {
  Cursor& cursor = cursors_[agent];
  step.decisions.clear();
  bool found = false;
  pb::Decision decision;
  pb::Step record;
  while (const auto entry = cursor.reader.next()) {
    if (agent < planned_) {
      read_plan(agent, *entry);
    }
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
        step.plan = cursor.plan_step <= number ? cursor.plan : model::Plan();
        step.plan.shift(number - std::min(number, cursor.plan_step));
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
