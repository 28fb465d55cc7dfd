#include "cli/live_fleet.hpp"

#include <fmt/format.h>

#include <map>
#include <stdexcept>

#include "model/error.hpp"
#include "proto/keys.hpp"
#include "record/membership.hpp"
#include "record/summary.hpp"

namespace dempc::cli {
namespace {

std::filesystem::path newest_unfinished_run() {
  std::map<std::filesystem::file_time_type, std::filesystem::path> runs;
  std::error_code none_there;
  for (const auto& entry : std::filesystem::directory_iterator("runs", none_there)) {
    if (record::read_membership(entry.path(), proto::coordinator_holder) &&
        !record::recorded_status(entry.path())) {
      runs.emplace(entry.last_write_time(), entry.path());
    }
  }
  if (runs.empty()) {
    throw model::InputError(
        "no fleet is running under runs/; give its run folder, or --coordinator ENDPOINT");
  }
  return runs.rbegin()->second;
}

}  // namespace

proto::Endpoint coordinator_of(const Arguments& arguments) {
  if (arguments.has("--coordinator")) {
    if (arguments.has("DIR")) {
      throw model::InputError("give a run folder or --coordinator, not both");
    }
    return proto::endpoint_to_reach(arguments.text("--coordinator"), "--coordinator");
  }
  const std::filesystem::path folder =
      arguments.has("DIR") ? std::filesystem::path(arguments.text("DIR")) : newest_unfinished_run();
  if (const auto status = record::recorded_status(folder)) {
    throw std::runtime_error(
        fmt::format("the run in {} is over: {}", folder.string(), record::name_of(*status)));
  }
  const auto membership = record::read_membership(folder, proto::coordinator_holder);
  if (!membership) {
    throw model::InputError(fmt::format(
        "{} is not a coordinator's run folder; give one, or --coordinator ENDPOINT", folder.string()));
  }
  return proto::endpoint_to_reach(membership->presence().endpoint(), "the run folder");
}

}  // namespace dempc::cli
