#include "coordinator/status_client.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "proto/notice.hpp"

namespace dempc::coordinator {

std::optional<pb::Status> try_status(Client& client, proto::Seconds patience) {
  pb::Service question;
  question.set_status_request(true);
  const std::optional<pb::Service> answer = client.ask(question, patience);
  return answer && answer->has_status() ? std::optional(answer->status()) : std::nullopt;
}

pb::Status ask_status(Client& client) {
  if (auto status = try_status(client, proto::Seconds(3))) {
    return std::move(*status);
  }
  throw std::runtime_error(client.silence_text());
}

namespace {

std::string reservation_text(const pb::Status::Agent& agent) {
  return proto::printable(
      fmt::format("{0} is removed, and has not confirmed it. Reserved: {1}. Once it has stopped: dempc "
                  "update --release {0}",
                  agent.name(), fmt::join(agent.reserved(), ", ")));
}

}  // namespace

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
  for (const pb::Status::Agent& agent : status.agents()) {
    if (!agent.reason().empty()) {
      text += fmt::format("{} waits to enter, as {}.\n", proto::printable(agent.name()),
                          proto::printable(agent.reason()));
    }
    if (!agent.reserved().empty()) {
      text += reservation_text(agent) + "\n";
    }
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
    if (!agent.reason().empty()) {
      json["agents"].back()["reason"] = agent.reason();
    }
    for (const std::string& reserved : agent.reserved()) {
      json["agents"].back()["reserved"].push_back(reserved);
    }
  }
  return json.dump() + "\n";
}

}  // namespace dempc::coordinator
