#include "agent/methods/central/central.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "model/derived_models.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {
namespace {

constexpr std::uint32_t assignment_slot = proto::first_slot + 1;
constexpr std::size_t first_agent = 1;  ///< as a party of any other

/// With more in a stage, the recursion's dense blocks cost more than Ipopt's sparse ones.
constexpr std::size_t most_structured_variables = 80;

/// Those of the solve that came nearest to `plan`, which is the one that gave it, or that found no better.
std::map<std::size_t, double> prices_near(const model::Plan& plan,
                                          const std::vector<solver::PricedPlan>& solves) {
  const auto distance = [&](const solver::PricedPlan& solve) {
    return std::transform_reduce(plan.values().begin(), plan.values().end(), solve.plan.values().begin(), 0.0,
                                 std::plus<>(), [](double a, double b) { return std::abs(a - b); });
  };
  std::map<std::size_t, double> prices;
  for (const double price : std::ranges::min_element(solves, {}, distance)->prices) {
    prices.emplace(prices.size(), price);
  }
  return prices;
}

}  // namespace

Task Central::negotiate() {
  co_await agent_.iteration.begin_common(1);
  if (!is_first()) {
    co_await await_assignment();
    take_assignment();
  } else if (auto agreement = assign(false)) {
    agent_.gate.accept_without_consent(std::move(*agreement));
  }
  co_await agent_.gate.commit(true);
  agent_.iteration.note_informed_cost();
  agent_.iteration.end();
}

Task Central::try_out(TrialSolve& result) {
  if (is_first()) {
    const std::optional<Agreement> agreement = assign(true);
    result.is_feasible = agreement && !agreement->hopeless;
  } else {
    co_await await_assignment();
    const pb::Message* heard = agent_.channel.last_heard(first_agent);
    result.is_feasible = heard != nullptr && heard->has_assignment() && !heard->assignment().infeasible();
  }
}

/// All others are the first agent's peers, so a party's number is its place in the topology.
std::optional<Agreement> Central::assign(bool on_trial) {
  const model::Scenario& scenario = agent_.view.scenario();
  const std::size_t stages = scenario.horizon + 1;
  const model::CentralLayout layout(scenario, *agent_.view.topology());
  std::vector<model::Plan> parts;
  model::Plan whole(layout.states() + layout.inputs(), scenario.horizon);
  for (const Party& party : agent_.view.parties) {
    parts.push_back(party.committed);
    for (std::size_t own = 0; own < party.committed.variables(); ++own) {
      std::copy_n(&party.committed(own, 0), stages, &whole(layout.slot(party.id, own), 0));
    }
  }
  solver::Planner& planner = follow_models();
  const bool one_is_held =
      agent_.view.held() || std::ranges::any_of(agent_.view.topology()->agents, &model::AgentLinks::held);
  const std::optional<model::Plan> solved =
      agent_.channel.missed_anyone() || one_is_held ? std::nullopt : solve(planner, std::move(whole));
  for (std::size_t party = 0; party < parts.size() && solved; ++party) {
    for (std::size_t own = 0; own < parts[party].variables(); ++own) {
      std::copy_n(&(*solved)(layout.slot(agent_.view.parties[party].id, own), 0), stages,
                  &parts[party](own, 0));
    }
  }
  const double violation = solved ? planner.violation(situation(), *solved) : 0;
  const bool hopeless = violation > solver::feasibility_tolerance;
  for (std::size_t party = 1; party < parts.size(); ++party) {
    pb::Message message;
    message.mutable_assignment()->set_infeasible(hopeless || (on_trial && !solved));
    write_plan(solved && !on_trial ? parts[party] : model::Plan(),
               *message.mutable_assignment()->mutable_plan());
    agent_.channel.send(party, message, assignment_slot);
  }
  if (!on_trial) {
    agent_.iteration.note_convergence(planner.is_converged());
  }
  if (!solved) {
    return std::nullopt;
  }
  return Agreement{.plan = std::move(parts.front()),
                   .shares = agent_.gate.shares(),
                   .hopeless = hopeless,
                   .overruns = {},
                   .prices = prices_,
                   .violation = violation};
}

Exchange::Wait Central::await_assignment() {
  agent_.channel.expect(first_agent, assignment_slot);
  return agent_.channel.gather(assignment_slot);
}

void Central::take_assignment() {
  const pb::Message* heard = agent_.channel.last_heard(first_agent);
  model::Plan plan = agent_.view.self().committed;
  if (heard != nullptr && std::cmp_equal(heard->assignment().plan_size(), plan.values().size())) {
    agent_.iteration.note_convergence(true);  // the first agent speaks for all
    read_plan(heard->assignment().plan().data(), plan, plan);
    agent_.gate.accept_without_consent({.plan = std::move(plan),
                                        .shares = agent_.gate.shares(),
                                        .hopeless = heard->assignment().infeasible()});
  }
}

std::optional<model::Plan> Central::solve(solver::Planner& planner, model::Plan plan) {
  const model::Situation present = situation();
  const auto feasible = [&] { return planner.violation(present, plan) <= solver::feasibility_tolerance; };
  solver::Outcome outcome = solver::Outcome::no_better;
  const auto take = [&](solver::Answer answer) {
    outcome = answer.plan || answer.outcome == solver::Outcome::failed ? answer.outcome : outcome;
    plan = plan_of(std::move(answer)).value_or(plan);
  };
  for (const solver::Goal goal : agent_.iteration.goals()) {
    take(planner.improve(goal, present, plan, agent_.problem.random(Purpose::starts)));
  }
  if (!feasible()) {
    take(planner.repair(present, plan, agent_.problem.random(Purpose::starts)));
  }
  const solver::Effort effort = planner.take_effort();
  agent_.iteration.note_solves(outcome, effort);
  if (!effort.priced.empty()) {
    prices_ = prices_near(plan, effort.priced);
  } else if (outcome == solver::Outcome::failed) {
    prices_.clear();
  }
  return outcome != solver::Outcome::failed || feasible() ? std::optional(std::move(plan)) : std::nullopt;
}

solver::Planner& Central::follow_models() {
  const model::Topology& topology = *agent_.view.topology();
  std::vector<std::shared_ptr<const model::LocalModel>> models;
  std::vector<std::vector<model::AgentId>> peers;
  for (const model::AgentLinks& links : topology.agents) {
    models.push_back(agent_.view.model_of(links.agent));
    peers.push_back(links.peers);
  }
  if (models == models_ && peers == peers_ && planner_) {
    return *planner_;
  }
  models_ = std::move(models);
  peers_ = std::move(peers);
  const auto whole = model::central_model(agent_.view.scenario(), topology,
                                          [&](model::AgentId id) { return models_[topology.place_of(id)]; });
  model::SolverSettings settings = agent_.view.scenario().solver;
  if (whole->self().variables() > most_structured_variables) {
    settings.backend = model::Backend::ipopt;
  }
  return planner_.emplace(whole, settings, [this] { return agent_.problem.out_of_time(); });
}

model::Situation Central::situation() {
  const model::Scenario& scenario = agent_.view.scenario();
  model::Situation whole{.times = agent_.view.situation().times, .parties = {}};
  const std::span<const double> own = agent_.view.situation().fences;
  fences_.assign(own.begin(), own.end());
  for (const model::AgentLinks& links : std::span(agent_.view.topology()->agents).subspan(1)) {
    std::ranges::copy(model::fence_rows(links.fences, whole.times.size()), std::back_inserter(fences_));
  }
  whole.fences = fences_;
  proto::sample_signals(scenario, agent_.view.self().id, {}, whole.times, signals_);
  whole.parties.push_back({.signals = signals_});
  for (std::size_t party = 0; party < agent_.view.parties.size() && scenario.given_values() > 0; ++party) {
    whole.parties.push_back({.signals = agent_.view.parties[party].signals});
  }
  return whole;
}

}  // namespace dempc::agent
