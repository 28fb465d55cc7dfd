#include "record/membership.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <system_error>
#include <thread>

#include "model/error.hpp"
#include "proto/codec.hpp"
#include "record/file.hpp"
#include "record/run_folder.hpp"

namespace dempc::record {
namespace {

std::filesystem::path process_file(const std::filesystem::path& run_folder, const std::string& name) {
  return run_folder / "processes" / name;
}

/// A process that has just been killed keeps its lock for a moment.
bool stays_locked(int descriptor) {
  constexpr int attempts = 100;  // a second in all
  constexpr std::chrono::milliseconds pause(10);
  for (int attempt = 0; attempt < attempts; ++attempt) {
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) {
      return false;  // on a file system without locks, too
    }
    std::this_thread::sleep_for(pause);
  }
  return true;
}

}  // namespace

std::string new_run_name(const std::string& scenario_name) {
  return fmt::format("{}-{:06x}", dated_name(scenario_name), proto::unique_number() & 0xFFFFFFU);
}

std::filesystem::path default_folder(const std::string& run_name) {
  // The name comes over the network, and must not lead out of runs/.
  std::string name = run_name.empty() ? "run" : run_name.substr(0, 100);
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalnum(letter) == 0 && letter != '-'; }, '_');
  return std::filesystem::path("runs") / name;
}

std::optional<pb::Membership> read_membership(const std::filesystem::path& run_folder,
                                              const std::string& process) try {
  const std::filesystem::path path = process_file(run_folder, process + ".state");
  pb::Membership membership;
  if (std::filesystem::exists(path) && proto::decode(read_file(path), membership) &&
      membership.has_presence()) {
    return membership;
  }
  return std::nullopt;
} catch (const std::system_error&) {
  return std::nullopt;
}

bool has_damaged_membership(const std::filesystem::path& run_folder, const std::string& process) {
  std::error_code absent;
  return exists(process_file(run_folder, process + ".state"), absent) &&
         !read_membership(run_folder, process);
}

void write_membership(const std::filesystem::path& run_folder, const std::string& process,
                      const pb::Membership& membership) try {
  const std::filesystem::path path = process_file(run_folder, process + ".state");
  std::filesystem::create_directories(path.parent_path());
  write_file(path, membership.SerializeAsString());
} catch (const std::system_error& error) {
  warn(error.what());
}

ProcessLock::ProcessLock(const std::filesystem::path& run_folder, const std::string& process) {
  const std::filesystem::path path = process_file(run_folder, process + ".lock");
  std::error_code reported_by_open;
  std::filesystem::create_directories(path.parent_path(), reported_by_open);
  descriptor_ = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor_ < 0) {
    throw model::InputError(
        fmt::format("cannot write {}: {}", path.string(), std::generic_category().message(errno)));
  }
  if (stays_locked(descriptor_)) {
    close(descriptor_);
    throw model::InputError(fmt::format("the name {} is already taken by a process that writes in {}",
                                        process, run_folder.string()));
  }
}

ProcessLock::~ProcessLock() {
  close(descriptor_);
}

}  // namespace dempc::record
