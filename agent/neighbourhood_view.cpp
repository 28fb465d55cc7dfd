#include "agent/neighbourhood_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "model/breach.hpp"
#include "model/totals.hpp"
#include "proto/updates.hpp"

namespace dempc::agent {
namespace {

std::uint32_t first_level(const model::Scenario& scenario, const model::Topology& topology,
                          model::AgentId id) {
  const bool coloured = scenario.negotiation.start_levels == model::StartLevels::coloured;
  return coloured ? static_cast<std::uint32_t>(((topology[id].colour - 1) % topology.levels) + 1) : 1;
}

Party party_at_start(const model::Scenario& scenario, const model::Topology& topology, model::AgentId id) {
  const model::AgentSpec& spec = scenario.agents[id];
  Party party;
  party.id = id;
  party.committed = model::Plan(scenario.model_of(id).variables(), scenario.horizon);
  for (std::size_t state = 0; state < spec.initial.size(); ++state) {
    std::fill_n(&party.committed(state, 0), scenario.horizon + 1, spec.initial[state]);
  }
  party.level = first_level(scenario, topology, id);
  return party;
}

}  // namespace

void read_plan(const double* values, const model::Plan& shape, model::Plan& plan) {
  if (plan.empty()) {
    plan = shape;
  }
  std::copy_n(values, plan.values().size(), plan.values().begin());
}

void write_plan(const model::Plan& plan, google::protobuf::RepeatedField<double>& values) {
  values.Add(plan.values().begin(), plan.values().end());
}

NeighbourhoodView::NeighbourhoodView(const model::Scenario& scenario, model::LocalModels& models,
                                     model::AgentId id, std::shared_ptr<const model::Topology> topology)
    : scenario_(&scenario),
      models_(&models),
      topology_(std::move(topology)),
      links_(&(*topology_)[id]),
      model_(models.of(scenario, *topology_, id)),
      times_(scenario.horizon + 1) {
  parties.push_back(party_at_start(scenario, *topology_, id));
  for (const model::AgentId peer : links_->peers) {
    parties.push_back(party_at_start(scenario, *topology_, peer));
  }
  situation_.parties.resize(parties.size());
  advance_to(0);
}

NeighbourhoodView NeighbourhoodView::alone(const model::Scenario& scenario, model::LocalModels& models,
                                           model::AgentId id, std::uint64_t step) {
  NeighbourhoodView view(scenario, models, id,
                         std::make_shared<const model::Topology>(model::part_around(scenario, id)));
  view.advance_to(step);
  view.apply_updates();
  return view;
}

void NeighbourhoodView::follow(const model::Scenario& scenario,
                               std::shared_ptr<const model::Topology> topology) {
  const model::AgentId id = self().id;
  model::ParameterChanges changes = &scenario == scenario_ ? changes_ : model::ParameterChanges();
  model_ = models_->of(scenario, *topology, id, changes);
  changes_ = std::move(changes);

  std::vector<Party> earlier = std::exchange(parties, {});
  parties.push_back(std::move(earlier.front()));
  for (const model::AgentId peer : (*topology)[id].peers) {
    const auto found = std::ranges::lower_bound(earlier.begin() + 1, earlier.end(), peer, {}, &Party::id);
    parties.push_back(found != earlier.end() && found->id == peer
                          ? std::move(*found)
                          : party_at_start(scenario, *topology, peer));
  }
  for (Party& party : parties) {
    if (&scenario != scenario_ && proto::fault_of(scenario, party.id, party.updates)) {
      party.updates.Clear();
    }
    party.level = ((party.level - 1) % static_cast<std::uint32_t>(topology->levels)) + 1;
  }
  scenario_ = &scenario;
  topology_ = std::move(topology);
  links_ = &(*topology_)[id];
  situation_.parties.resize(parties.size());
  apply_updates();
  raise_fences();
}

/// The committed plan is safe whatever fence it crosses, since the others keep out of this agent's claim. But
/// then no other plan is known to be.
void NeighbourhoodView::raise_fences() {
  const std::size_t stages = times_.size();
  const std::size_t count = links_->fences.size();
  fences_ = model::fence_rows(links_->fences, stages);
  held_ = links_->held;
  if (count < 2) {
    return;
  }
  values_.resize(model_->excess_tape.outputs() * stages);
  model::bind_situation(*model_, situation(), self().committed, 0, 1, slots_);
  model_->excess_tape.evaluate(slots_, stages, values_.data());
  for (std::size_t fence = 1; fence < count; ++fence) {
    if (std::ranges::max(std::span(values_).last((count - fence) * stages).first(stages)) >
        solver::feasibility_tolerance) {
      held_ = true;
      std::ranges::fill(std::span(fences_).subspan(((3 * fence) + 2) * stages, stages), -1.0);
    }
  }
}

void NeighbourhoodView::take_first_level() {
  self().level = first_level(*scenario_, *topology_, self().id);
}

void NeighbourhoodView::advance_to(std::uint64_t step) {
  for (Party& party : parties) {
    party.committed.shift(step - step_);
    party.proposed.shift(step - step_);
    party.target = {};
    party.moved = false;
    party.actual.clear();
  }
  step_ = step;
  for (std::size_t stage = 0; stage < times_.size(); ++stage) {
    times_[stage] = static_cast<double>(step + stage) * scenario_->sample_time;
  }
}

void NeighbourhoodView::absorb(std::size_t party, const pb::Message& message, const proto::Tag& now) {
  Party& peer = parties[party];
  const proto::Tag tag = proto::read_tag(message.tag());
  if (message.has_commit()) {
    const pb::Commit& commit = message.commit();
    read_plan(commit.plan().data(), peer.committed, peer.committed);
    peer.proposed = {};
    peer.target = {};
    if (!commit.target().empty() && tag.same_round(now)) {
      read_plan(commit.target().data(), peer.committed, peer.target);
      peer.idle_rounds = commit.idle_rounds();
    }
    peer.level = commit.level();
    peer.resting = commit.resting() && tag.step == now.step && tag.phase == now.phase;
    if (tag.phase == pb::PHASE_OPENING) {
      peer.updates = commit.updates();
      peer.actual.assign(commit.actual().begin(),
                         tag.step == step_ ? commit.actual().end() : commit.actual().begin());
    }
  } else {
    const pb::Proposal& proposal = message.proposal();
    read_plan(proposal.committed().data(), peer.committed, peer.committed);
    peer.proposed = {};
    if (!proposal.proposed().empty()) {
      read_plan(proposal.proposed().data(), peer.committed, peer.proposed);
    }
    peer.moved = !peer.proposed.empty() && tag.same_round(now);
  }
  if (tag.step < step_) {
    peer.committed.shift(step_ - tag.step);
    peer.proposed.shift(step_ - tag.step);
  }
  peer.known = true;
  peer.sent_under = message.sent_under();
  if (!scenario_->moves || message.sent_under() == topology_->id) {
    peer.heard_under = message.roster();
  } else if (tag.step >= step_) {
    peer.heard_under = 0;  // in its own topology it may not need this agent's consent
  }
}

bool NeighbourhoodView::apply_updates() {
  model::ParameterChanges changes;
  for (Party& party : parties) {
    proto::sample_signals(*scenario_, party.id, party.updates, times_, party.signals);
    if (!party.updates.parameters().empty()) {
      changes[party.id] = proto::updated_parameters(*scenario_, party.id, party.updates);
    }
  }
  if (changes == changes_) {
    return false;
  }
  changes_ = std::move(changes);
  model_ = models_->of(*scenario_, *topology_, self().id, changes_);
  return true;
}

bool NeighbourhoodView::constrained_by(std::size_t party) const {
  return !model_->couplings[party].constraints.empty();
}

bool NeighbourhoodView::is_constrained() const {
  return std::ranges::any_of(model_->couplings,
                             [](const model::Coupling& one) { return !one.constraints.empty(); });
}

bool NeighbourhoodView::has_inequality_with_a_peer() const {
  return std::ranges::any_of(model_->couplings, [](const model::Coupling& one) {
    return !std::ranges::all_of(one.constraints, &model::Constraint::equation);
  });
}

const model::Situation& NeighbourhoodView::situation() const {
  situation_.times = times_;
  situation_.fences = fences_;
  for (std::size_t index = 0; index < parties.size(); ++index) {
    const Party& party = parties[index];
    const model::Plan* other = party.moved ? &party.committed : &party.proposed;
    situation_.parties[index] = {.plan = &party.assumed(),
                                 .also_avoid = party.proposed.empty() ? nullptr : other,
                                 .signals = party.signals};
  }
  return situation_;
}

const model::Situation& NeighbourhoodView::situation_among(
    const std::function<bool(std::size_t)>& counts) const {
  static_cast<void>(situation());
  for (std::size_t party = 1; party < parties.size(); ++party) {
    if (!counts(party)) {
      situation_.parties[party].constrains = false;
    }
  }
  return situation_;
}

const model::Situation& NeighbourhoodView::situation_among_known() const {
  return situation_among([this](std::size_t party) { return parties[party].known; });
}

const model::Situation& NeighbourhoodView::situation_alone() const {
  static_cast<void>(situation());
  for (std::size_t party = 1; party < parties.size(); ++party) {
    situation_.parties[party].constrains = false;
    if (parties[party].has_target()) {
      situation_.parties[party].plan = &parties[party].target;
    }
  }
  return situation_;
}

double NeighbourhoodView::objective(solver::Goal goal, const model::Plan& plan) const {
  const double of_path =
      goal == solver::Goal::stationary ? 0 : cost(model_->path_cost.objective, false, plan);
  return goal == solver::Goal::trajectory ? of_path : of_path + cost(model_->end_cost.objective, true, plan);
}

double NeighbourhoodView::own_cost(solver::Goal goal) const {
  return cost(model_->own_cost, goal == solver::Goal::stationary, self().committed);
}

double NeighbourhoodView::cost(const model::Tape& tape, bool at_end, const model::Plan& plan) const {
  values_.resize(at_end ? 1 : scenario_->horizon);
  model::bind_situation(*model_, situation(), plan, at_end ? scenario_->horizon : 0, 1, slots_);
  tape.evaluate(slots_, values_.size(), values_.data());
  return std::accumulate(values_.begin(), values_.end(), 0.0);
}

std::span<const model::Column> NeighbourhoodView::present_sample() const {
  model::bind_situation(*model_, situation(), self().committed, 0, 0, slots_);
  return slots_;
}

const std::vector<double>& NeighbourhoodView::bounds(std::size_t stage) const {
  bounds_.resize(model_->bounds_tape.outputs());
  model::bind_situation(*model_, situation(), self().committed, stage, 0, slots_);
  model_->bounds_tape.evaluate(slots_, 1, bounds_.data());
  return bounds_;
}

void NeighbourhoodView::excess(std::size_t party, const model::Plan& own, const model::Plan& other,
                               std::vector<double>& out) const {
  const model::Tape& tape = model_->couplings[party].excess;
  out.resize(tape.outputs() * times_.size());
  model::bind_situation(*model_, situation(), own, 0, 1, slots_);
  model::bind_plan(*model_, party, other, 0, 1, slots_);
  tape.evaluate(slots_, times_.size(), out.data());
  for (std::size_t row = 0; row < tape.outputs(); ++row) {
    const model::Span span = model_->couplings[party].constraints[row].span;
    for (std::size_t stage = 0; span != model::Span::all && stage < times_.size(); ++stage) {
      if (!covers(span, stage, scenario_->horizon)) {
        out[(row * times_.size()) + stage] = -HUGE_VAL;
      }
    }
  }
}

bool NeighbourhoodView::clash(std::size_t party, const model::Plan& own, const model::Plan& other) const {
  const bool in_transition = self().has_target() || parties[party].has_target();
  const std::vector<double>& breaches = parties[party].breaches;
  excess(party, own, other, values_);
  excess(party, self().committed, parties[party].committed, allowed_);
  for (std::size_t i = 0; i < values_.size(); ++i) {
    const double breach = in_transition && i < breaches.size() ? breaches[i] : 0;
    // An agent that is held between two breaches can only stay where it is, to the solver's accuracy.
    const double accuracy = breach > model::breach_tolerance ? model::breach_tolerance : 0;
    const bool holds =
        values_[i] <= std::max({solver::feasibility_tolerance, allowed_[i], breach + accuracy});
    const bool is_equation = model_->couplings[party].constraints[i / times_.size()].equation;
    if (!holds && !(in_transition && is_equation)) {
      return true;
    }
  }
  return false;
}

void NeighbourhoodView::note_breaches() {
  for (std::size_t party = 1; party < parties.size(); ++party) {
    excess(party, self().committed, parties[party].committed, values_);
    std::vector<double>& breaches = parties[party].breaches;
    breaches.resize(values_.size());
    for (std::size_t i = 0; i < values_.size(); ++i) {
      // A solve may end a little past its limit. If that counted, each move would add to it.
      if (values_[i] > breaches[i] + (solver::feasibility_tolerance / 2)) {
        breaches[i] = values_[i];
      }
    }
  }
}

void NeighbourhoodView::forget_breaches() {
  for (Party& party : parties) {
    party.breaches.clear();
  }
}

bool NeighbourhoodView::has_neared_a_peer(const model::Plan& before) const {
  for (std::size_t party = 1; party < parties.size(); ++party) {
    excess(party, self().committed, parties[party].committed, values_);
    excess(party, before, parties[party].committed, allowed_);
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (!model_->couplings[party].constraints[i / times_.size()].equation &&
          values_[i] > allowed_[i] + solver::feasibility_tolerance) {
        return true;
      }
    }
  }
  return false;
}

double NeighbourhoodView::excess_over_shares(const model::Plan& plan, std::span<const double> shares) const {
  if (shares.empty()) {
    return 0;
  }

  values_.resize(model_->sums_tape.outputs() * times_.size());
  model::bind_situation(*model_, situation(), plan, 0, 1, slots_);
  model_->sums_tape.evaluate(slots_, times_.size(), values_.data());
  double most = 0;
  for (std::size_t i = 0; i < values_.size(); ++i) {
    const std::size_t index = i / times_.size();
    const std::size_t stage = i % times_.size();
    const double* upper = &shares[(2 * index * times_.size()) + stage];
    if (model::binds_at(*scenario_, scenario_->totals[scenario_->agents[self().id].totals[index]], stage)) {
      most = std::max({most, values_[i] - *upper, upper[times_.size()] - values_[i]});
    }
  }
  return most;
}

std::string NeighbourhoodView::limit_text(const model::Constraint* constraint, std::size_t variable) const {
  if (constraint == nullptr) {
    return fmt::format("a bound of '{}'", scenario_->model_of(self().id).variable_name(variable));
  }
  for (std::size_t party = 1; party < parties.size(); ++party) {
    const auto is_it = [&](const model::Constraint& one) { return &one == constraint; };
    if (std::ranges::any_of(model_->constraints_with(party), is_it)) {
      return fmt::format("'{}' with {}", constraint->text, scenario_->agents[parties[party].id].name);
    }
  }
  return fmt::format("'{}'", constraint->text);
}

std::pair<std::size_t, const model::Constraint*> NeighbourhoodView::tightest_constraint() const {
  std::pair<std::size_t, const model::Constraint*> tightest(0, nullptr);
  double largest = 0;
  for (std::size_t party = 1; party < parties.size(); ++party) {
    excess(party, self().committed, parties[party].committed, values_);
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (tightest.second == nullptr || values_[i] > largest) {
        largest = values_[i];
        tightest = {party, &model_->couplings[party].constraints[i / times_.size()]};
      }
    }
  }
  return tightest;
}

}  // namespace dempc::agent
