#include "agent/methods/central/central.hpp"

#include <algorithm>
#include <utility>

#include "model/derived_models.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {
namespace {

constexpr std::uint32_t assignment_slot = proto::first_slot + 1;

/// With more in a stage, the recursion's dense blocks cost more than Ipopt's sparse ones.
constexpr std::size_t most_structured_variables = 80;

/// Calls `visit(agent, its variable, the fleet's variable)` in the order of model::central_model.
template <class Visit>
void for_each_variable(const model::Scenario& scenario, Visit visit) {
  std::size_t next = 0;
  for (const bool inputs : {false, true}) {
    for (model::AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
      const model::Model& names = scenario.model_of(agent);
      const std::size_t end = inputs ? names.variables() : names.first_input();
      for (std::size_t variable = inputs ? names.first_input() : 0; variable < end; ++variable) {
        visit(agent, variable, next++);
      }
    }
  }
}

}  // namespace

Task Central::negotiate() {
  agent_.begin_common_iteration(1);
  co_await agent_.enter_slot(proto::first_slot, true);
  agent_.note_naive_cost();
  if (agent_.self().id == 0) {
    assign();
  } else {
    co_await await_assignment();
  }
  co_await agent_.commit(true);
  agent_.note_informed_cost();
  agent_.record_decision();
}

/// All others are the first agent's peers, so a party's number is its agent's.
void Central::assign() {
  const model::Scenario& scenario = agent_.scenario();
  const std::size_t stages = scenario.horizon + 1;
  std::vector<model::Plan> parts;
  std::size_t variables = 0;
  for (const Party& party : agent_.outlook().parties) {
    parts.push_back(party.committed);
    variables += party.committed.variables();
  }
  model::Plan whole(variables, scenario.horizon);
  for_each_variable(scenario, [&](model::AgentId agent, std::size_t own, std::size_t of_fleet) {
    std::copy_n(&parts[agent](own, 0), stages, &whole(of_fleet, 0));
  });
  const std::optional<model::Plan> solved = agent_.missed_anyone() ? std::nullopt : solve(std::move(whole));
  for_each_variable(scenario, [&](model::AgentId agent, std::size_t own, std::size_t of_fleet) {
    if (solved) {
      std::copy_n(&(*solved)(of_fleet, 0), stages, &parts[agent](own, 0));
    }
  });
  const double violation = solved && planner_ ? planner_->violation(situation(), *solved) : 0;
  const bool hopeless = violation > solver::feasibility_tolerance;
  for (std::size_t party = 1; party < parts.size(); ++party) {
    pb::Message message;
    message.mutable_assignment()->set_infeasible(hopeless);
    write_plan(solved ? parts[party] : model::Plan(), *message.mutable_assignment()->mutable_plan());
    agent_.send(party, message, assignment_slot);
  }
  if (solved) {
    agent_.agree({.plan = std::move(parts.front()),
                  .offsets = agent_.shares().offsets,
                  .hopeless = hopeless,
                  .overruns = {},
                  .violation = violation});
  }
}

Task Central::await_assignment() {
  constexpr std::size_t first_agent = 1;  // as a party
  agent_.expect(first_agent, assignment_slot);
  co_await agent_.gather(assignment_slot);
  const pb::Message* heard = agent_.last_heard(first_agent);
  model::Plan plan = agent_.self().committed;
  if (heard != nullptr && std::cmp_equal(heard->assignment().plan_size(), plan.values().size())) {
    read_plan(heard->assignment().plan().data(), plan, plan);
    agent_.agree({.plan = std::move(plan),
                  .offsets = agent_.shares().offsets,
                  .hopeless = heard->assignment().infeasible(),
                  .overruns = {}});
  }
}

std::optional<model::Plan> Central::solve(model::Plan plan) {
  follow_models();
  if (!planner_) {
    return std::nullopt;
  }
  const model::Situation present = situation();
  const auto feasible = [&] { return planner_->violation(present, plan) <= solver::feasibility_tolerance; };
  solver::Outcome outcome = solver::Outcome::no_better;
  const auto take = [&](solver::Answer answer) {
    outcome = answer.plan || answer.outcome == solver::Outcome::failed ? answer.outcome : outcome;
    plan = plan_of(std::move(answer)).value_or(plan);
  };
  for (const solver::Goal goal : agent_.goals()) {
    take(planner_->improve(goal, present, plan, agent_.random(Purpose::starts)));
  }
  if (!feasible()) {
    take(planner_->repair(present, plan, agent_.random(Purpose::starts)));
  }
  agent_.note_solves(outcome, planner_->take_effort());
  return outcome != solver::Outcome::failed || feasible() ? std::optional(std::move(plan)) : std::nullopt;
}

void Central::follow_models() {
  if (std::exchange(own_model_, agent_.outlook().local_model()) == own_model_) {
    return;
  }
  const auto whole = model::central_model(
      agent_.scenario(), [this](model::AgentId id) { return agent_.outlook().model_of(id); });
  model::SolverSettings settings = agent_.scenario().solver;
  if (whole->self().variables() > most_structured_variables) {
    settings.backend = model::Backend::ipopt;
  }
  planner_.emplace(whole, settings, [this] { return agent_.out_of_time(); });
}

model::Situation Central::situation() {
  const model::Scenario& scenario = agent_.scenario();
  model::Situation whole{.times = agent_.outlook().situation().times, .parties = {}};
  proto::sample_signals(scenario, {}, whole.times, signals_);
  whole.parties.push_back({.signals = signals_});
  for (std::size_t party = 0; party < agent_.parties() && !scenario.signals.empty(); ++party) {
    whole.parties.push_back({.signals = agent_.party(party).signals});
  }
  return whole;
}

}  // namespace dempc::agent
