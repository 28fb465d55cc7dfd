#include "solver/discrete/candidate_generator.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <tuple>

#include "model/totals.hpp"
#include "solver/discrete/search.hpp"
#include "solver/discrete/variations.hpp"
#include "solver/search/repair.hpp"

namespace dempc::solver::discrete {
namespace {

// No record says what these were tuned on. They bound the work of a round of trading; docs/performance.md
// compares its result with a mixed-integer solver.

/// Relative, for the slope of a total's cost by finite differences.
constexpr double difference_step = 1e-6;

/// By one agent in one round.
constexpr std::size_t variations_offered = 160;
/// In one round: rows to take, and as many to give up.
constexpr std::size_t rows_tried = 8;

}  // namespace

CandidateGenerator::CandidateGenerator(const model::Scenario& scenario, model::AgentId id,
                                       const std::shared_ptr<const model::LocalModel>& model)
    : scenario_(&scenario), id_(id), model_(compile(model)), solver_(scenario.solver, {}) {}

SearchObjective CandidateGenerator::objective() const {
  return {.goal = goals_of(scenario_->terminal).front(), .scales = &scales_};
}

std::size_t CandidateGenerator::row_of(std::size_t place) const {
  return (scenario_->agents[id_].totals[place / model_->stages()] * model_->stages()) +
         (place % model_->stages());
}

std::vector<double> CandidateGenerator::sums_of(const model::Situation& situation,
                                                const model::Plan& plan) const {
  const std::span<const double> sums = ExactModel(*model_, situation).sums(plan, model_->stages());
  std::vector<double> found(sums.begin(), sums.end());
  std::ranges::replace_if(found, [](double sum) { return !(std::abs(sum) < model::no_limit); }, 0.0);
  return found;
}

bool CandidateGenerator::open(const model::Situation& situation, const model::Plan& committed,
                              const Scales& scales, model::Random random) {
  scales_ = scales;
  random_ = random;
  unconstrained_.reset();
  offered_.clear();
  solver_.take_effort();
  ExactModel exact(*model_, situation, &scales_);
  continuous_ = continuous_inputs(exact);
  Search search(exact, solver_, objective(), cleaned(exact, committed), continuous_);
  const bool repairs = search.rating().violation > 0;
  if (repairs) {
    search.run(thorough, random_);
  }
  plan_ = cleaned(exact, search.best());
  sums_ = sums_of(situation, plan_);
  return repairs;
}

CandidateGenerator::Allowance CandidateGenerator::allowance_in(const ResourceUsage& usage,
                                                               double time) const {
  Allowance allowance{.upper = sums_, .lower = sums_, .prices = std::vector<double>(sums_.size())};
  for (std::size_t place = 0; place < sums_.size(); ++place) {
    const std::size_t row = row_of(place);
    const double sum = usage.sums[row];
    allowance.upper[place] += std::max(usage.upper[row] - sum, 0.0);
    allowance.lower[place] += std::min(usage.lower[row] - sum, 0.0);
    if (const double step = difference_step * (1 + std::abs(sum));
        scenario_->totals[row / model_->stages()].has_cost) {
      // At a soft limit the slope that counts is the one on the side where it is kept.
      const double at = sum + (std::abs(sum - usage.upper[row]) < step ? -2 * step : step);
      const double slope =
          (cost_of_row(*scenario_, time, row, at + step) - cost_of_row(*scenario_, time, row, at)) / step;
      allowance.prices[place] = std::isfinite(slope) ? slope : 0;
    }
  }
  return allowance;
}

model::Plan CandidateGenerator::best_response(model::Situation situation, const Allowance& allowance) {
  std::vector<double> shares;
  if (!continuous_.empty()) {  // the local solver knows only shares
    for (std::size_t first = 0; first < sums_.size(); first += model_->stages()) {
      for (const std::span<const double> side : {std::span(allowance.upper), std::span(allowance.lower)}) {
        std::ranges::copy(side.subspan(first, model_->stages()), std::back_inserter(shares));
      }
    }
  }
  situation.shares = shares;
  SearchObjective within = objective();
  within.upper = allowance.upper;
  within.lower = allowance.lower;
  within.prices = allowance.prices;
  ExactModel exact(*model_, situation, &scales_);
  Search search(exact, solver_, within, plan_, continuous_);
  search.run(quick, random_);
  return search.best();
}

void CandidateGenerator::keep_few(std::vector<std::size_t>& places) {
  while (places.size() > rows_tried) {
    places.erase(places.begin() + static_cast<std::ptrdiff_t>(random_.below(places.size())));
  }
}

void CandidateGenerator::add_best_responses(const model::Situation& situation, const ResourceUsage& usage,
                                            std::vector<model::Plan>& plans) {
  const Allowance allowance = allowance_in(usage, situation.times.front());
  const Allowance free{.upper = std::vector(sums_.size(), model::no_limit),
                       .lower = std::vector(sums_.size(), -model::no_limit),
                       .prices = allowance.prices};
  if (!unconstrained_ || std::ranges::any_of(allowance.prices, [](double price) { return price != 0; })) {
    unconstrained_ = best_response(situation, free);
  }
  plans.push_back(*unconstrained_);
  const std::vector<double> unconstrained_sums = sums_of(situation, *unconstrained_);
  std::vector<std::size_t> wanted;
  for (std::size_t place = 0; place < sums_.size(); ++place) {
    if (unconstrained_sums[place] > allowance.upper[place] ||
        unconstrained_sums[place] < allowance.lower[place]) {
      wanted.push_back(place);
    }
  }
  if (!wanted.empty()) {
    plans.push_back(best_response(situation, allowance));
  }
  keep_few(wanted);
  for (const std::size_t place : wanted) {
    Allowance wider = allowance;
    wider.upper[place] = std::max(allowance.upper[place], unconstrained_sums[place]);
    wider.lower[place] = std::min(allowance.lower[place], unconstrained_sums[place]);
    plans.push_back(best_response(situation, wider));
  }
  add_concessions(situation, usage, allowance, plans);
}

void CandidateGenerator::add_concessions(const model::Situation& situation, const ResourceUsage& usage,
                                         const Allowance& allowance, std::vector<model::Plan>& plans) {
  std::vector<std::size_t> needed;
  for (std::size_t place = 0; place < sums_.size(); ++place) {
    const double need = usage.needs[row_of(place)];
    // An agent with `values` that adds nothing to a row has nothing to give up there.
    const bool may_lower = sums_[place] != 0 || model_->source->values.empty();
    if (need < 0 || (need > 0 && may_lower)) {
      needed.push_back(place);
    }
  }
  keep_few(needed);
  for (const std::size_t place : needed) {
    const double need = usage.needs[row_of(place)];
    // One that cannot meet the whole need may still stop what it does itself.
    const bool adds_less_than_needed = need * sums_[place] > 0 && std::abs(sums_[place]) < std::abs(need);
    for (const double part : {need, adds_less_than_needed ? sums_[place] : 0}) {
      Allowance narrower = allowance;
      (need > 0 ? narrower.upper : narrower.lower)[place] = sums_[place] - part;
      if (part != 0) {
        plans.push_back(best_response(situation, narrower));
      }
    }
  }
}

/// An offer is of use if it lowers the agent's cost, or if in some row it frees what another agent could not
/// take otherwise, meets a need, or moves a total that has a cost.
bool CandidateGenerator::is_of_use(const Offer& offer, const ResourceUsage& usage) const {
  return offer.cost < 0 || std::ranges::any_of(
                               offer.changes,
                               [&](const auto& entry) {
                                 const auto [row, change] = entry;
                                 const double with_another = usage.sums[row] - change;
                                 return with_another > usage.upper[row] || with_another < usage.lower[row] ||
                                        change * usage.needs[row] < 0 ||
                                        scenario_->totals[row / model_->stages()].has_cost;
                               });
}

std::vector<Offer> CandidateGenerator::make_offers(const model::Situation& situation,
                                                   const ResourceUsage& usage) {
  std::vector<model::Plan> plans;
  add_best_responses(situation, usage, plans);
  const ExactModel exact(*model_, situation, &scales_);
  PlanEvaluator evaluator(exact, objective());
  const Rating present = evaluator.rate(plan_);
  std::vector<Rating> ratings(plans.size());
  std::ranges::transform(plans, ratings.begin(),
                         [&](const model::Plan& plan) { return evaluator.rate(plan); });
  std::vector<model::Plan> variations = variations_of(exact, plan_, variations_offered, random_);
  std::ranges::copy(evaluator.simulate(variations), std::back_inserter(ratings));
  std::ranges::move(variations, std::back_inserter(plans));

  offered_.clear();
  std::vector<Offer> offers;
  for (std::size_t index = 0; index < plans.size(); ++index) {
    if (ratings[index].violation > present.violation || !plans[index].is_finite()) {
      continue;
    }
    const std::span<const double> sums = exact.sums(plans[index], model_->stages());
    const double cost = ratings[index].cost - present.cost;
    Offer offer{.agent = id_,
                .number = offered_.size(),
                .cost = std::abs(cost) > negligible_gain * std::abs(present.cost) ? cost : 0};
    for (std::size_t place = 0; place < sums_.size(); ++place) {
      if (sums[place] != sums_[place] &&
          (usage.upper[row_of(place)] < model::no_limit || usage.lower[row_of(place)] > -model::no_limit ||
           scenario_->totals[row_of(place) / model_->stages()].has_cost)) {
        offer.changes.emplace_back(row_of(place), sums[place] - sums_[place]);
      }
    }
    if (std::isfinite(std::reduce(sums.begin(), sums.end(), cost)) && is_of_use(offer, usage)) {
      offers.push_back(std::move(offer));
      offered_.emplace_back(std::move(plans[index]), std::vector(sums.begin(), sums.end()));
    }
  }
  return offers;
}

/// Offers that add up only roughly leave the root's ResourceUsage a little off, which the joint solve puts
/// right.
void CandidateGenerator::accept(const model::Situation& situation, std::span<const Offer> accepted) {
  Allowance allowance{.upper = sums_, .lower = sums_, .prices = std::vector<double>(sums_.size())};
  const std::vector<double> before = sums_;
  int count = 0;
  for (const Offer& offer : accepted) {
    if (offer.agent == id_ && offer.number < offered_.size()) {
      ++count;
      std::tie(plan_, sums_) = offered_[offer.number];
      for (std::size_t place = 0; place < sums_.size(); ++place) {
        allowance.lower[place] = allowance.upper[place] += sums_[place] - before[place];
      }
    }
  }
  if (count <= 1) {
    return;
  }
  // No plan was offered for several offers together, so it looks for one with the sum of their changes.
  for (std::size_t place = 0; place < sums_.size(); ++place) {
    const model::Total& total = scenario_->totals[row_of(place) / model_->stages()];
    const bool binds = model::binds_at(*scenario_, total, place % model_->stages());
    allowance.upper[place] =
        binds && (total.has_max || !total.has_min) ? allowance.upper[place] : model::no_limit;
    allowance.lower[place] = binds && total.has_min ? allowance.lower[place] : -model::no_limit;
  }
  plan_ = best_response(situation, allowance);
  sums_ = sums_of(situation, plan_);
}

}  // namespace dempc::solver::discrete
