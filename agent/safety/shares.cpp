#include "agent/safety/shares.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/fleet/equations.hpp"
#include "model/totals.hpp"

namespace dempc::agent {
namespace {

/// The weighted sum of a total's limits in several revisions, in which a missing limit counts as 0. A side on
/// which the revision `binding` has no limit has none here either.
model::TotalAt weighted_limits(const model::History& history, const std::map<std::size_t, double>& weights,
                               std::size_t binding, std::size_t total, double time) {
  const auto limits_in = [&](std::size_t revision) {
    const model::Scenario& scenario = history.scenario(revision);
    return total < scenario.totals.size() ? model::evaluate_total(scenario, scenario.totals[total], time)
                                          : model::TotalAt();
  };
  const model::TotalAt own = limits_in(binding);
  model::TotalAt sum;
  for (const auto& [revision, weight] : weights) {
    const model::TotalAt limits = revision == binding ? own : limits_in(revision);
    sum.max += limits.max < model::no_limit ? weight * limits.max : 0;
    sum.min += limits.min > -model::no_limit ? weight * limits.min : 0;
  }
  return {.min = own.min > -model::no_limit ? sum.min : own.min,
          .max = own.max < model::no_limit ? sum.max : own.max};
}

/// Narrows one stage of a share.
void intersect(model::Plan& shares, std::size_t index, std::size_t stage, double upper, double lower) {
  shares(2 * index, stage) = std::min(shares(2 * index, stage), upper);
  shares((2 * index) + 1, stage) = std::max(shares((2 * index) + 1, stage), lower);
}

}  // namespace

Shares::Shares(const model::History& history, const model::Scenario& scenario, model::AgentId id,
               const model::Topology* topology)
    : history_(&history), scenario_(&scenario), id_(id) {
  Allotment first{
      .revision = scenario.number, .weights = {}, .offsets = {2 * totals().size(), scenario.horizon}};
  for (const std::size_t total : totals()) {
    first.weights.push_back(topology != nullptr ? equal_weights(topology->members[total]) : Weights());
  }
  allotments_.push_back(std::move(first));
}

Shares::Weights Shares::equal_weights(std::size_t members) const {
  return {{scenario_->number, members > 0 ? 1 / static_cast<double>(members) : 0}};
}

/// The ends of the shares, less those of an equal split if there is one. A side without a limit is 0 then.
model::Plan Shares::above(const model::Topology* equal_split, std::span<const double> times) const {
  model::Plan result(2 * totals().size(), scenario_->horizon);
  for (std::size_t index = 0; index < totals().size(); ++index) {
    const std::size_t total = totals()[index];
    std::fill_n(&result(2 * index, 0), times.size(), model::no_limit);
    std::fill_n(&result((2 * index) + 1, 0), times.size(), -model::no_limit);
    for (const Allotment& allotment : allotments_) {
      const bool is_hard = history_->scenario(allotment.revision).totals[total].is_hard();
      Weights weights = allotment.weights[index];
      if (equal_split != nullptr) {
        weights[scenario_->number] -= equal_weights(equal_split->shareholders(total)).begin()->second;
      }
      for (std::size_t stage = 0; stage < times.size() && is_hard; ++stage) {
        const model::TotalAt base =
            weighted_limits(*history_, weights, allotment.revision, total, times[stage]);
        intersect(result, index, stage, base.max + allotment.offsets(2 * index, stage),
                  base.min + allotment.offsets((2 * index) + 1, stage));
      }
    }
  }
  if (equal_split != nullptr) {
    std::ranges::replace_if(
        result.values(), [](double end) { return std::abs(end) >= model::no_limit; }, 0.0);
  }
  return result;
}

std::span<const double> Shares::ends(std::span<const double> times) const {
  const auto is_hard = [this](std::size_t total) { return scenario_->totals[total].is_hard(); };
  if (std::ranges::none_of(totals(), is_hard)) {
    return {};
  }
  ends_ = above(nullptr, times);
  return ends_.values();
}

model::Plan Shares::offsets(const model::Topology& topology, std::span<const double> times) const {
  return above(&topology, times);
}

Shares Shares::with_offsets(const model::Plan& next, const std::vector<bool>& is_complete,
                            const model::Topology& topology, std::span<const double> times) const {
  const model::Plan present = offsets(topology, times);
  Shares result = *this;
  result.allotments_.clear();
  for (Allotment allotment : allotments_) {
    for (std::size_t row = 0; row < next.variables(); ++row) {
      for (std::size_t stage = 0; stage < times.size(); ++stage) {
        double& offset = allotment.offsets(row, stage);
        offset = next(row, stage) + (is_complete[row / 2] ? 0 : offset - present(row, stage));
      }
      if (is_complete[row / 2]) {
        allotment.weights[row / 2] = equal_weights(topology.members[totals()[row / 2]]);
      }
    }
    if (std::ranges::count(is_complete, false) == 0) {
      allotment.revision = scenario_->number;
    }
    result.add(std::move(allotment));
  }
  return result;
}

Shares Shares::revised(const model::Topology& update) const {
  Shares result = *this;
  result.follow(history_->scenario(update.revision));
  for (Allotment& allotment : result.allotments_) {
    for (std::size_t index = 0; index < allotment.weights.size(); ++index) {
      const double part = 1 / static_cast<double>(update.members[result.totals()[index]]);
      allotment.weights[index][scenario_->number] -= part;
      allotment.weights[index][update.revision] += part;
    }
  }
  return result;
}

/// Beyond the horizon, where a limit that depends on time may come near 0 and leave only the offsets.
bool Shares::may_come_to_exclude_zero(std::size_t index) const {
  const model::Total& total = scenario_->totals[totals()[index]];
  const model::TotalEquations& equations = scenario_->equations->totals[totals()[index]];
  const auto varies = [&](model::NodeId limit) { return !equations.graph.constant_value(limit); };
  return total.is_hard() && std::ranges::any_of(allotments_, [&](const Allotment& allotment) {
           return (varies(equations.max) && allotment.offsets(2 * index, scenario_->horizon) < 0) ||
                  (varies(equations.min) && allotment.offsets((2 * index) + 1, scenario_->horizon) > 0);
         });
}

std::size_t Shares::unbacked_stages(std::uint64_t step, std::span<const double> times) const {
  const std::uint64_t leaves = scenario_->agents[id_].leaves;
  if (leaves >= (scenario_->steps > 0 ? scenario_->steps : model::never)) {
    return 0;
  }
  return unbacked_from(leaves - step, times);
}

std::size_t Shares::unbacked_from(std::size_t first_stage, std::span<const double> times) const {
  const std::size_t horizon = scenario_->horizon;
  const model::Plan ends = above(nullptr, times);
  for (std::size_t stage = std::min(first_stage, horizon); stage <= horizon; ++stage) {
    for (std::size_t index = 0; index < totals().size(); ++index) {
      const bool excludes_zero = ends(2 * index, stage) < 0 || ends((2 * index) + 1, stage) > 0;
      if (excludes_zero || (stage == horizon && may_come_to_exclude_zero(index))) {
        return horizon + 1 - stage;
      }
    }
  }
  return 0;
}

void Shares::narrow(const Shares& other, std::size_t first_stage) {
  for (const Allotment& allotment : other.allotments_) {
    Allotment own = laid_out(allotment, other.totals());
    // An update that takes the agent out of a total leaves its present share of that as it is.
    for (std::size_t index = 0; index < totals().size(); ++index) {
      if (std::ranges::count(other.totals(), totals()[index]) == 0) {
        own.weights[index] = allotments_.front().weights[index];
        std::copy_n(&allotments_.front().offsets(2 * index, 0), 2 * (scenario_->horizon + 1),
                    &own.offsets(2 * index, 0));
      }
    }
    for (std::size_t index = 0; index < totals().size(); ++index) {
      std::fill_n(&own.offsets(2 * index, 0), first_stage, model::no_limit);
      std::fill_n(&own.offsets((2 * index) + 1, 0), first_stage, -model::no_limit);
    }
    add(std::move(own));
  }
}

/// Allotments that differ only in their offsets become one.
void Shares::add(Allotment allotment) {
  const auto alike = std::ranges::find_if(allotments_, [&](const Allotment& other) {
    return other.revision == allotment.revision && other.weights == allotment.weights;
  });
  if (alike == allotments_.end()) {
    allotments_.push_back(std::move(allotment));
    return;
  }
  for (std::size_t index = 0; index < totals().size(); ++index) {
    for (std::size_t stage = 0; stage <= scenario_->horizon; ++stage) {
      intersect(alike->offsets, index, stage, allotment.offsets(2 * index, stage),
                allotment.offsets((2 * index) + 1, stage));
    }
  }
}

/// An allotment of the totals `from`, for the agent's present ones. Of a new total it has nothing.
Shares::Allotment Shares::laid_out(const Allotment& allotment, std::span<const std::size_t> from) const {
  Allotment result{.revision = allotment.revision,
                   .weights = std::vector<Weights>(totals().size()),
                   .offsets = {2 * totals().size(), scenario_->horizon}};
  for (std::size_t index = 0; index < totals().size(); ++index) {
    if (const auto found = std::ranges::find(from, totals()[index]); found != from.end()) {
      const auto old = static_cast<std::size_t>(found - from.begin());
      result.weights[index] = allotment.weights[old];
      std::copy_n(&allotment.offsets(2 * old, 0), 2 * (scenario_->horizon + 1),
                  &result.offsets(2 * index, 0));
    }
  }
  return result;
}

void Shares::follow(const model::Scenario& scenario) {
  const model::Scenario* before = std::exchange(scenario_, &scenario);
  if (before == scenario_) {
    return;
  }
  for (Allotment& allotment : std::exchange(allotments_, {})) {
    allotment.revision = scenario.number;
    add(laid_out(allotment, before->agents[id_].totals));
  }
}

void Shares::shift() {
  for (Allotment& allotment : allotments_) {
    allotment.offsets.shift();
  }
}

void Shares::write(pb::Checkpoint& checkpoint) const {
  for (const Allotment& allotment : totals().empty() ? std::span<const Allotment>() : allotments_) {
    pb::Allotment& stored = *checkpoint.add_allotments();
    stored.set_edition(static_cast<std::uint32_t>(allotment.revision));
    stored.mutable_offsets()->Assign(allotment.offsets.values().begin(), allotment.offsets.values().end());
    for (std::size_t index = 0; index < allotment.weights.size(); ++index) {
      for (const auto& [revision, weight] : allotment.weights[index]) {
        pb::Allotment::Weight& term = *stored.add_weights();
        term.set_total(static_cast<std::uint32_t>(index));
        term.set_edition(static_cast<std::uint32_t>(revision));
        term.set_value(weight);
      }
    }
  }
}

void Shares::read(const pb::Checkpoint& checkpoint) {
  const Allotment empty = laid_out(allotments_.front(), {});
  std::vector<Allotment> allotments;
  for (const pb::Allotment& stored : checkpoint.allotments()) {
    Allotment& allotment = allotments.emplace_back(empty);
    if (std::cmp_not_equal(stored.offsets_size(), empty.offsets.values().size()) ||
        stored.edition() < scenario_->number || stored.edition() >= history_->revisions().size()) {
      return;
    }
    allotment.revision = stored.edition();
    std::ranges::copy(stored.offsets(), allotment.offsets.values().begin());
    for (const pb::Allotment::Weight& term : stored.weights()) {
      if (term.total() >= totals().size() || term.edition() >= history_->revisions().size()) {
        return;
      }
      allotment.weights[term.total()][term.edition()] = term.value();
    }
  }
  // Release 0.1 stored the offsets from one equal split, and among how many that was.
  if (allotments.empty() && std::cmp_equal(checkpoint.shares_size(), empty.offsets.values().size())) {
    Allotment& allotment = allotments.emplace_back(allotments_.front());
    std::ranges::copy(checkpoint.shares(), allotment.offsets.values().begin());
    for (int index = 0; index < checkpoint.members_size() && std::cmp_less(index, totals().size()); ++index) {
      allotment.weights[static_cast<std::size_t>(index)] = equal_weights(checkpoint.members(index));
    }
  }
  if (!allotments.empty()) {
    allotments_ = std::move(allotments);
  }
}

}  // namespace dempc::agent
