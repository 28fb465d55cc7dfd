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
  return static_cast<std::size_t>(std::clamp(900 + (24 * members), 0.0, 20'000.0));
}

}  // namespace

Task Trading::trade(const solver::Scales& scales) {
  co_await call_roll(scales);
  for (std::uint32_t sweep = 1; true; ++sweep) {
    last_ = last_ || sweep + 1 == most_sweeps;
    pass_on();
    if (last_) {
      co_return;
    }
    agent_.check_time();
    offers_ = candidates_->make_offers(agent_.view().situation(), usage_);
    co_await hear_offers();
  }
}

/// An agent that has had to change its plan says so by an empty offer.
Task Trading::call_roll(const solver::Scales& scales) {
  const model::Scenario& scenario = agent_.scenario();
  const model::AgentId id = agent_.self().id;
  if (std::exchange(model_, agent_.view().local_model()) != model_) {
    candidates_ = std::make_unique<solver::discrete::CandidateGenerator>(scenario, id, model_);
  }
  // Of two that clash, the one of the higher colour gives way.
  const model::Situation& situation = agent_.view().situation_among(
      [&](std::size_t party) { return agent_.view().links_of(party).colour < agent_.view().links().colour; });
  const bool changed =
      candidates_->open(situation, agent_.self().committed, scales, agent_.random(Purpose::starts));
  offers_.assign(changed ? 1 : 0, {.agent = id});
  accepted_.clear();
  last_ = false;
  add_own_roll();
  sweeps_.begin(0);
  co_await sweeps_.hear_children();
  sweeps_.keep_children([this](std::size_t child) { return add_answer(child, true); });
  if (sweeps_.has_parent()) {
    co_await ask_parent(roll_);
  }
  leads_ = !take_command();
  if (leads_) {
    sum_usage();
  }
}

void Trading::add_own_roll() {
  const std::size_t stages = agent_.scenario().horizon + 1;
  const std::size_t rows = agent_.scenario().totals.size() * stages;
  const model::Plan& offsets = agent_.shares().offsets;
  members_ = 1;
  roll_.assign(4 * rows, 0);
  for (std::size_t place = 0; place < candidates_->sums().size(); ++place) {
    const std::size_t row = candidates_->row_of(place);
    roll_[row] = candidates_->sums()[place];
    roll_[rows + row] = offsets(2 * (place / stages), place % stages);
    roll_[(2 * rows) + row] = offsets((2 * (place / stages)) + 1, place % stages);
    roll_[(3 * rows) + row] = 1;
  }
}

bool Trading::add_answer(std::size_t child, bool is_roll) {
  const auto answer = sweeps_.answer_of(child);
  auto offers = answer ? solver::discrete::read_offers(agent_.scenario(), answer->table) : std::nullopt;
  if (!answer || !offers || answer->values.size() != (is_roll ? roll_.size() : 0)) {
    return false;
  }
  std::ranges::transform(answer->values, roll_, roll_.begin(), std::plus<>());
  members_ += is_roll ? answer->report.members : 0;
  for (Offer& offer : *offers) {
    child_of_[offer.agent] = child;
    offers_.push_back(std::move(offer));
  }
  return true;
}

/// A group that lacks some members of a total has the shares of those that it has.
void Trading::sum_usage() {
  const model::Scenario& scenario = agent_.scenario();
  const std::span<const double> times = agent_.view().situation().times;
  const std::size_t rows = roll_.size() / 4;
  for (const auto part : usage_parts) {
    (usage_.*part).assign(rows, 0);
  }
  for (std::size_t row = 0; row < rows; ++row) {
    const model::Total& total = scenario.totals[row / times.size()];
    const model::TotalAt limits = model::evaluate_total(scenario, total, times[row % times.size()]);
    const double part = roll_[(3 * rows) + row] / static_cast<double>(std::max<std::size_t>(
                                                      agent_.topology().members[row / times.size()], 1));
    const bool binds = model::binds_at(scenario, total, row % times.size());
    const auto side = [&](bool present, double limit, double offset, double none) {
      return binds && present && std::isfinite(limit) ? (part * limit) + (part < 1 ? offset : 0) : none;
    };
    usage_.sums[row] = roll_[row];
    usage_.upper[row] = side(total.has_max, limits.max, roll_[rows + row], model::no_limit);
    usage_.lower[row] = side(total.has_min, limits.min, roll_[(2 * rows) + row], -model::no_limit);
  }
  moved_.clear();
  std::ranges::transform(offers_, std::inserter(moved_, moved_.end()), &Offer::agent);
  asked_.assign(rows, false);
}

Task Trading::hear_offers() {
  accepted_.clear();
  co_await sweeps_.hear_children();
  sweeps_.keep_children([this](std::size_t child) { return add_answer(child, false); });
  solver::discrete::trim_offers(offers_, most_offers(members_));
  if (leads_) {
    clear();
  } else {
    co_await ask_parent({});
    last_ = !take_command() || last_;
  }
}

void Trading::clear() {
  accepted_ = solver::discrete::clear_market(agent_.scenario(), agent_.topology(),
                                             agent_.view().situation().times.front(), std::move(offers_),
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
  return sweeps_.ask_parent({.report = {.members = members_}, .values = values, .table = numbers_});
}

/// An order holds the stock, and then the accepted offers of the subtree.
bool Trading::take_command() {
  const std::optional<Sweeps::Command> command = sweeps_.command();
  if (!command || command->order.kind != solver::joint::Order::Kind::trade ||
      command->values.size() < roll_.size()) {
    return false;
  }
  auto accepted = solver::discrete::read_offers(agent_.scenario(), command->values.subspan(roll_.size()));
  if (!accepted) {
    return false;
  }
  accepted_ = std::move(*accepted);
  last_ = command->order.converged;
  auto value = command->values.begin();
  for (const auto part : usage_parts) {
    (usage_.*part).assign(value, value + std::ssize(roll_) / 4);
    value += std::ssize(roll_) / 4;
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
    sweeps_.tell(child, {.order = {.kind = solver::joint::Order::Kind::trade, .converged = last_},
                         .values = numbers_});
  }
  sweeps_.next();
  candidates_->accept(agent_.view().situation(), accepted_);
}

}  // namespace dempc::agent
