#include "coordinator/dispatcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/codec.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"
#include "record/revisions.hpp"

namespace dempc::coordinator {

Dispatcher::Dispatcher(const model::History& history, std::filesystem::path run_folder, RouterSocket& router,
                       Directory& directory, UpdateStore& updates, MembershipStore store)
    : history_(history),
      run_folder_(std::move(run_folder)),
      router_(router),
      directory_(directory),
      updates_(updates),
      barrier_(
          history, static_cast<std::uint64_t>(std::max<std::int64_t>(proto::unix_ns() / 1'000'000, 1)),
          [this](pb::Message& message) { pass_on(message); }, with_decisions(std::move(store))),
      logged_orders_(history.in_force().agents.size()) {}

MembershipStore Dispatcher::with_decisions(MembershipStore store) {
  store.decide = [this](std::optional<std::uint64_t> step, const std::string& refusal) {
    updates_.decide(step, refusal);
    follow_run();
  };
  return store;
}

void Dispatcher::follow_run() {
  directory_.follow_run();
  for (model::AgentId id = logged_orders_.size(); id < in_force().agents.size(); ++id) {
    directory_.set_outside(id, true);
  }
  logged_orders_.resize(in_force().agents.size());
  for (model::AgentId id = 0; id < in_force().agents.size(); ++id) {
    to_call_.insert(id);
  }
}

/// The addresses of new peers go ahead of a topology.
void Dispatcher::pass_on(pb::Message& message) {
  const auto id = static_cast<model::AgentId>(message.receiver());
  if (message.lineup().purpose() != pb::Lineup::NONE && directory_.set_peers(id, barrier_.peers_of(id))) {
    call(id);
  }
  router_.send(message);
}

void Dispatcher::note_outsiders() {
  if (in_force().changes) {
    const std::vector<Progress> progress = barrier_.progress();
    for (model::AgentId id = 0; id < progress.size(); ++id) {
      directory_.set_outside(id, progress[id].outside);
      if (const pb::Presence& presence = directory_.members()[id].presence; presence.has_left_in()) {
        barrier_.confirm_removal(id, presence.left_in());
      }
    }
  }
}

bool Dispatcher::serve() {
  if (updates_.offer_if_checked()) {
    follow_run();
  }
  for (int count = 0; count < proto::messages_per_turn && router_.receive(); ++count) {
    take_message();
  }
  for (const model::AgentId id : std::exchange(to_call_, {})) {
    call(id);
  }
  return std::exchange(changed_, false);
}

void Dispatcher::tick() {
  if (directory_.clock() && !closing_) {
    barrier_.tick();
  }
}

void Dispatcher::take_message() {
  const pb::Message& message = router_.message();
  const pb::Service& service = message.service();
  const std::optional<model::AgentId> sender = router_.sender();
  if (message.version() != proto::protocol_version && message.has_service()) {
    refuse("a process",
           fmt::format("it speaks protocol version {}, and the coordinator version {}", message.version(),
                       proto::protocol_version),
           false);
  } else if (service.has_presence()) {
    take_presence(service.presence());
  } else if (service.has_status_request()) {
    pb::Service answer;
    *answer.mutable_status() = status();
    router_.reply(answer);
  } else if (updates_.serve([this](model::AgentId agent) { return barrier_.release(agent); })) {
    return;
  } else if (!sender || !router_.from_member(*sender)) {
    // An agent that has connected anew is no fault.
    if (sender && message.has_arrive()) {
      ask_for_presence();
    } else {
      router_.count_dropped();
    }
  } else if (const auto fetch = fetches_.find(*sender); service.has_chunk() && fetch != fetches_.end()) {
    directory_.heard(*sender);
    if (fetch->second.take(service.chunk())) {
      to_call_.insert(*sender);
    }
  } else {
    directory_.heard(*sender);
    router_.log_received();
    if (!barrier_.receive(message)) {
      router_.count_dropped();
    }
  }
}

void Dispatcher::take_presence(const pb::Presence& claimed) {
  const std::optional<model::AgentId> id = router_.sender();
  if (const auto reason = misfit(claimed); reason || !id) {
    refuse(claimed.name(), reason.value_or(""), false);
    return;
  }
  if (claimed.stage() == pb::Presence::KNOCKING || claimed.token() == 0) {
    ask_for_presence();
    return;
  }
  pb::Presence presence = claimed;
  presence.set_endpoint(reachable_endpoint(claimed.endpoint()));
  const pb::Presence before = directory_.members()[*id].presence;
  // A call is the only way to learn whether the holder of the name is still connected.
  const bool holder_connected = before.token() != presence.token() && call(*id);
  const Admission admission = directory_.admit(*id, presence, holder_connected);
  if (admission.verdict == Admission::refused) {
    refuse(presence.name(), admission.reason, admission.name_taken);
  } else if (admission.verdict == Admission::admitted) {
    welcome(*id, before);
  }
}

std::optional<std::string> Dispatcher::misfit(const pb::Presence& presence) const {
  if (presence.fingerprint() != history_.first().fingerprint) {
    return "it has a different scenario; all need the same file, signals, --set, --seed and --steps, and a "
           "new file must go through `dempc update` first";
  }
  if (presence.revision() > record::sequence_of(history_)) {
    return "it has had updates that the coordinator knows nothing of; restart that with its run folder as "
           "--out";
  }
  const std::optional<model::AgentId> id = router_.sender();
  if (!id || in_force().agents[*id].name != presence.name()) {
    const std::string_view holder = router_.sender_key_holder();
    return holder.empty() ? "the scenario has no such agent" : fmt::format("it has the key of {}", holder);
  }
  const std::optional<proto::Endpoint> endpoint = proto::parse_endpoint(presence.endpoint());
  const model::AgentId host = presence.has_host() ? presence.host() : *id;
  if (host >= in_force().agents.size() ||
      (router_.keys() != nullptr && in_force().agents[host].name != router_.sender_key_holder()) ||
      !endpoint || endpoint->port == 0 || !pb::Presence::Stage_IsValid(presence.stage())) {
    return "its request is malformed";
  }
  return std::nullopt;
}

/// An agent that is bound to every address is reached at the one it calls from. If that is loopback, it is
/// on this machine, and peers reach it where they reach the coordinator.
std::string Dispatcher::reachable_endpoint(const std::string& advertised) const {
  proto::Endpoint endpoint = proto::parse_endpoint(advertised).value_or(proto::Endpoint());
  const proto::Endpoint caller{.host = std::string(router_.sender_address()), .port = endpoint.port};
  return (endpoint.is_any_host() && caller.is_numeric() && !caller.is_loopback() ? caller : endpoint).text();
}

void Dispatcher::welcome(model::AgentId id, const pb::Presence& before) {
  const Member& member = directory_.members()[id];
  const pb::Presence& presence = member.presence;
  router_.connect_member(id);
  router_.log_received();
  to_call_.insert(id);
  const bool moved = presence.token() != before.token() || presence.life() != before.life() ||
                     presence.endpoint() != before.endpoint();
  if (const proto::Keys* keys = router_.keys(); moved && keys != nullptr) {
    directory_.set_key(id, keys->public_of(std::string(router_.sender_key_holder())));
  }
  if (const std::vector<model::AgentId>* peers = directory_.peers_of(id); moved && peers != nullptr) {
    to_call_.insert(peers->begin(), peers->end());
  }
  if (moved && directory_.clock() && !presence.has_elapsed_ns() && presence.run() != directory_.run() &&
      presence.token() != before.token() && !presence.outside()) {
    proto::notice(
        fmt::format("warning: {} joins without its journal, and starts from step 0", presence.name()));
  }
  changed_ = changed_ || moved || !directory_.clock() || presence.stage() != before.stage() ||
             presence.completed() != before.completed();
  if (const auto fetch = fetches_.find(id); fetch != fetches_.end() && !fetch->second.is_for(presence)) {
    fetches_.erase(fetch);
  }
  if (member.closed()) {
    fetches_.try_emplace(id, run_folder_, presence);
  }
}

void Dispatcher::refuse(const std::string& name, const std::string& reason, bool replaced) {
  constexpr std::size_t most_shown = 100;
  router_.count_dropped();
  pb::Service service;
  service.mutable_refusal()->set_reason(reason);
  service.mutable_refusal()->set_replaced(replaced);
  router_.reply(service);
  const std::string text = proto::printable(
      fmt::format("refused {} at {}: {}", name.substr(0, 100), router_.sender_address(), reason));
  if (refusals_shown_.size() < most_shown && refusals_shown_.insert(text).second) {
    proto::notice(text);
  }
}

void Dispatcher::ask_for_presence() {
  pb::Service service;
  service.mutable_orders()->set_run(directory_.run());
  router_.reply(service);
}

bool Dispatcher::call(model::AgentId id) {
  const Member& member = directory_.members()[id];
  if (!member.known()) {
    return false;
  }
  pb::Message message = proto::envelope(proto::coordinator_id, static_cast<std::int32_t>(id));
  pb::Orders& orders = *message.mutable_service()->mutable_orders();
  orders = directory_.orders_for(id);
  orders.set_close(closing_.has_value());
  orders.set_reason(closing_.value_or(""));
  orders.set_dismissed(collected(id) && (dismissing_ || member.presence.leaving()));
  if (const auto fetch = fetches_.find(id); fetch != fetches_.end()) {
    if (const auto wanted = fetch->second.wanted()) {
      *orders.mutable_wanted() = *wanted;
    }
  }
  // Only news is logged, and only while the agent's own log is open: from the end of its first greeting.
  const std::string news =
      fmt::format("{} {} {}", orders.directory(), orders.has_elapsed_ns(), orders.close());
  const bool listening = member.presence.directory() != 0 && !member.closed();
  if (std::exchange(logged_orders_[id], news) != news && listening) {
    return router_.send(message);
  }
  return router_.send_unlogged(message);
}

void Dispatcher::call_all() {
  for (model::AgentId id = 0; id < in_force().agents.size(); ++id) {
    call(id);
  }
}

void Dispatcher::close(const std::string& reason) {
  closing_ = reason;
  updates_.close();
  call_all();
}

void Dispatcher::dismiss() {
  dismissing_ = true;
  call_all();
}

bool Dispatcher::collected(model::AgentId id) const {
  const auto fetch = fetches_.find(id);
  return directory_.members()[id].closed() && (fetch == fetches_.end() || !fetch->second.wanted());
}

bool Dispatcher::has_journal(model::AgentId id) const {
  if (const auto fetch = fetches_.find(id); fetch != fetches_.end()) {
    return fetch->second.whole();
  }
  return shares_folder(run_folder_, directory_.members()[id].presence);
}

pb::Status Dispatcher::status() const {
  pb::Status status;
  status.set_scenario(history_.first().name);
  status.set_steps(in_force().steps);
  status.set_started(directory_.clock().has_value());
  if (in_force().start) {
    status.set_start(*in_force().start);
  }
  status.set_dropped(router_.dropped());
  const std::vector<Progress> progress = barrier_.progress();
  for (model::AgentId id = 0; id < progress.size(); ++id) {
    const Member& member = directory_.members()[id];
    pb::Status::Agent& agent = *status.add_agents();
    agent.set_name(in_force().agents[id].name);
    agent.set_state(directory_.state_of(member));
    agent.set_endpoint(member.presence.endpoint());
    agent.set_reason(progress[id].reason);
    agent.mutable_reserved()->Add(progress[id].reserved.begin(), progress[id].reserved.end());
    agent.set_step(member.presence.completed() && !progress[id].outside ? in_force().steps
                                                                        : progress[id].step);
    agent.set_level(progress[id].level);
    agent.set_cost(progress[id].cost);
  }
  return status;
}

}  // namespace dempc::coordinator
