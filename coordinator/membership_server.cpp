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
      records_(history.in_force().agents.size()),
      entered_in_(store_.stored.entered_in()) {
  const pb::MusterState& stored = store_.stored;
  for (model::AgentId agent = 0; agent < records_.size(); ++agent) {
    records_[agent].inside =
        stored.inside().empty() ? history.starts_inside(agent) : proto::flag_at(stored.inside(), agent);
    records_[agent].topology = history.in_force().changes ? nullptr : history.in_force().topology;
  }
  for (int k = 0; k < std::min(stored.silent_size(), stored.claims_size()); ++k) {
    if (stored.silent(k) < records_.size()) {
      *records_[stored.silent(k)].standing.mutable_claim() = stored.claims(k);
    }
  }
}

void MembershipServer::hear(model::AgentId agent, const pb::Standing& standing, bool is_fresh) {
  Record& record = records_[agent];
  const std::uint32_t revision = std::max(record.standing.edition(), standing.edition());
  const bool is_news = revision > record.standing.edition();
  const bool is_current = standing.step() >= record.standing.step();
  if (is_current && (is_fresh || standing.step() > record.standing.step() || !record.standing.has_claim())) {
    // A restarted agent has no claim until it musters, and follows the plan that the last one holds.
    const std::unique_ptr<pb::Claim> claim(standing.has_claim() ? nullptr : record.standing.release_claim());
    record.standing = standing;
    if (claim) {
      *record.standing.mutable_claim() = *claim;
    }
  }
  record.standing.set_edition(revision);
  // An agent knows best whether it is inside, but for the step in which it is being let in.
  if (is_current && record.inside == standing.outside() &&
      (!record.inside || standing.step() > entered_in_)) {
    record.inside = !record.inside;
    steady_.clear();
  }
  follow_offer();
  if (is_news && offer_ && ++offer_->holders >= offer_->needed) {
    schedule_offer();
  }
}

bool MembershipServer::is_inside(model::AgentId agent, std::uint64_t step) const {
  return records_[agent].inside && step < in_force().agents[agent].leaves;
}

std::uint64_t MembershipServer::due_from(model::AgentId agent, std::uint64_t step) const {
  const model::AgentSpec& spec = in_force().agents[agent];
  const std::uint64_t due = std::max(spec.joins, step);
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
    if (is_inside(agent, step) && step < scenario.agents[agent].leaves) {
      agents.push_back(agent);
    }
  }
  return agents;
}

std::vector<model::AgentId> MembershipServer::newcomers(std::uint64_t step) const {
  const model::Scenario& scenario = in_force();
  std::vector<model::AgentId> agents;
  for (model::AgentId agent = 0; agent < records_.size(); ++agent) {
    if (!records_[agent].inside && scenario.agents[agent].is_due(step)) {
      agents.push_back(agent);
    }
  }
  return agents;
}

const MembershipServer::Steady& MembershipServer::steady(std::uint64_t step) {
  constexpr std::size_t most_kept = 64;
  if (!steady_.contains(step) && steady_.size() >= most_kept) {
    steady_.erase(steady_.begin());
  }
  Steady& found = steady_[step];
  if (!found.topology) {
    found = {.topology = proto::topology_of(in_force(), topologies_, insiders(in_force(), step)),
             .has_newcomers = !newcomers(step).empty()};
  }
  return found;
}

bool MembershipServer::gathers(std::uint64_t step) {
  return in_force().moves || (call_ && call_->tag.step == step) ||
         (offer_ && offer_->step.value_or(model::never) <= step) || steady(step).has_newcomers;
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
  const bool has_updated = std::exchange(call_->is_update, false) && judge_update();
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
  build_topology(call_->newcomers.empty() ? pb::Lineup::FINAL : call_->purpose, in_force());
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
      any_fits = records_[agent].inside = true;
      entered_in_ = call_->tag.step;
      steady_.clear();
    }
  }
  if (any_fits || in_force().separable || !in_force().negotiation.solves_as_one()) {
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

void MembershipServer::build_topology(pb::Lineup::Purpose purpose, const model::Scenario& scenario) {
  std::vector<model::AgentId> agents;
  std::ranges::merge(insiders(scenario, call_->tag.step), call_->newcomers, std::back_inserter(agents));
  call_->purpose = purpose;
  if (scenario.moves) {
    std::vector<AgentPosition> placed(agents.size());
    std::ranges::transform(agents, placed.begin(), [this](model::AgentId agent) {
      return AgentPosition{
          .agent = agent, .standing = &records_[agent].standing, .waiting = records_[agent].waiting};
    });
    call_->topology =
        std::make_shared<const model::Topology>(place_agents(scenario, placed, call_->tag.step));
  } else {
    call_->topology = proto::topology_of(scenario, topologies_, agents);
  }
  save();
}

MembershipServer::Answer MembershipServer::answer(model::AgentId agent, const proto::Tag& tag) {
  Record& record = records_[agent];
  const bool is_called = call_ && call_->tag.step == tag.step;
  const bool is_final = !is_called || call_->purpose == pb::Lineup::FINAL;
  const bool is_in_time =
      is_called ? (record.waiting || (is_final && !in_force().moves)) && (is_final || call_->tag == tag)
                : !gathers(tag.step);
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
  pb::MusterState state;
  std::vector<bool> inside;
  for (const Record& record : records_) {
    if (record.inside && !record.waiting && record.standing.has_claim()) {
      state.add_silent(static_cast<std::uint32_t>(inside.size()));
      *state.add_claims() = record.standing.claim();
    }
    inside.push_back(record.inside);
  }
  state.set_inside(proto::packed(inside) + '\0');  // never empty, which stands for the start
  state.set_entered_in(entered_in_);
  if (store_.save && state.SerializeAsString() != store_.stored.SerializeAsString()) {
    store_.save(state);
    store_.stored = std::move(state);
  }
}

}  // namespace dempc::coordinator
