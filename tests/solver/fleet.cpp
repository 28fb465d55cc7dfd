#include "tests/solver/fleet.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <sstream>

namespace dempc::solver::test {

Fleet::Fleet(model::Scenario scenario_to_run, model::Backend backend) : scenario(std::move(scenario_to_run)) {
  scenario.solver.backend = backend;
  model::LocalModels local_models(scenario);
  for (std::size_t agent = 0; agent < scenario.agents.size(); ++agent) {
    models.push_back(local_models.of(agent));
    planners.emplace_back(models.back(), scenario.solver);
  }
  plans.resize(planners.size());
  for (std::size_t stage = 0; stage <= scenario.horizon; ++stage) {
    times_.push_back(static_cast<double>(stage) * scenario.sample_time);
  }
}

model::Situation Fleet::situation(std::size_t agent) const {
  model::Situation found{.times = times_, .parties = {{}}};
  for (const model::AgentId peer : scenario.topology->agents[agent].peers) {
    found.parties.emplace_back().plan = plans[peer].empty() ? nullptr : &plans[peer];
  }
  return found;
}

Outcome Fleet::commit(std::size_t agent, Answer answer) {
  if (answer.plan) {
    plans[agent] = std::move(*answer.plan);
  }
  return answer.outcome;
}

bool Fleet::start() {
  for (std::size_t agent = 0; agent < plans.size(); ++agent) {
    const std::vector<double>& state = scenario.agents[agent].initial;
    if (commit(agent, planners[agent].first_plan(situation(agent), state, random())) != Outcome::solved) {
      return false;
    }
  }
  return true;
}

Outcome Fleet::improve(Goal goal, std::size_t agent) {
  return commit(agent, planners[agent].improve(goal, situation(agent), plans[agent], random()));
}

Outcome Fleet::repair(std::size_t agent) {
  return commit(agent, planners[agent].repair(situation(agent), plans[agent], random()));
}

void Fleet::advance() {
  for (std::size_t agent = 0; agent < plans.size(); ++agent) {
    const std::vector<double> next = evaluate(models[agent]->next_tape, agent);
    plans[agent].shift();
    for (std::size_t state = 0; state < models[agent]->self().states; ++state) {
      plans[agent](state, 0) = next[state * times_.size()];
    }
  }
  for (double& time : times_) {
    time += scenario.sample_time;
  }
  for (std::size_t agent = 0; agent < plans.size(); ++agent) {
    planners[agent].extend(situation(agent), plans[agent]);
  }
}

std::vector<double> Fleet::evaluate(const model::Tape& tape, std::size_t agent) const {
  std::vector<model::Column> slots;
  model::bind_situation(*models[agent], situation(agent), plans[agent], 0, 1, slots);
  std::vector<double> values(tape.outputs() * times_.size());
  tape.evaluate(slots, times_.size(), values.data());
  return values;
}

double Fleet::cost(Goal goal, std::size_t agent) const {
  const std::vector<double> costs = evaluate(models[agent]->path_cost.objective, agent);
  const double of_path = goal == Goal::stationary ? 0 : std::accumulate(costs.begin(), costs.end() - 1, 0.0);
  return goal == Goal::trajectory ? of_path
                                  : of_path + evaluate(models[agent]->end_cost.objective, agent).back();
}

double Fleet::breach(std::size_t agent) const {
  const model::LocalModel& model = *models[agent];
  const model::Plan& plan = plans[agent];
  const std::size_t stages = times_.size();
  const std::vector<double> next = evaluate(model.next_tape, agent);
  const std::vector<double> bounds = evaluate(model.bounds_tape, agent);
  std::vector<double> breaches = evaluate(model.excess_tape, agent);
  for (const model::Coupling& coupling : model.couplings) {
    std::ranges::copy(evaluate(coupling.excess, agent), std::back_inserter(breaches));
  }
  for (std::size_t index = 0; index < plan.values().size(); ++index) {
    const double value = plan.values()[index];
    const bool state = index < next.size();
    if (state) {
      const double later = plan(index / stages, std::min((index % stages) + 1, plan.horizon()));
      breaches.push_back(std::abs(next[index] - later) / (1 + std::abs(later)));
    }
    if (!state || index % stages > 0) {
      breaches.push_back(std::max(bounds[index] - value, value - bounds[plan.values().size() + index]));
    }
  }
  return std::ranges::any_of(breaches, [](double value) { return std::isnan(value); })
             ? INFINITY
             : std::ranges::max(breaches);
}

model::Scenario lone_agent(int horizon, const std::string& body, double sample_time,
                           const std::vector<std::string>& overrides) {
  std::ostringstream text;
  text << "format: 1\nsteps: 1\nsample_time: " << sample_time << "\nhorizon: " << horizon
       << "\nagents: {only: {model: plant}}\nmodels:\n  plant:\n";
  std::istringstream lines(body);
  for (std::string line; std::getline(lines >> std::ws, line);) {
    text << "    " << line << '\n';
  }
  return model::parse_scenario(text.str(), "lone.yaml", overrides);
}

model::Scenario example(const std::string& name, const std::vector<std::string>& overrides) {
  return model::load_scenario(std::string(DEMPC_EXAMPLES) + "/" + name + ".yaml", overrides);
}

}  // namespace dempc::solver::test
