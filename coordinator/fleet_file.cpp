#include "coordinator/fleet_file.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <system_error>
#include <utility>

#include "proto/keys.hpp"
#include "record/file.hpp"

namespace dempc::coordinator {
namespace {

/// Names and endpoints have been checked, and hold nothing that JSON would have to escape.
std::string process_entry(std::string_view name, std::string_view role, std::int64_t pid,
                          std::string_view endpoint) {
  return fmt::format(R"(    {{"name": "{}", "role": "{}", "pid": {}, "endpoint": "{}"}})", name, role, pid,
                     endpoint);
}

}  // namespace

FleetFile::FleetFile(const std::filesystem::path& run_folder, std::string coordinator_endpoint)
    : path_(run_folder / "fleet.json"), coordinator_endpoint_(std::move(coordinator_endpoint)) {}

void FleetFile::update(const Directory& directory) try {
  std::string entries =
      process_entry(proto::coordinator_holder, "coordinator", getpid(), coordinator_endpoint_);
  for (const Member& member : directory.members()) {
    if (const pb::Presence& presence = member.presence; member.known()) {
      entries += ",\n" + process_entry(presence.name(), "agent", presence.pid(), presence.endpoint());
    }
  }
  if (std::exchange(written_, entries) != entries) {
    record::write_file(path_, fmt::format("{{\n  \"processes\": [\n{}\n  ]\n}}\n", entries));
  }
} catch (const std::system_error& error) {
  record::warn(error.what());
}

}  // namespace dempc::coordinator
