#include "coordinator/directory.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "proto/codec.hpp"
#include "record/revisions.hpp"

namespace dempc::coordinator {
namespace {

Admission refusal(std::string reason, bool name_taken = false) {
  return {.verdict = Admission::refused, .reason = std::move(reason), .name_taken = name_taken};
}

Admission postponement() {
  return {.verdict = Admission::postponed, .reason = {}};
}

using proto::life_of;

}  // namespace

Directory::Directory(const model::History& history, std::string run, std::optional<proto::RunClock> clock)
    : history_(history),
      timeout_(history.first().network.timeout),
      run_(std::move(run)),
      clock_(clock),
      members_(history.in_force().agents.size()) {}

Directory Directory::forgetful(const model::History& history, std::string run) {
  Directory directory(history, std::move(run), std::nullopt);
  directory.forgetful_ = true;
  return directory;
}

/// An agent that has lost its state but not its journal knows that it has run, and not under which name.
bool Directory::is_of_this_run(const pb::Presence& presence) const {
  return presence.run() == run_ ||
         (presence.has_elapsed_ns() && (forgetful_ || (clock_ && presence.run().empty())));
}

Admission Directory::admit(model::AgentId id, const pb::Presence& presence, bool holder_connected) {
  Member& member = members_[id];
  Admission admission = check_run(presence);
  if (admission.verdict == Admission::admitted) {
    admission = check_name(member, presence, holder_connected);
  }
  if (admission.verdict == Admission::admitted) {
    if (presence.has_elapsed_ns() &&
        ((known_ == 0 && presence.stage() >= pb::Presence::RUNNING) || (forgetful_ && !clock_))) {
      clock_.emplace(presence.elapsed_ns());  // an agent that has run all along knows the time best
    }
    take_note(id, presence);
    heard(id);
  }
  return admission;
}

Admission Directory::check_run(const pb::Presence& presence) {
  if (!presence.has_elapsed_ns() || is_of_this_run(presence)) {
    return {};
  }
  if (known_ == 0 && !clock_) {
    // A process that has kept running shows that its run is alive. One that was started on an old folder
    // does not, but its peers may yet.
    if (presence.stage() >= pb::Presence::RUNNING) {
      run_ = presence.run();
      return {};
    }
    if (age_ <= timeout_) {
      return postponement();
    }
  }
  return refusal("its folder holds a different run; give it another --out");
}

Admission Directory::check_name(const Member& holder, const pb::Presence& presence,
                                bool holder_connected) const {
  if (holder.known() && holder.presence.token() == presence.token()) {
    return presence.life() < holder.presence.life() ? postponement() : Admission();
  }
  if (holder.known() && !holder.closed() && !silent(holder) && holder_connected) {
    return refusal("the name is already taken by the process at " + holder.presence.endpoint(), true);
  }
  // After a restart of the coordinator, the run's own agents come first. If none comes, the folder is left
  // over from a dead run, and newcomers must not continue it.
  const bool newcomer = clock_ && !is_of_this_run(presence);
  return newcomer && !holder.known() && (known_ == 0 || !silent(holder)) ? postponement() : Admission();
}

void Directory::take_note(model::AgentId id, const pb::Presence& presence) {
  Member& member = members_[id];
  known_ -= member.known() ? 1 : 0;
  member.presence = presence;
  known_ += member.known() ? 1 : 0;
}

void Directory::advance(proto::Seconds passed) {
  age_ += passed;
  for (Member& member : members_) {
    member.silence += passed;
  }
}

bool Directory::start_if_ready() {
  if (clock_ || known_ == 0) {
    return false;
  }
  for (model::AgentId id = 0; id < members_.size(); ++id) {
    const Member& member = members_[id];
    if (is_awaited(id) && (member.presence.stage() != pb::Presence::READY || silent(member) ||
                           member.presence.directory() != digest_for(id))) {
      return false;
    }
  }
  // Step 0 is due a little later, so that all have heard of it by then.
  const auto lead = std::chrono::milliseconds(100 + static_cast<std::int64_t>(members_.size()));
  clock_.emplace(in_force().realtime ? -std::chrono::nanoseconds(lead).count() : 0);
  return true;
}

bool Directory::set_peers(model::AgentId id, std::span<const model::AgentId> peers) {
  std::optional<std::vector<model::AgentId>>& known = members_[id].peers;
  if (known && std::ranges::equal(*known, peers)) {
    return false;
  }
  known.emplace(peers.begin(), peers.end());
  return true;
}

const std::vector<model::AgentId>* Directory::peers_of(model::AgentId id) const {
  static const std::vector<model::AgentId> none;
  if (members_[id].peers) {
    return &*members_[id].peers;
  }
  const model::AgentLinks* links = in_force().topology->find(id);
  return in_force().changes && clock_ ? nullptr : links != nullptr ? &links->peers : &none;
}

std::uint64_t Directory::digest_for(model::AgentId id) const {
  constexpr std::uint64_t odd_multiplier = 0x9E3779B97F4A7C15;
  const std::vector<model::AgentId>* peers = peers_of(id);
  if (peers == nullptr) {
    return members_[id].presence.directory();
  }
  std::uint64_t digest = 1;
  for (const model::AgentId peer : *peers) {
    const pb::Presence& presence = members_[peer].presence;
    digest =
        (digest * odd_multiplier) + peer + life_of(presence) + std::hash<std::string>()(presence.endpoint());
  }
  return digest;
}

pb::Orders Directory::orders_for(model::AgentId id) {
  pb::Orders orders;
  orders.set_run(run_);
  orders.set_admitted(true);
  orders.set_directory(digest_for(id));
  orders.set_revision(static_cast<std::uint32_t>(record::sequence_of(history_)));
  if (clock_) {
    orders.set_elapsed_ns(clock_->elapsed_ns());
  }
  const std::vector<model::AgentId>* peers = peers_of(id);
  const bool is_new = std::exchange(members_[id].digest_sent, orders.directory()) != orders.directory();
  if (peers == nullptr || (!is_new && orders.directory() == members_[id].presence.directory())) {
    return orders;
  }
  orders.set_lists_peers(true);
  for (const model::AgentId peer : *peers) {
    pb::Peer& entry = *orders.add_peers();
    entry.set_agent(static_cast<std::uint32_t>(peer));
    if (const Member& member = members_[peer]; member.known()) {
      entry.set_endpoint(member.presence.endpoint());
      entry.set_life(life_of(member.presence));
      entry.set_key(member.key);
    }
    if (members_[peer].presence.has_host()) {
      entry.set_host(members_[peer].presence.host());
    }
  }
  return orders;
}

std::string Directory::state_of(const Member& member) const {
  if (member.presence.completed()) {
    return "finished";
  }
  if (member.closed()) {
    return member.ended(pb::Presence::FAILED) || member.ended(pb::Presence::UNFIT) ? "failed" : "left";
  }
  if (member.outside && clock_) {
    return "outside";
  }
  if (!member.known()) {
    return "missing";
  }
  if (silent(member)) {
    return "lost";
  }
  return member.presence.stage() == pb::Presence::RUNNING ? "running" : "joined";
}

}  // namespace dempc::coordinator
