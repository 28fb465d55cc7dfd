#include "solver/discrete/offer.hpp"

#include <algorithm>
#include <cstdint>
#include <map>

namespace dempc::solver::discrete {
namespace {

// No record says what this was tuned on.

/// When offers are trimmed, each kind keeps this many for each one that an agent keeps.
constexpr std::size_t kinds_per_agent = 4;

/// The first row that it lowers, and the first that it raises.
std::pair<std::size_t, std::size_t> kind_of(const Offer& offer) {
  std::pair kind(SIZE_MAX, SIZE_MAX);
  for (const auto& [row, change] : offer.changes) {
    std::size_t& first = change < 0 ? kind.first : kind.second;
    first = std::min(first, row);
  }
  return kind;
}

}  // namespace

void write_offers(std::span<const Offer> offers, std::vector<double>& numbers) {
  for (const Offer& offer : offers) {
    numbers.insert(numbers.end(), {static_cast<double>(offer.agent), static_cast<double>(offer.number),
                                   offer.cost, static_cast<double>(offer.changes.size())});
    for (const auto& [row, change] : offer.changes) {
      numbers.insert(numbers.end(), {static_cast<double>(row), change});
    }
  }
}

std::optional<std::vector<Offer>> read_offers(const model::Scenario& scenario,
                                              std::span<const double> numbers) {
  bool fits = true;
  const auto next = [&] {
    fits = fits && !numbers.empty();
    return fits ? std::exchange(numbers, numbers.subspan(1)).front() : 0;
  };
  const auto next_below = [&](std::size_t limit) {
    const double number = next();
    fits = fits && number >= 0 && number < static_cast<double>(limit);
    return fits ? static_cast<std::size_t>(number) : 0;
  };
  const std::size_t rows = scenario.totals.size() * (scenario.horizon + 1);
  std::vector<Offer> offers;
  while (fits && !numbers.empty()) {
    Offer& offer = offers.emplace_back(
        Offer{.agent = next_below(scenario.agents.size()), .number = next_below(UINT32_MAX), .cost = next()});
    offer.changes.resize(next_below(rows + 1));
    for (auto& [row, change] : offer.changes) {
      row = next_below(rows);
      change = next();
    }
  }
  return fits ? std::optional(std::move(offers)) : std::nullopt;
}

void trim_offers(std::vector<Offer>& offers, std::size_t most) {
  if (offers.size() <= most) {
    return;
  }
  std::ranges::stable_sort(offers, {}, &Offer::cost);
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> of_kind;
  std::map<model::AgentId, std::size_t> of_agent;
  std::vector<std::pair<std::size_t, std::size_t>> ranks(offers.size());
  for (std::size_t index = 0; index < offers.size(); ++index) {
    const Offer& offer = offers[index];
    const std::size_t within_kind = of_kind[kind_of(offer)]++;
    const std::size_t within_agent = offer.cost < 0 ? kinds_per_agent * of_agent[offer.agent]++ : SIZE_MAX;
    ranks[index] = {std::min(within_kind, within_agent), index};
  }
  std::ranges::sort(ranks);
  std::vector<Offer> kept(most);
  for (std::size_t index = 0; index < most; ++index) {
    kept[index] = std::move(offers[ranks[index].second]);
  }
  offers = std::move(kept);
}

}  // namespace dempc::solver::discrete
