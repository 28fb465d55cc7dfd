#include "solver/discrete/market.hpp"

#include <algorithm>
#include <cmath>

#include "model/elimination_tree.hpp"
#include "model/totals.hpp"
#include "solver/planner.hpp"

namespace dempc::solver::discrete {
namespace {

// No record says what these were tuned on. They bound the work of a round of trading; docs/performance.md
// compares its result with a mixed-integer solver.
constexpr std::size_t longest_chain = 64;         ///< offers
constexpr std::ptrdiff_t most_whole_links = 8;    ///< those of them from agents with `values`
constexpr std::size_t offers_weighed = 100;       ///< for the next link: the cheapest that move the row back
constexpr std::ptrdiff_t partners_of_a_link = 3;  ///< those of them that are tried
constexpr int tries_of_a_chain = 24;              ///< links that lead nowhere

/// Whether both change some row by a good part of the most that they change any.
bool overlap(const Offer& one, const Offer& other) {
  const auto largest = [](const Offer& offer) {
    double most = 0;
    std::ranges::for_each(offer.changes,
                          [&](const auto& change) { most = std::max(most, std::abs(change.second)); });
    return most;
  };
  const std::pair least(largest(one) / 2, largest(other) / 2);
  return one.changes.empty() || other.changes.empty() ||
         std::ranges::any_of(one.changes, [&](const auto& change) {
           const auto found =
               std::ranges::find(other.changes, change.first, &std::pair<std::size_t, double>::first);
           return found != other.changes.end() && std::abs(change.second) > least.first &&
                  std::abs(found->second) > least.second;
         });
}

class Clearing {
 public:
  Clearing(const model::Scenario& scenario, const model::Topology& topology, double start_time,
           std::span<const Offer> offers, ResourceUsage& usage, std::set<model::AgentId>& moved)
      : scenario_(&scenario),
        topology_(&topology),
        start_time_(start_time),
        offers_(offers),
        usage_(&usage),
        moved_(&moved),
        movers_(2 * usage.rows()),
        trial_(usage.sums),
        busy_(scenario.agents.size()) {
    for (const Offer& offer : offers) {
      for (const auto& [row, change] : offer.changes) {
        movers_[(2 * row) + (change < 0 ? 1 : 0)].push_back(&offer);
      }
    }
  }

  std::vector<Offer> run() {
    std::ranges::fill(usage_->needs, 0.0);
    for (const Offer& offer : offers_) {
      if (const bool is_relief = relieves(offer); is_free(offer) && (offer.cost < 0 || is_relief)) {
        tries_ = tries_of_a_chain;
        is_relief_ = is_relief;
        if (!extend(offer, 0)) {
          note_needs(offer);
        }
      }
    }
    for (std::size_t row = 0; row < usage_->rows(); ++row) {
      if (const double beyond = past_limit(row, usage_->sums[row]); beyond != 0) {
        usage_->needs[row] = beyond;
      }
    }
    return std::move(accepted_);
  }

 private:
  /// How the chain changes the totals, and the row that it harms most.
  struct Effect {
    double overrun = 0;
    double cost = 0;
    std::pair<double, double> worst = {0, 0};
    std::size_t worst_row = 0;
  };

  [[nodiscard]] const model::Total& total_of(std::size_t row) const {
    return scenario_->totals[row / (scenario_->horizon + 1)];
  }

  /// Negative below the lower one.
  [[nodiscard]] double past_limit(std::size_t row, double sum) const {
    const double beyond = sum - std::min(std::max(sum, usage_->lower[row]), usage_->upper[row]);
    return std::abs(beyond) > feasibility_tolerance / 2 ? beyond : 0;
  }

  [[nodiscard]] std::pair<double, double> harm_of(std::size_t row, double sum) const {
    return {total_of(row).is_hard() ? std::abs(past_limit(row, sum)) : 0,
            total_of(row).has_cost ? cost_of_row(*scenario_, start_time_, row, sum) : 0};
  }

  [[nodiscard]] bool relieves(const Offer& offer) const {
    return std::ranges::any_of(offer.changes, [this](const auto& change) {
      const double sum = usage_->sums[change.first];
      return harm_of(change.first, sum + change.second) < harm_of(change.first, sum);
    });
  }

  /// A neighbour in the dynamics alone is a disturbance either way, so it holds nobody back.
  [[nodiscard]] bool is_free(const Offer& offer) const {
    const model::AgentSpec& agent = scenario_->agents[offer.agent];
    const model::AgentLinks* links = topology_->find(offer.agent);
    const auto is_in_the_way = [&](model::AgentId peer) {
      const bool drives = std::ranges::binary_search(links->drivers, peer) ||
                          std::ranges::binary_search((*topology_)[peer].drivers, offer.agent);
      return (!busy_[peer].empty() || moved_->contains(peer)) &&
             (!drives || topology_->tree->nodes[peer].tree_has_pairs);
    };
    const auto excludes = [&](const Offer* other) { return !agent.values.empty() || overlap(*other, offer); };
    return links != nullptr && std::ranges::none_of(busy_[offer.agent], excludes) &&
           std::ranges::none_of(links->interacts, is_in_the_way);
  }

  Effect effect() {
    rows_.clear();
    for (const Offer* offer : chain_) {
      for (const auto& change : offer->changes) {
        rows_.push_back(change.first);
      }
    }
    std::ranges::sort(rows_);
    rows_.erase(std::ranges::unique(rows_).begin(), rows_.end());
    Effect found;
    for (const std::size_t row : rows_) {
      const auto before = harm_of(row, usage_->sums[row]);
      const auto after = harm_of(row, trial_[row]);
      const std::pair rise(after.first - before.first, after.second - before.second);
      found.overrun += rise.first;
      found.cost += rise.second;
      if (rise > found.worst) {
        found.worst = rise;
        found.worst_row = row;
      }
    }
    return found;
  }

  /// Agents without `values` may each add a little, so many of their offers count as one.
  [[nodiscard]] bool has_room() const {
    const auto is_whole = [this](const Offer* offer) {
      return !scenario_->agents[offer->agent].values.empty();
    };
    return chain_.size() < longest_chain && std::ranges::count_if(chain_, is_whole) < most_whole_links;
  }

  void accept() {
    usage_->sums = trial_;
    for (const Offer* offer : chain_) {
      accepted_.push_back({.agent = offer->agent, .number = offer->number});
      moved_->insert(offer->agent);
    }
    chain_.clear();
  }

  /// Adds a link to the chain, whose offers cost `cost` so far. True if the chain has been accepted.
  bool extend(const Offer& offer, double cost) {
    chain_.push_back(&offer);
    busy_[offer.agent].push_back(&offer);
    for (const auto& [row, change] : offer.changes) {
      trial_[row] += change;
    }
    cost += offer.cost;
    const Effect found = effect();
    constexpr double round_off = 1e-9;
    const bool lowers_overrun = found.overrun < -feasibility_tolerance;
    const bool lowers_cost = cost + found.cost < -round_off * (std::abs(offer.cost) + std::abs(found.cost));
    if (lowers_overrun || (found.overrun <= round_off && lowers_cost)) {
      accept();
      return true;
    }
    if (found.worst > std::pair(0.0, 0.0) && has_room() && mend(found.worst_row, cost)) {
      return true;
    }
    for (const auto& [row, change] : offer.changes) {
      trial_[row] = chain_.size() == 1 ? usage_->sums[row] : trial_[row] - change;
    }
    --tries_;
    busy_[offer.agent].pop_back();
    chain_.pop_back();
    return false;
  }

  /// Of the cheapest offers that move a row back, tries those that fit best. Any chain that gains can be
  /// ordered so that each beginning of it gains too, so the others are left early.
  bool mend(std::size_t row, double cost) {
    std::vector<std::pair<double, const Offer*>> partners;
    for (const Offer* offer : movers_[(2 * row) + (trial_[row] > usage_->sums[row] ? 1 : 0)]) {
      const bool cannot_gain = !is_relief_ && cost + offer->cost >= 0;
      if (partners.size() == offers_weighed || tries_ <= 0 || cannot_gain) {
        break;
      }
      if (is_free(*offer)) {
        partners.emplace_back(misfit(*offer), offer);
      }
    }
    const auto tried = partners.begin() + std::min(std::ssize(partners), partners_of_a_link);
    std::partial_sort(partners.begin(), tried, partners.end());
    return std::any_of(partners.begin(), tried,
                       [&](const auto& partner) { return tries_ > 0 && extend(*partner.second, cost); });
  }

  /// How much further past their limits the offer would take the chain's sums.
  [[nodiscard]] double misfit(const Offer& offer) const {
    double rise = 0;
    for (const auto& [row, change] : offer.changes) {
      rise += std::abs(past_limit(row, trial_[row] + change)) - std::abs(past_limit(row, trial_[row]));
    }
    return rise;
  }

  /// The best offer that fails for a row says what is needed there.
  void note_needs(const Offer& failed) {
    for (const auto& [row, change] : failed.changes) {
      double& need = usage_->needs[row];
      need = need != 0 ? need : past_limit(row, usage_->sums[row] + change);
    }
  }

  const model::Scenario* scenario_;
  const model::Topology* topology_;
  double start_time_;
  std::span<const Offer> offers_;  ///< by ascending cost
  ResourceUsage* usage_;
  std::set<model::AgentId>* moved_;
  std::vector<std::vector<const Offer*>>
      movers_;                 ///< for each row: those that raise it, then those that lower it
  std::vector<double> trial_;  ///< the sums with the chain
  std::vector<std::vector<const Offer*>> busy_;  ///< by agent: those in the chain, or accepted
  std::vector<const Offer*> chain_;
  std::vector<std::size_t> rows_;
  std::vector<Offer> accepted_;
  int tries_ = 0;
  bool is_relief_ = false;  ///< the chain's first offer helps a total, and so may cost its agent something
};

}  // namespace

double cost_of_row(const model::Scenario& scenario, double start_time, std::size_t row, double sum) {
  const model::Total& total = scenario.totals[row / (scenario.horizon + 1)];
  const std::size_t stage = row % (scenario.horizon + 1);
  if (!model::binds_at(scenario, total, stage)) {
    return 0;
  }
  const double time = model::time_of_stage(scenario, start_time, stage);
  return model::evaluate_total(scenario, total, time, sum).cost / stage_divisor(scenario, stage);
}

std::vector<Offer> clear_market(const model::Scenario& scenario, const model::Topology& topology,
                                double start_time, std::vector<Offer> offers, ResourceUsage& usage,
                                std::set<model::AgentId>& moved) {
  std::ranges::stable_sort(offers, {}, &Offer::cost);
  return Clearing(scenario, topology, start_time, offers, usage, moved).run();
}

}  // namespace dempc::solver::discrete
