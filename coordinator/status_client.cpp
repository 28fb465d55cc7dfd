#include "coordinator/status_client.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "proto/codec.hpp"
#include "proto/link.hpp"
#include "proto/notice.hpp"
#include "proto/protocol.hpp"

namespace dempc::coordinator {

std::optional<pb::Status> try_status(const proto::Endpoint& coordinator, const proto::Security& security,
                                     const std::string& holder, proto::Seconds longest_wait) {
  const proto::Context context(security.keys_of(holder), {}, longest_wait);
  proto::Link link(context, coordinator, proto::coordinator_holder);
  proto::Poller poller;
  pb::Message message = proto::envelope(proto::coordinator_id, proto::coordinator_id);
  message.mutable_service()->set_status_request(true);
  const std::string request = message.SerializeAsString();
  bool asked = false;
  for (const proto::Instant end = proto::now() + longest_wait; proto::now() < end;) {
    link.maintain(proto::Seconds(0));
    asked = asked || (link.socket().connected() && link.socket().send(request));
    poller.add(link.socket());
    poller.wait(proto::longest_sleep);
    if (!link.socket().receive() || !proto::decode(link.socket().body(), message)) {
      continue;
    }
    if (message.service().has_refusal()) {
      throw std::runtime_error("the coordinator refuses this program: " +
                               proto::printable(message.service().refusal().reason()));
    }
    if (message.service().has_status()) {
      return message.service().status();
    }
  }
  return std::nullopt;
}

pb::Status ask_status(const proto::Endpoint& coordinator, const proto::Security& security) {
  if (auto status = try_status(coordinator, security, proto::status_holder, proto::Seconds(3))) {
    return std::move(*status);
  }
  throw std::runtime_error(fmt::format("no answer from a coordinator at {}; it is not running, or {}",
                                       coordinator.text(),
                                       security.keys.empty() ? "it needs --keys" : "it has other keys"));
}

std::string status_table(const pb::Status& status) {
  std::size_t width = 5;
  double cost = 0;
  for (const pb::Status::Agent& agent : status.agents()) {
    width = std::max(width, proto::printable(agent.name()).size());
    cost += agent.cost();
  }
  const std::string length =
      status.steps() > 0 ? fmt::format("for {} steps", status.steps()) : "until stopped";
  std::string text =
      fmt::format("{}: {}\n", proto::printable(status.scenario()),
                  status.started() ? fmt::format("running {}, stationary cost {:.6g}", length, cost)
                                   : "waiting to start");
  text += fmt::format("{:{}}  {:8}  {:>8}  {:>5}  {:>12}  endpoint\n", "agent", width, "state", "step",
                      "level", "cost");
  for (const pb::Status::Agent& agent : status.agents()) {
    text += fmt::format("{:{}}  {:8}  {:8}  {:5}  {:12.6g}  {}\n", proto::printable(agent.name()), width,
                        proto::printable(agent.state()), agent.step(), agent.level(), agent.cost(),
                        agent.endpoint().empty() ? "-" : proto::printable(agent.endpoint()));
  }
  if (status.dropped() > 0) {
    text += fmt::format("The coordinator has dropped {} bad messages.\n", status.dropped());
  }
  return text;
}

std::string status_json(const pb::Status& status) {
  nlohmann::ordered_json json = {{"scenario", status.scenario()},
                                 {"steps", status.steps()},
                                 {"started", status.started()},
                                 {"dropped_messages", status.dropped()}};
  for (const pb::Status::Agent& agent : status.agents()) {
    json["agents"].push_back({{"name", agent.name()},
                              {"state", agent.state()},
                              {"step", agent.step()},
                              {"level", agent.level()},
                              {"cost", agent.cost()},
                              {"endpoint", agent.endpoint()}});
  }
  return json.dump() + "\n";
}

}  // namespace dempc::coordinator
