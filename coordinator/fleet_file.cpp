#include "coordinator/fleet_file.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <system_error>
#include <utility>

#include "proto/keys.hpp"
#include "record/file.hpp"

namespace dempc::coordinator {
namespace {

constexpr std::string_view entry_start = R"(    {"name": ")";

/// One line. Names and endpoints have been checked, and hold nothing that JSON would have to escape.
std::string process_entry(std::string_view name, std::string_view role, std::int64_t pid,
                          std::string_view endpoint) {
  return fmt::format(R"({}{}", "role": "{}", "pid": {}, "endpoint": "{}"}})", entry_start, name, role, pid,
                     endpoint);
}

}  // namespace

FleetFile::FleetFile(const model::History& history, const std::filesystem::path& run_folder,
                     const std::string& coordinator_endpoint)
    : history_(history), path_(run_folder / "fleet.json") {
  std::ifstream earlier(path_);
  for (std::string line; std::getline(earlier, line);) {
    if (line.starts_with(entry_start)) {
      const std::string rest = line.substr(entry_start.size());
      entries_[rest.substr(0, rest.find('"'))] = line.substr(0, line.rfind('}') + 1);
    }
  }
  entries_[proto::coordinator_holder] =
      process_entry(proto::coordinator_holder, "coordinator", getpid(), coordinator_endpoint);
}

void FleetFile::update(const Directory& directory) try {
  std::string lines = entries_[proto::coordinator_holder];
  for (model::AgentId id = 0; id < history_.in_force().agents.size(); ++id) {
    const std::string& name = history_.in_force().agents[id].name;
    const pb::Presence& presence = directory.members()[id].presence;
    if (directory.members()[id].known()) {
      entries_[name] = process_entry(name, "agent", presence.pid(), presence.endpoint());
    } else if (!entries_.contains(name) && history_.starts_inside(id)) {
      return;
    }
    lines += entries_.contains(name) ? ",\n" + entries_[name] : "";
  }
  if (std::exchange(written_, lines) != lines) {
    record::write_file(path_, fmt::format("{{\n  \"processes\": [\n{}\n  ]\n}}\n", lines));
  }
} catch (const std::system_error& error) {
  record::warn(error.what());
}

}  // namespace dempc::coordinator
