#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/history.hpp"
#include "proto/fragments.hpp"
#include "proto/message.pb.h"
#include "proto/socket.hpp"
#include "record/log_writer.hpp"

namespace dempc::coordinator {

/// The coordinator's socket and log. It knows which connection belongs to which agent.
class RouterSocket {
 public:
  RouterSocket(const model::History& history, const proto::Endpoint& bind, const proto::Security& security);

  [[nodiscard]] const proto::Endpoint& endpoint() const { return endpoint_; }
  void open_log(const std::filesystem::path& run_folder);
  void flush_log();
  void renew_log();
  /// Takes in the agents of the updates, with the keys that came with those.
  void follow_run();
  /// Null without keys.
  [[nodiscard]] const proto::Keys* keys() const { return context_.keys() ? &*context_.keys() : nullptr; }
  void close_log() { log_.reset(); }

  void wait(proto::Seconds longest);
  /// Moves to the next message that can be read. It is the present one for the calls below.
  bool receive();
  [[nodiscard]] const pb::Message& message() const { return message_; }
  /// The agent that the message claims to be from, unless there is none or its key is another's.
  [[nodiscard]] std::optional<model::AgentId> sender() const;
  /// Whether the sender may update the fleet: it has the key for that or, without keys, is on this machine.
  [[nodiscard]] bool may_update() const;
  [[nodiscard]] std::string_view sender_key_holder() const { return socket_.sender_name(); }
  /// With keys: the agent whose key it has, and the others in that one's process.
  [[nodiscard]] std::vector<model::AgentId> sender_agents() const;
  [[nodiscard]] std::string_view sender_address() const;
  /// It came by the connection of the process that has been admitted as `agent`.
  [[nodiscard]] bool from_member(model::AgentId agent) const { return socket_.head() == routes_[agent]; }
  /// Makes its connection that of `agent`.
  void connect_member(model::AgentId agent);
  /// Logs it, if its sender did.
  void log_received();
  void reply(const pb::Service& service);

  /// Stamps, logs and sends to the message's receiver. False if that has no connection.
  bool send(pb::Message& message);
  bool send_unlogged(const pb::Message& message);

  void count_dropped() { ++dropped_; }
  [[nodiscard]] std::uint64_t dropped() const { return dropped_; }

 private:
  struct Sender {
    std::string address;
    bool is_local = false;
  };
  [[nodiscard]] const model::Scenario& in_force() const { return history_.in_force(); }
  const model::History& history_;
  proto::Context context_;
  proto::Socket socket_;
  proto::Endpoint endpoint_;
  proto::Poller poller_;
  std::optional<record::LogWriter> log_;
  std::vector<std::string> routes_;
  std::vector<std::string> holders_;  ///< of the key of each route
  proto::Reassembly update_;
  mutable Sender last_sender_;  ///< of which `may_update` was asked
  std::string_view body_;       ///< of the present message
  pb::Message message_;
  std::string bytes_;
  std::uint64_t clock_ = 0;
  std::uint64_t dropped_ = 0;
};

}  // namespace dempc::coordinator
