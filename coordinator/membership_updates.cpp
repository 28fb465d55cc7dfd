// The course of an update: all agents fetch it; from some step on all wait for the call; they try it out and
// prepare for it; and then it is in force.

#include <fmt/format.h>

#include <algorithm>

#include "coordinator/membership_server.hpp"
#include "model/error.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"

namespace dempc::coordinator {
namespace {

/// Of one update. Only one that was cut short is repeated.
constexpr int most_update_checks = 5;

}  // namespace

void MembershipServer::follow_offer() {
  if (history_.pending() != nullptr && !offer_) {
    offer_.emplace(Offer{}).revision = history_.revisions().size() - 1;
    offer_->needed = insiders(in_force(), last_answered_).size();
  }
}

void MembershipServer::tick() {
  follow_offer();
  if (!offer_ || offer_->step) {
    return;
  }
  ++offer_->ticks;
  schedule_offer();
  const double waited = in_force().network.timeout * offer_->ticks / proto::ticks_per_timeout;
  if (insiders(history_.scenario(offer_->revision), last_answered_).empty()) {
    decide(std::nullopt,
           "no agent that is in the fleet now would stay in it; add agents first, and remove the others "
           "after that");
  } else if (!offer_->step &&
             waited > std::max(in_force().network.patience, 3 * in_force().network.timeout)) {
    decide(std::nullopt,
           fmt::format("it has not reached {}; try again when all are there, or remove those with the update",
                       proto::listed(lacking_offer(false))));
  }
}

std::vector<std::string> MembershipServer::lacking_offer(bool also_removed) const {
  std::vector<std::string> names;
  for (const model::AgentId agent :
       insiders(also_removed ? in_force() : history_.scenario(offer_->revision), last_answered_)) {
    if (records_[agent].standing.edition() < offer_->revision) {
      names.push_back(in_force().agents[agent].name);
    }
  }
  return names;
}

/// An agent that is to be removed may be dead, so it is waited for only briefly.
void MembershipServer::schedule_offer() {
  if (!offer_ || offer_->step || !lacking_offer(offer_->ticks <= 2 * proto::ticks_per_timeout).empty()) {
    return;
  }
  std::uint64_t last = last_answered_;
  for (const Record& record : records_) {
    last = record.state == State::inside ? std::max(last, record.standing.step()) : last;
  }
  offer_->step = last + 1;
}

/// False unless the call has become the update's admission check.
bool MembershipServer::try_update() {
  if (!offer_ || offer_->step.value_or(model::never) > call_->tag.step) {
    return false;
  }
  if (++offer_->checks > most_update_checks) {
    decide(std::nullopt,
           offer_->unheard.empty()
               ? "the agents could not try it out within a sample"
               : fmt::format(
                     "{} did not try it out; try again when all are there, or remove those with the update",
                     proto::listed(offer_->unheard)));
    return false;
  }
  const model::Scenario& scenario = history_.scenario(offer_->revision);
  offer_->unheard.clear();
  for (const model::AgentId agent : insiders(scenario, call_->tag.step)) {
    if (!records_[agent].waiting) {
      offer_->unheard.push_back(in_force().agents[agent].name);
    }
  }
  if (!offer_->unheard.empty()) {
    return false;
  }
  try {
    make_call(scenario.separable ? pb::Lineup::FIT : pb::Lineup::SOLVE, scenario);
  } catch (const model::InputError& error) {
    decide(std::nullopt, error.what());
    return false;
  }
  call_->is_update = true;
  return true;
}

/// By the verdicts on the last call. If one cannot, the update is refused.
bool MembershipServer::all_can_follow_update() {
  const model::Scenario& scenario = history_.scenario(offer_->revision);
  for (const model::AgentId agent : insiders(scenario, call_->tag.step)) {
    const pb::Verdict* verdict = verdict_of(agent);
    if (verdict == nullptr) {
      offer_->unheard.push_back(in_force().agents[agent].name);
    } else if (!verdict->fits()) {
      const bool has_reserved_shares = !call_->topology->reserved_shares.empty();
      decide(std::nullopt,
             fmt::format("{} cannot follow it at step {}, as {}{}", in_force().agents[agent].name,
                         call_->tag.step, proto::printable(verdict->reason()),
                         has_reserved_shares
                             ? ". Removed agents keep their shares until they confirm, so remove "
                               "those first, and make the other changes after that"
                             : ""));
      return false;
    }
  }
  return offer_->unheard.empty();
}

void MembershipServer::decide(std::optional<std::uint64_t> step, const std::string& refusal) {
  offer_.reset();
  steady_.clear();
  store_.decide(step, refusal);
  records_.resize(in_force().agents.size());
}

}  // namespace dempc::coordinator
