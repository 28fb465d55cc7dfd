#include "agent/methods/joint/trading.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iterator>
#include <utility>

#include "model/totals.hpp"

namespace dempc::agent {
namespace {

using solver::discrete::ResourceUsage;

constexpr std::array usage_parts{&ResourceUsage::sums, &ResourceUsage::upper, &ResourceUsage::lower,
                                 &ResourceUsage::needs};

/// That a subtree passes on.
std::size_t most_offers(double members) {
  // A budget for the root's work and the size of a message, chosen for fleets like examples/heat_pumps.yaml.
  constexpr double for_any_subtree = 900;
  constexpr double for_each_member = 24;
  constexpr double most = 20'000;
  return static_cast<std::size_t>(std::clamp(for_any_subtree + (for_each_member * members), 0.0, most));
}

}  // namespace

Task Trading::trade(const solver::Scales& scales, const model::Plan& offsets) {
  co_await set_up(scales, offsets);
  for (std::uint32_t sweep = 1; true; ++sweep) {
    last_ = last_ || sweep + 1 == most_sweeps;
    pass_on();
    if (last_) {
      co_return;
    }
    agent_.problem.check_time();
    offers_ = candidates_->make_offers(agent_.view.situation(), usage_);
    co_await hear_offers();
  }
}

/// An agent that has had to change its plan says so by an empty offer.
Task Trading::set_up(const solver::Scales& scales, const model::Plan& offsets) {
  const model::Scenario& scenario = agent_.view.scenario();
  const model::AgentId id = agent_.view.self().id;
  if (std::exchange(model_, agent_.view.local_model()) != model_) {
    candidates_ = std::make_unique<solver::discrete::CandidateGenerator>(scenario, id, model_);
  }
  // Of two that clash, the one of the higher colour gives way.
  const model::Situation& situation = agent_.view.situation_among(
      [&](std::size_t party) { return agent_.view.links_of(party).colour < agent_.view.links().colour; });
  const bool changed = candidates_->open(situation, agent_.view.self().committed, scales,
                                         agent_.problem.random(Purpose::starts));
  offers_.assign(changed ? 1 : 0, {.agent = id});
  accepted_.clear();
  last_ = false;
  add_own_roll(offsets);
  sweeps_.begin(0);
  co_await sweeps_.hear_children();
  sweeps_.keep_children([this](std::size_t child) { return add_roll_of(child); });
  if (sweeps_.has_parent()) {
    co_await ask_parent(setup_sums_);
  }
  leads_ = !take_command();
  if (leads_) {
    sum_usage();
  }
}

void Trading::add_own_roll(const model::Plan& offsets) {
  const std::size_t stages = agent_.view.times().size();
  members_ = 1;
  setup_sums_.assign(parts * agent_.view.scenario().totals.size() * stages, 0);
  for (std::size_t place = 0; place < candidates_->sums().size(); ++place) {
    const std::size_t row = candidates_->row_of(place);
    setup_sum(Part::sums, row) = candidates_->sums()[place];
    setup_sum(Part::upper_offsets, row) = offsets(2 * (place / stages), place % stages);
    setup_sum(Part::lower_offsets, row) = offsets((2 * (place / stages)) + 1, place % stages);
    setup_sum(Part::members, row) = 1;
  }
}

bool Trading::add_roll_of(std::size_t child) {
  const auto answer = sweeps_.answer_of(child);
  if (!answer || answer->values.size() != setup_sums_.size() || !add_offers_of(child)) {
    return false;
  }
  std::ranges::transform(answer->values, setup_sums_, setup_sums_.begin(), std::plus<>());
  members_ += answer->report.members;
  return true;
}

bool Trading::add_offers_of(std::size_t child) {
  const auto answer = sweeps_.answer_of(child);
  auto offers = answer ? solver::discrete::read_offers(agent_.view.scenario(), answer->matrix) : std::nullopt;
  if (!offers) {
    return false;
  }
  for (Offer& offer : *offers) {
    child_of_[offer.agent] = child;
    offers_.push_back(std::move(offer));
  }
  return true;
}

/// A group that lacks some members of a total has the shares of those that it has.
void Trading::sum_usage() {
  const model::Scenario& scenario = agent_.view.scenario();
  const std::span<const double> times = agent_.view.times();
  for (const auto part : usage_parts) {
    (usage_.*part).assign(rows(), 0);
  }
  for (std::size_t row = 0; row < rows(); ++row) {
    const std::size_t total = row / times.size();
    const std::size_t stage = row % times.size();
    const std::size_t shareholders = std::max<std::size_t>(agent_.view.topology()->shareholders(total), 1);
    const model::TotalLimits limits = model::group_limits(
        scenario, scenario.totals[total], stage, times[stage],
        setup_sum(Part::members, row) / static_cast<double>(shareholders),
        {.upper = setup_sum(Part::upper_offsets, row), .lower = setup_sum(Part::lower_offsets, row)});
    usage_.sums[row] = setup_sum(Part::sums, row);
    usage_.upper[row] = std::fmin(limits.upper, model::no_limit);
    usage_.lower[row] = std::fmax(limits.lower, -model::no_limit);
  }
  moved_.clear();
  std::ranges::transform(offers_, std::inserter(moved_, moved_.end()), &Offer::agent);
  asked_.assign(rows(), false);
}

Task Trading::hear_offers() {
  accepted_.clear();
  co_await sweeps_.hear_children();
  sweeps_.keep_children([this](std::size_t child) { return add_offers_of(child); });
  solver::discrete::trim_offers(offers_, most_offers(members_));
  if (leads_) {
    clear();
  } else {
    co_await ask_parent({});
    last_ = !take_command() || last_;
  }
}

void Trading::clear() {
  accepted_ = solver::discrete::clear_market(agent_.view.scenario(), *agent_.view.topology(),
                                             agent_.view.situation().times.front(), std::move(offers_),
                                             usage_, moved_);
  last_ = accepted_.empty();
  for (std::size_t row = 0; row < usage_.rows(); ++row) {
    if (usage_.needs[row] != 0 && !asked_[row]) {
      asked_[row] = true;
      last_ = false;
    }
  }
}

Exchange::Wait Trading::ask_parent(std::span<const double> values) {
  numbers_.clear();
  solver::discrete::write_offers(offers_, numbers_);
  return sweeps_.ask_parent({.report = {.members = members_}, .values = values, .matrix = numbers_});
}

/// An order holds the usage, and then the accepted offers of the subtree.
bool Trading::take_command() {
  const std::optional<Sweeps::Command> command = sweeps_.command();
  if (!command || command->order.kind != solver::joint::Order::Kind::trade ||
      command->values.size() < setup_sums_.size()) {
    return false;
  }
  auto accepted =
      solver::discrete::read_offers(agent_.view.scenario(), command->values.subspan(setup_sums_.size()));
  if (!accepted) {
    return false;
  }
  accepted_ = std::move(*accepted);
  last_ = command->last_trade;
  auto value = command->values.begin();
  for (const auto part : usage_parts) {
    (usage_.*part).assign(value, value + static_cast<std::ptrdiff_t>(rows()));
    value += static_cast<std::ptrdiff_t>(rows());
  }
  return true;
}

void Trading::pass_on() {
  for (const std::size_t child : sweeps_.children()) {
    numbers_.clear();
    for (const auto part : usage_parts) {
      std::ranges::copy(usage_.*part, std::back_inserter(numbers_));
    }
    for (const Offer& offer : accepted_) {
      if (const auto found = child_of_.find(offer.agent);
          found != child_of_.end() && found->second == child) {
        solver::discrete::write_offers({&offer, 1}, numbers_);
      }
    }
    sweeps_.tell(
        child,
        {.order = {.kind = solver::joint::Order::Kind::trade}, .values = numbers_, .last_trade = last_});
  }
  sweeps_.next();
  candidates_->accept(agent_.view.situation(), accepted_);
}

}  // namespace dempc::agent
