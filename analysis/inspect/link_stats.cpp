#include "analysis/inspect/link_stats.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "proto/protocol.hpp"
#include "record/json.hpp"

namespace dempc::analysis {

void LinkStats::Traffic::add(const Traffic& more) {
  messages += more.messages;
  bytes += more.bytes;
  wait_ms += more.wait_ms;
  longest_wait_ms = std::max(longest_wait_ms, more.longest_wait_ms);
}

double LinkStats::wait_before(const LogItem& item) {
  if (item.is_pulse() || item.kind == "service") {
    return 0;
  }
  Receiver& receiver = receivers_[item.process];
  const bool waited = receiver.in_step && item.time_ns > receiver.last_record_ns;
  const double wait_ms = waited ? static_cast<double>(item.time_ns - receiver.last_record_ns) / 1e6 : 0;
  receiver.last_record_ns = item.time_ns;
  if (item.kind == "measurement" || item.process == proto::coordinator_id) {
    receiver.in_step = true;
  } else if (item.kind == "step" || item.kind == "resume") {
    receiver.in_step = false;
  }
  return wait_ms;
}

void LinkStats::add(const LogItem& item, const LogFilter& filter) {
  const double wait_ms = wait_before(item);
  const ProcessId sender = item.message.sender();
  if (item.channel == record::Channel::received && filter.admits(item) &&
      (filter.processes.empty() || filter.processes.contains(sender) ||
       filter.processes.contains(item.process))) {
    links_[{sender, item.process}].add(
        {.messages = 1,
         .bytes = item.size + (sizeof(double) * item.message.sweep().table_size()),
         .wait_ms = wait_ms,
         .longest_wait_ms = wait_ms});
  }
}

std::string LinkStats::table(const model::Scenario& scenario) const {
  std::size_t width = record::coordinator_name.size();
  for (const model::AgentSpec& agent : scenario.agents) {
    width = std::max(width, agent.name.size());
  }
  std::string text = fmt::format("{:{}}  {:{}}  {:>10}  {:>12}  {:>12}  {:>12}\n", "from", width, "to", width,
                                 "messages", "bytes", "waited ms", "longest ms");
  const auto add_line = [&](std::string_view from, std::string_view to, const Traffic& traffic) {
    text += fmt::format("{:{}}  {:{}}  {:10}  {:12}  {:12.3f}  {:12.3f}\n", from, width, to, width,
                        traffic.messages, traffic.bytes, traffic.wait_ms, traffic.longest_wait_ms);
  };
  Traffic total;
  for (const auto& [ends, traffic] : links_) {
    add_line(process_name(scenario, ends.first), process_name(scenario, ends.second), traffic);
    total.add(traffic);
  }
  add_line("total", "", total);
  return text;
}

std::string LinkStats::json_lines(const model::Scenario& scenario) const {
  std::string text;
  for (const auto& [ends, traffic] : links_) {
    text += record::json_line({{"from", process_name(scenario, ends.first)},
                               {"to", process_name(scenario, ends.second)},
                               {"messages", traffic.messages},
                               {"bytes", traffic.bytes},
                               {"wait_ms", traffic.wait_ms},
                               {"longest_wait_ms", traffic.longest_wait_ms}});
  }
  return text;
}

}  // namespace dempc::analysis
