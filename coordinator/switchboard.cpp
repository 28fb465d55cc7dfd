#include "coordinator/switchboard.hpp"

#include <algorithm>
#include <utility>

#include "proto/codec.hpp"
#include "proto/protocol.hpp"

namespace dempc::coordinator {
namespace {

std::vector<std::string> coordinator_clients(const model::Scenario& scenario) {
  std::vector<std::string> clients{proto::status_holder};
  for (const model::AgentSpec& agent : scenario.agents) {
    clients.push_back(agent.name);
  }
  return clients;
}

}  // namespace

Switchboard::Switchboard(const model::Scenario& scenario, const proto::Endpoint& bind,
                         const proto::Security& security)
    : scenario_(scenario),
      context_(security.keys_of(proto::coordinator_holder), coordinator_clients(scenario),
               proto::Seconds(scenario.network.timeout)),
      socket_(context_, proto::Pattern::router),
      endpoint_(socket_.bind(security.bindable(bind))),
      routes_(scenario.agents.size()) {}

void Switchboard::open_log(const std::filesystem::path& run_folder) {
  if (scenario_.log.enabled) {
    log_.emplace(run_folder, record::LogKind::log, proto::coordinator_holder, scenario_);
  }
}

void Switchboard::flush_log() {
  if (log_) {
    log_->flush();
  }
}

void Switchboard::wait(proto::Seconds longest) {
  poller_.add(socket_);
  poller_.wait(longest);
}

bool Switchboard::receive() {
  for (int count = 0; count < proto::messages_per_turn && socket_.receive(); ++count) {
    if (socket_.frames() == 2 && proto::decode(socket_.body(), message_)) {
      return true;
    }
    count_dropped();
  }
  return false;
}

std::optional<model::AgentId> Switchboard::sender() const {
  const auto agent = static_cast<model::AgentId>(message_.sender());
  const bool genuine = message_.sender() >= 0 && agent < routes_.size() &&
                       (!context_.keys() || socket_.sender_name() == scenario_.agents[agent].name);
  return genuine ? std::optional(agent) : std::nullopt;
}

void Switchboard::log_received() {
  constexpr std::uint64_t largest_clock = std::uint64_t{1} << 62U;
  if (message_.clock() > 0 && message_.clock() < largest_clock) {
    clock_ = std::max(clock_, message_.clock());
    if (log_) {
      log_->write(record::Channel::received, socket_.body());
    }
  }
}

void Switchboard::reply(const pb::Service& service) {
  pb::Message answer = proto::envelope(proto::coordinator_id, message_.sender());
  *answer.mutable_service() = service;
  socket_.send(socket_.head(), answer.SerializeAsString());
}

bool Switchboard::send(pb::Message& message) {
  message.set_clock(++clock_);
  const bool sent = send_unlogged(message);
  if (sent && log_) {
    log_->write(record::Channel::sent, bytes_);
  }
  return sent;
}

bool Switchboard::send_unlogged(const pb::Message& message) {
  const std::string& route = routes_[static_cast<std::size_t>(message.receiver())];
  return !route.empty() && message.SerializeToString(&bytes_) && socket_.send(route, bytes_);
}

}  // namespace dempc::coordinator
