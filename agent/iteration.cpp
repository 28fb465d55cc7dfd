#include "agent/iteration.hpp"

#include <algorithm>
#include <utility>

namespace dempc::agent {
namespace {

const char* status_text(solver::Outcome outcome) {
  switch (outcome) {
    case solver::Outcome::solved:
      return "solved";
    case solver::Outcome::unchanged:
      return "unchanged";
    case solver::Outcome::no_better:
      return "no better";
    case solver::Outcome::violating:
      return "violating";
    case solver::Outcome::interrupted:
      return "interrupted";
    case solver::Outcome::failed:
      break;
  }
  return "failed";
}

}  // namespace

void Iteration::begin_phase(solver::Goal goal) {
  goal_ = goal;
  agent_.now = {.step = agent_.now.step,
                .phase = goal_ == solver::Goal::stationary ? pb::PHASE_STATIONARY : pb::PHASE_TRAJECTORY};
  for (Party& party : agent_.view.parties) {
    party.resting = false;
  }
  moved_ = is_common_ = false;
}

bool Iteration::next() {
  if (std::cmp_equal(agent_.now.iteration, agent_.scenario().negotiation.iterations) ||
      std::ranges::all_of(agent_.view.parties, &Party::resting)) {
    return false;
  }
  ++agent_.now.iteration;
  moved_before_ = std::exchange(moved_, false);
  begin_record();
  return true;
}

Task Iteration::begin_common(int number) {
  begin_phase(goals().back());
  is_common_ = true;
  agent_.now.iteration = static_cast<std::uint32_t>(number);
  begin_unrecorded();
  co_await agent_.exchange.enter_slot(agent_.now.at(proto::first_slot), true);
  note_naive_cost();
}

void Iteration::begin_unrecorded() {
  for (Party& party : agent_.view.parties) {
    party.resting = false;
    party.commits = true;
  }
  begin_record();
}

void Iteration::begin_record() {
  decision_.Clear();
  begin_round(0);
  proto::write_tag(agent_.now, *decision_.mutable_tag());
  decision_.set_level(agent_.view.self().level);
  decision_.set_next_level(agent_.view.self().level);
}

void Iteration::begin_round(std::uint32_t round) {
  agent_.now.round = round;
  earlier_outcome_ = round == 0 ? pb::Decision::KEPT : std::max(earlier_outcome_, decision_.outcome());
  decision_.set_outcome(pb::Decision::KEPT);
  for (Party& party : agent_.view.parties) {
    party.moved = false;
  }
}

bool Iteration::phase_stopped() {
  if (!agent_.exchange.coordinator.stopped(agent_.now)) {
    return false;
  }
  if (agent_.now.iteration == 1) {  // so that every phase has a row
    note_naive_cost();
    note_informed_cost();
    end();
  }
  return true;
}

Exchange::Wait Iteration::end_round(bool content) {
  const model::NegotiationSettings& settings = agent_.scenario().negotiation;
  std::vector<Party>& parties = agent_.view.parties;
  moved_ = moved_ || std::ranges::any_of(parties, &Party::moved);
  if (Party& self = parties.front(); self.commits && !self.resting) {
    self.resting = content && settings.early_stop && settings.sync == model::Sync::neighbours && !moved_;
    agent_.publish_commit(proto::commit_slot, decision_.outcome() > pb::Decision::ACCEPTED);
  }
  for (std::size_t party = 1; party < parties.size(); ++party) {
    parties[party].target = {};  // a peer that is still on its way says so in its commit
    if (parties[party].commits && !parties[party].resting) {
      agent_.exchange.expect(party - 1, agent_.now.at(proto::commit_slot));
    }
  }
  return agent_.exchange.gather(agent_.now.at(proto::commit_slot));
}

void Iteration::note_status(solver::Outcome outcome) {
  decision_.set_solver_status(status_text(outcome));
}

void Iteration::note_solves(solver::Outcome outcome, const solver::Effort& effort) {
  note_status(outcome);
  add_effort(effort, *decision_.mutable_effort());
}

void Iteration::note_proposal(bool has_plan) {
  decision_.set_proposed(decision_.proposed() || has_plan);
  decision_.set_outcome(has_plan ? pb::Decision::ACCEPTED : pb::Decision::KEPT);
}

void Iteration::note_rejection(pb::Decision::Outcome outcome, std::size_t because_of) {
  decision_.set_outcome(outcome);
  decision_.add_because_of(static_cast<std::uint32_t>(agent_.view.parties[because_of].id));
}

void Iteration::note_arrival() {
  earlier_outcome_ = pb::Decision::ACCEPTED;
  decision_.clear_because_of();
}

void Iteration::end() {
  const NeighbourhoodView& view = agent_.view;
  decision_.set_outcome(std::max(earlier_outcome_, decision_.outcome()));
  decision_.set_cost(view.own_cost(goal_));
  agent_.take_effort(*decision_.mutable_effort());
  agent_.outbox.decide(decision_);
  if (goal_ == solver::Goal::stationary) {
    agent_.exchange.set_progress(view.self().level, decision_.cost());
  } else if (goal_ == solver::Goal::free || is_common_) {  // these may move the plan's end too
    agent_.exchange.set_progress(view.self().level, view.own_cost(solver::Goal::stationary));
  }
}

}  // namespace dempc::agent
