#include "agent/methods/coalition/tables.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace dempc::agent {
namespace {

constexpr double forbidden = std::numeric_limits<double>::infinity();

/// Evaluates a tape for every pair of two agents' offers, one stage at a time.
class OfferPairs {
 public:
  OfferPairs(const NeighbourhoodView& view, std::span<const double> own, std::size_t party,
             std::span<const double> theirs)
      : view_(view),
        party_(party),
        own_(own),
        theirs_(theirs),
        own_size_(view.self().committed.values().size()),
        their_size_(view.parties[party].committed.values().size()) {}

  [[nodiscard]] std::size_t own_count() const { return own_.size() / own_size_; }
  [[nodiscard]] std::size_t their_count() const { return theirs_.size() / their_size_; }

  /// Output o for own offer a and their offer b is at [(b * outputs + o) * own_count + a].
  const std::vector<double>& evaluate(const model::Tape& tape, std::size_t stage) {
    const model::LocalModel& local = *view_.local_model();
    model::bind_situation(local, view_.situation(), view_.self().committed, stage, 0, slots_);
    bind(local.self(), &own_[stage], own_size_);
    const std::size_t block = tape.outputs() * own_count();
    values_.resize(block * their_count());
    for (std::size_t b = 0; b < their_count(); ++b) {
      bind(local.parties[party_], &theirs_[(b * their_size_) + stage], 0);
      tape.evaluate(slots_, own_count(), &values_[b * block]);
    }
    return values_;
  }

 private:
  void bind(const model::Block& block, const double* first, std::size_t stride) {
    const std::size_t stages = view_.local_model()->horizon + 1;
    for (std::size_t variable = 0; variable < block.variables(); ++variable) {
      slots_[block.first_slot + variable] = {.data = first + (variable * stages), .stride = stride};
    }
  }

  const NeighbourhoodView& view_;
  std::size_t party_;
  std::span<const double> own_;
  std::span<const double> theirs_;
  std::size_t own_size_;
  std::size_t their_size_;
  std::vector<model::Column> slots_;
  std::vector<double> values_;
};

void add_shared_cost(OfferPairs& pairs, const model::Tape& tape, std::size_t stage,
                     std::vector<double>& table) {
  const std::vector<double>& cost = pairs.evaluate(tape, stage);
  const std::size_t count = pairs.own_count();
  for (std::size_t b = 1; b < pairs.their_count(); ++b) {
    for (std::size_t a = 1; a < count; ++a) {
      table[(b * count) + a] += (cost[(b * count) + a] - cost[b * count]) - (cost[a] - cost[0]);
    }
  }
}

/// By the rule of NeighbourhoodView::clash, so that no chosen pair is refused consent.
void forbid_clashes(OfferPairs& pairs, const model::Coupling& coupling, std::size_t stage,
                    std::size_t horizon, std::vector<double>& table) {
  const model::Tape& tape = coupling.excess;
  const std::vector<double>& excess = pairs.evaluate(tape, stage);
  const std::size_t count = pairs.own_count();
  for (std::size_t constraint = 0; constraint < tape.outputs(); ++constraint) {
    if (!covers(coupling.constraints[constraint].span, stage, horizon)) {
      continue;
    }
    const double allowed = std::fmax(solver::feasibility_tolerance, excess[constraint * count]);
    for (std::size_t b = 1; b < pairs.their_count(); ++b) {
      for (std::size_t a = 1; a < count; ++a) {
        if (!(excess[(((b * tape.outputs()) + constraint) * count) + a] <= allowed)) {
          table[(b * count) + a] = forbidden;
        }
      }
    }
  }
}

}  // namespace

std::vector<double> cost_alone(MethodContext& agent, const std::vector<model::Plan>& offers) {
  const double present = agent.view.objective(agent.iteration.goal(), offers.front());
  const double tolerance = agent.problem.tolerance(present);
  std::vector<double> costs(offers.size());
  for (std::size_t offer = 1; offer < offers.size(); ++offer) {
    const double change = agent.view.objective(agent.iteration.goal(), offers[offer]) - present;
    costs[offer] = std::isfinite(change) ? change + tolerance : forbidden;
  }
  // After a disturbance any feasible plan beats the committed one. The penalty is finite, since it may still
  // be the only one that fits the neighbours.
  if (agent.problem.violation(agent.view.situation(), offers.front()) > solver::feasibility_tolerance) {
    constexpr double penalty = 1e6;
    costs.front() = std::isfinite(present) ? penalty * (1 + std::abs(present)) : penalty;
  }
  return costs;
}

std::vector<double> cost_together(MethodContext& agent, std::span<const double> own, std::size_t party,
                                  std::span<const double> theirs) {
  const model::LocalModel& local = *agent.view.local_model();
  const model::Coupling& coupling = local.couplings[party];
  const model::Tape& path_cost = local.shared_cost(party, false);
  const model::Tape& end_cost = local.shared_cost(party, true);
  OfferPairs pairs(agent.view, own, party, theirs);
  std::vector<double> table(pairs.own_count() * pairs.their_count());
  for (std::size_t stage = 0; stage <= local.horizon; ++stage) {
    if (covers(span_of(agent.iteration.goal()), stage, local.horizon)) {
      add_shared_cost(pairs, stage < local.horizon ? path_cost : end_cost, stage, table);
    }
    if (!coupling.constraints.empty()) {
      forbid_clashes(pairs, coupling, stage, local.horizon, table);
    }
  }
  return table;
}

BestReplies best_replies(std::span<const double> subtree, std::span<const double> together) {
  const std::size_t count = together.size() / subtree.size();
  BestReplies replies{.costs = std::vector<double>(count, std::numeric_limits<double>::max()),
                      .choices = std::vector<std::size_t>(count)};
  for (std::size_t b = 0; b < count; ++b) {
    for (std::size_t a = 0; a < subtree.size(); ++a) {
      const double cost = subtree[a] + together[(b * subtree.size()) + a];
      if (std::isfinite(cost) && cost < replies.costs[b]) {
        replies.costs[b] = cost;
        replies.choices[b] = a;
      }
    }
  }
  return replies;
}

}  // namespace dempc::agent
