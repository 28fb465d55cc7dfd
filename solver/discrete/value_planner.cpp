#include "solver/discrete/value_planner.hpp"

#include <cmath>

#include "solver/discrete/search.hpp"

namespace dempc::solver::discrete {
namespace {

std::vector<double> numbers_of(const model::Situation& situation, const model::Plan& plan) {
  std::vector<double> numbers;
  const auto add = [&](std::span<const double> more) {
    numbers.insert(numbers.end(), more.begin(), more.end());
  };
  add(situation.times);
  add(plan.values());
  for (const model::Assumption& party : situation.parties) {
    add(party.signals);
    for (const model::Plan* other : {party.plan, party.also_avoid}) {
      add(other == nullptr || &party == situation.parties.data() ? std::span<const double>()
                                                                 : other->values());
    }
  }
  return numbers;
}

Answer answer_of(const Search& search, bool finished) {
  if (!finished || !search.best().is_finite()) {
    return {.outcome = finished ? Outcome::failed : Outcome::interrupted, .plan = std::nullopt};
  }
  return {.outcome = search.rating().violation > 0 ? Outcome::violating : Outcome::solved,
          .plan = search.best()};
}

}  // namespace

SearchObjective ValuePlanner::objective_for(Goal goal, const ExactModel& exact, const model::Plan& present) {
  return {.goal = goal, .end = &present, .scales = &scaling_->update(exact, present)};
}

bool ValuePlanner::settled(Goal goal, const model::Situation& situation, const model::Plan& present) const {
  return searched_.at(static_cast<std::size_t>(goal)) == numbers_of(situation, present);
}

Answer ValuePlanner::improve(Goal goal, ExactModel& exact, const model::Situation& situation,
                             const model::Plan& present, model::Random& random) {
  if (settled(goal, situation, present)) {
    return {.outcome = Outcome::unchanged, .plan = std::nullopt};
  }
  const SearchObjective objective = objective_for(goal, exact, present);
  Rating cutoff = PlanEvaluator(exact, objective).rate(present);
  cutoff.cost -= negligible_gain * std::abs(cutoff.cost);
  Search search(exact, *solver_, objective, present);
  Answer answer = answer_of(search, search.run(thorough, random));
  if (answer.outcome == Outcome::violating || (answer.plan && !search.rating().beats(cutoff))) {
    answer = {.outcome = cutoff.violation > 0 ? Outcome::failed : Outcome::no_better, .plan = std::nullopt};
  }
  if (answer.outcome != Outcome::interrupted) {
    searched_.at(static_cast<std::size_t>(goal)) = numbers_of(situation, answer.plan.value_or(present));
  }
  return answer;
}

Answer ValuePlanner::nearest(Goal goal, ExactModel& exact, const model::Plan& present,
                             const model::Plan& target) {
  SearchObjective objective = objective_for(goal, exact, present);
  objective.target = &target;
  model::Random random{present.variables()};
  Search search(exact, *solver_, objective, present);
  const Answer answer = answer_of(search, search.run(quick, random));
  return answer.outcome == Outcome::violating ? Answer() : answer;
}

Answer ValuePlanner::repair(ExactModel& exact, const model::Plan& broken, model::Random& random) {
  Search search(exact, *solver_,
                objective_for(goals_of(exact.model().source->terminal).front(), exact, broken), broken);
  return answer_of(search, search.rating().violation == 0 || search.run(thorough, random));
}

}  // namespace dempc::solver::discrete
