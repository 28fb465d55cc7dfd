#include "coordinator/membership_server.hpp"

#include <algorithm>
#include <utility>

#include "coordinator/placing.hpp"
#include "model/random.hpp"
#include "proto/protocol.hpp"
#include "proto/topologies.hpp"

namespace dempc::coordinator {

MembershipServer::MembershipServer(const model::History& history, MembershipStore store)
    : history_(history),
      store_(std::move(store)),
      topologies_(history.first()),
      records_(in_force().agents.size()) {
  const pb::MusterState& stored = store_.stored;
  for (model::AgentId agent = 0; agent < records_.size(); ++agent) {
    Record& record = records_[agent];
    if (stored.inside().empty() ? history.starts_inside(agent) : proto::flag_at(stored.inside(), agent)) {
      record.state = State::inside;
    } else if (proto::flag_at(stored.released(), agent)) {
      record.state = State::released;
    }
    record.entered_in = stored.entered_in();
    record.topology = in_force().changes ? nullptr : in_force().topology;
  }
  for (int k = 0; k < std::min(stored.silent_size(), stored.claims_size()); ++k) {
    if (stored.silent(k) < records_.size()) {
      *records_[stored.silent(k)].standing.mutable_claim() = stored.claims(k);
    }
  }
  for (const pb::MusterState::Departure& departure : stored.departures()) {
    if (departure.agent() < records_.size()) {
      records_[departure.agent()].left_in = departure.step();
    }
  }
}

void MembershipServer::hear(model::AgentId agent, const pb::Standing& standing, bool is_fresh) {
  Record& record = records_[agent];
  const std::uint32_t revision = std::max(record.standing.edition(), standing.edition());
  const bool has_new_revision = revision > record.standing.edition();
  const bool is_current = standing.step() >= record.standing.step();
  // Within a step, a late copy must not replace the claim and the verdict that a call is based on.
  const bool may_replace =
      is_fresh || standing.step() > record.standing.step() || !record.standing.has_claim();
  if (is_current && may_replace) {
    // A restarted agent has no claim until it reports, and follows the plan that the last one holds.
    const std::unique_ptr<pb::Claim> claim(standing.has_claim() ? nullptr : record.standing.release_claim());
    record.standing = standing;
    if (claim) {
      *record.standing.mutable_claim() = *claim;
    }
  }
  record.standing.set_edition(revision);
  if (is_current) {
    follow_own_word(agent, standing);
  }
  follow_offer();
  if (has_new_revision && offer_ && ++offer_->holders >= offer_->needed) {
    schedule_offer();
  }
}

/// An agent knows best whether it is inside.
void MembershipServer::follow_own_word(model::AgentId agent, const pb::Standing& standing) {
  Record& record = records_[agent];
  const bool is_being_let_in = standing.step() <= record.entered_in;
  if (record.state == State::outside && !standing.outside()) {
    record.state = State::inside;
    steady_.clear();
  } else if (record.state == State::released && standing.outside()) {
    note_departure(agent, State::outside, 0);
  } else if (record.state == State::inside && standing.outside() && !is_being_let_in) {
    note_departure(agent, State::outside, standing.step());
  }
}

void MembershipServer::note_departure(model::AgentId agent, State state, std::uint64_t step) {
  Record& record = records_[agent];
  // One that leaves in step with the fleet, as its scenario says, tells a restarted server nothing new.
  const bool is_news = record.state == State::released || as_removed(agent, in_force(), last_answered_) ||
                       step > last_answered_ + 1;
  record.state = state;
  record.left_in = step;
  // All agents must get the same topology for a step that has begun.
  steady_.erase(steady_.upper_bound(last_answered_), steady_.end());
  if (is_news) {
    save();
  }
}

/// One that was cut off may have run ahead of the fleet, and left in a step which that has yet to reach.
bool MembershipServer::may_act(model::AgentId agent, std::uint64_t step) const {
  const Record& record = records_[agent];
  return record.state == State::inside ||
         (step < record.left_in && in_force().agents[agent].leaves <= record.left_in);
}

void MembershipServer::confirm_removal(model::AgentId agent, std::uint64_t step) {
  if (records_[agent].state == State::inside && as_removed(agent, in_force(), last_answered_)) {
    note_departure(agent, State::outside, step);
  }
}

bool MembershipServer::release(model::AgentId agent) {
  if (last_answered_ < in_force().agents[agent].leaves) {
    return false;
  }
  if (as_removed(agent, in_force(), last_answered_)) {
    note_departure(agent, records_[agent].state == State::inside ? State::released : State::outside, 0);
  }
  return true;
}

std::vector<std::string> MembershipServer::reserved_for(model::AgentId agent) const {
  const std::optional<RemovedAgent> found = as_removed(agent, in_force(), last_answered_);
  return found ? reservation_texts(topologies_, *found) : std::vector<std::string>();
}

/// If the scenario has no place for it in that step, though it may apply an input there.
std::optional<RemovedAgent> MembershipServer::as_removed(model::AgentId agent,
                                                         const model::Scenario& scenario,
                                                         std::uint64_t step) const {
  const Record& record = records_[agent];
  if (!may_act(agent, step) || step < scenario.agents[agent].leaves) {
    return std::nullopt;
  }
  for (std::size_t number = history_.revisions().size(); number-- > 0;) {
    const model::Revision& revision = history_.revisions()[number];
    const std::vector<model::AgentSpec>& agents = revision.scenario->agents;
    if (revision.step && agent < agents.size() && step < agents[agent].leaves) {
      return RemovedAgent{.agent = agent, .scenario = revision.scenario.get(), .standing = &record.standing};
    }
  }
  return std::nullopt;  // it leaves as its own scenario says
}

std::vector<RemovedAgent> MembershipServer::removed(const model::Scenario& scenario,
                                                    std::uint64_t step) const {
  std::vector<RemovedAgent> found;
  for (model::AgentId agent = 0; agent < records_.size() && history_.has_updates(); ++agent) {
    if (const std::optional<RemovedAgent> one = as_removed(agent, scenario, step)) {
      found.push_back(*one);
    }
  }
  return found;
}

bool MembershipServer::is_inside(model::AgentId agent, std::uint64_t step) const {
  return records_[agent].state == State::inside && step < in_force().agents[agent].leaves;
}

std::uint64_t MembershipServer::due_from(model::AgentId agent, std::uint64_t step) const {
  const model::AgentSpec& spec = in_force().agents[agent];
  const std::uint64_t due = std::max({spec.joins, step, history_.in_force_since()});
  return std::min(due < spec.leaves ? due : model::never,
                  in_force().steps > 0 ? in_force().steps : model::never);
}

std::span<const model::AgentId> MembershipServer::peers_of(model::AgentId agent) const {
  const model::AgentLinks* links = records_[agent].topology ? records_[agent].topology->find(agent) : nullptr;
  return links != nullptr ? links->peers : std::span<const model::AgentId>();
}

std::vector<model::AgentId> MembershipServer::insiders(const model::Scenario& scenario,
                                                       std::uint64_t step) const {
  std::vector<model::AgentId> agents;
  for (model::AgentId agent = 0; agent < records_.size(); ++agent) {
    if (may_act(agent, step) &&
        step < std::min(in_force().agents[agent].leaves, scenario.agents[agent].leaves)) {
      agents.push_back(agent);
    }
  }
  return agents;
}

std::vector<model::AgentId> MembershipServer::newcomers(std::uint64_t step) const {
  const model::Scenario& scenario = in_force();
  std::vector<model::AgentId> agents;
  // One that was cut off may lag behind an update, and must not bring that revision into an earlier step.
  for (model::AgentId agent = 0; agent < records_.size() && step >= history_.in_force_since(); ++agent) {
    if (records_[agent].state == State::outside && !may_act(agent, step) &&
        scenario.agents[agent].is_due(step)) {
      agents.push_back(agent);
    }
  }
  return agents;
}

const MembershipServer::Steady& MembershipServer::steady(std::uint64_t step) {
  constexpr std::size_t most_kept = 64;  // steps; an agent that is further behind does not ask
  if (!steady_.contains(step) && steady_.size() >= most_kept) {
    steady_.erase(steady_.begin());
  }
  Steady& found = steady_[step];
  if (!found.topology) {
    found = {.topology = topology_for(in_force(), step, insiders(in_force(), step)),
             .has_newcomers = !newcomers(step).empty()};
  }
  return found;
}

bool MembershipServer::needs_all(std::uint64_t step) {
  const bool is_called = call_ && call_->tag.step == step;
  const bool update_is_due = offer_ && offer_->step.value_or(model::never) <= step;
  return in_force().moves || is_called || update_is_due || steady(step).has_newcomers;
}

void MembershipServer::call(const proto::Tag& tag, std::span<const model::AgentId> waiting) {
  const bool is_first = !call_ || call_->tag.step != tag.step;
  if (!is_first && call_->purpose == pb::Lineup::FINAL) {
    return;
  }
  std::ranges::for_each(records_, [](Record& record) { record.waiting = false; });
  std::ranges::for_each(waiting, [this](model::AgentId agent) { records_[agent].waiting = true; });
  if (is_first) {
    call_.emplace(Call{});
  }
  call_->tag = tag;
  if (is_first && try_update()) {
    return;
  }
  bool has_updated = false;
  if (std::exchange(call_->is_update, false) && all_can_follow_update()) {
    if (call_->purpose != pb::Lineup::PREPARE) {
      make_call(pb::Lineup::PREPARE, in_force());
      call_->is_update = true;
      return;
    }
    decide(tag.step, "");
    has_updated = true;
  }
  if (!call_->newcomers.empty()) {
    judge_newcomers();
  } else if (!has_updated) {
    call_->purpose = pb::Lineup::FIT;
    call_->newcomers = newcomers(tag.step);
  }
  std::erase_if(call_->newcomers, [&](model::AgentId agent) {
    return !records_[agent].waiting || records_[agent].standing.edition() < in_force().number ||
           tag.iteration + 1 >= proto::most_admission_checks;
  });
  make_call(call_->newcomers.empty() ? pb::Lineup::FINAL : call_->purpose, in_force());
}

const pb::Verdict* MembershipServer::verdict_of(model::AgentId agent) const {
  const pb::Standing& standing = records_[agent].standing;
  return records_[agent].waiting && standing.has_verdict() &&
                 standing.verdict().lineup() == call_->topology->id
             ? &standing.verdict()
             : nullptr;
}

/// If none fits as the others stand, a solve may show that those can make room: for all, or else for half as
/// many.
void MembershipServer::judge_newcomers() {
  std::vector<model::AgentId>& waiting = call_->newcomers;
  bool any_fits = false;
  for (const model::AgentId agent : waiting) {
    const pb::Verdict* verdict = verdict_of(agent);
    records_[agent].reason = verdict != nullptr ? verdict->reason() : "";
    if (verdict != nullptr && verdict->fits()) {
      any_fits = true;
      records_[agent].state = State::inside;
      records_[agent].entered_in = call_->tag.step;
      steady_.clear();
    }
  }
  if (any_fits || in_force().separable) {
    waiting.clear();
  } else if (std::exchange(call_->purpose, pb::Lineup::SOLVE) == pb::Lineup::SOLVE) {
    // Each step starts with another, so that one which can never enter does not keep the rest out.
    std::ranges::rotate(
        waiting, waiting.begin() + static_cast<std::ptrdiff_t>(
                                       model::Random{call_->tag.step, waiting.size()}.below(waiting.size())));
    waiting.resize(waiting.size() / 2);
    std::ranges::sort(waiting);
  }
}

std::shared_ptr<const model::Topology> MembershipServer::topology_for(
    const model::Scenario& scenario, std::uint64_t step, const std::vector<model::AgentId>& agents) {
  std::vector<RemovedAgent> unconfirmed = removed(scenario, step);
  model::Reservations reservations{.shares = reserved_shares(scenario, unconfirmed), .held = {}};
  // Plans move only in the revision in force. A plan that does not rest is kept clear of only while it lasts.
  const std::optional<std::uint64_t> since = history_.revisions()[scenario.number].step;
  if (!since || (scenario.terminal == model::Terminal::free && step >= *since + scenario.horizon)) {
    unconfirmed.clear();
  }
  reservations.held = held_by(scenario, topologies_, unconfirmed);
  if (!scenario.moves) {
    return proto::topology_of(scenario, topologies_, agents, reservations);
  }
  std::vector<AgentPosition> placed(agents.size());
  std::ranges::transform(agents, placed.begin(), [this](model::AgentId agent) {
    return AgentPosition{
        .agent = agent, .standing = &records_[agent].standing, .waiting = records_[agent].waiting};
  });
  return std::make_shared<const model::Topology>(
      place_agents(scenario, placed, unconfirmed, reservations, step));
}

void MembershipServer::make_call(pb::Lineup::Purpose purpose, const model::Scenario& scenario) {
  std::vector<model::AgentId> agents;
  std::ranges::merge(insiders(scenario, call_->tag.step), call_->newcomers, std::back_inserter(agents));
  call_->purpose = purpose;
  call_->topology = topology_for(scenario, call_->tag.step, agents);
  save();
}

MembershipServer::Answer MembershipServer::answer(model::AgentId agent, const proto::Tag& tag) {
  Record& record = records_[agent];
  const bool is_called = call_ && call_->tag.step == tag.step;
  const bool is_final = !is_called || call_->purpose == pb::Lineup::FINAL;
  // Where agents move, a call holds only for those whose claims it is based on.
  const bool is_in_call =
      is_final ? record.waiting || !in_force().moves : record.waiting && call_->tag == tag;
  const bool is_in_time = is_called ? is_in_call : !needs_all(tag.step);
  Answer answer{.topology = {}, .tag = is_called && is_in_time ? std::max(tag, call_->tag) : tag};
  last_answered_ = std::max(last_answered_, tag.step);
  if (!is_in_time) {
    return answer;
  }
  const std::shared_ptr<const model::Topology> topology =
      is_called ? call_->topology : steady(tag.step).topology;
  answer.topology = proto::describe_topology(history_.scenario(topology->revision), *topology, agent,
                                             record.standing.lineup());
  answer.topology.set_purpose(is_called ? call_->purpose : pb::Lineup::FINAL);
  record.topology = topology;
  if (!is_final) {
    answer.topology.set_is_update(call_->is_update);
    const std::span<const model::AgentId> peers = peers_of(agent);
    for (const model::AgentId newcomer : call_->newcomers) {
      if (newcomer == agent || std::ranges::binary_search(peers, newcomer)) {
        answer.topology.add_on_trial(static_cast<std::uint32_t>(newcomer));
      }
    }
  }
  return answer;
}

void MembershipServer::save() {
  if (!store_.save) {
    return;
  }
  pb::MusterState state;
  std::vector<bool> inside;
  std::vector<bool> released;
  for (model::AgentId agent = 0; agent < records_.size(); ++agent) {
    const Record& record = records_[agent];
    const bool is_reserved = as_removed(agent, in_force(), last_answered_).has_value();
    const bool is_silent = may_act(agent, last_answered_) && !record.waiting;
    if ((is_silent || is_reserved) && record.standing.has_claim()) {
      state.add_silent(static_cast<std::uint32_t>(agent));
      *state.add_claims() = record.standing.claim();
    }
    if (record.left_in > last_answered_) {
      pb::MusterState::Departure& departure = *state.add_departures();
      departure.set_agent(static_cast<std::uint32_t>(agent));
      departure.set_step(record.left_in);
    }
    inside.push_back(record.state == State::inside);
    released.push_back(record.state == State::released);
    state.set_entered_in(std::max(state.entered_in(), record.entered_in));
  }
  state.set_inside(proto::packed(inside) + '\0');  // never empty, which stands for the start
  state.set_released(proto::packed(released));
  if (state.SerializeAsString() != store_.stored.SerializeAsString()) {
    store_.save(state);
    store_.stored = std::move(state);
  }
}

}  // namespace dempc::coordinator
