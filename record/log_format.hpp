#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "record/log_writer.hpp"
#include "record/mcap/writer.hpp"

namespace dempc::record {

/// Of logs, journals and summary.json. Fields and channels may be added without changing it.
inline constexpr int format_version = 1;

/// The metadata record of every file, with the keys `format`, `process` and `continued`.
inline constexpr std::string_view metadata_name = "dempc";
inline constexpr std::string_view scenario_file = "scenario.yaml";
inline constexpr std::string_view summary_file = "summary.json";
inline constexpr std::string_view trajectory_file = "trajectory.csv";
inline constexpr std::string_view iterations_file = "iterations.csv";
inline constexpr std::string_view outputs_file = "outputs.csv";
inline constexpr std::string_view coordinator_name = "coordinator";

/// By Channel.
inline constexpr std::array<std::string_view, 6> topics{"/sent",     "/received", "/event",
                                                        "/decision", "/step",     "/checkpoint"};

/// The channels with their Protobuf schemas.
const mcap::Definitions& log_definitions();

std::filesystem::path log_folder(const std::filesystem::path& run_folder, LogKind kind);

/// Part 0 is `NAME.mcap`. Each rotation and each restart begins the next, `NAME.1.mcap` and so on.
std::filesystem::path part_path(const std::filesystem::path& folder, const std::string& process,
                                std::uint64_t part);

/// The parts that each process has in a folder; none if there is no such folder.
std::map<std::string, std::set<std::uint64_t>> list_parts(const std::filesystem::path& folder);

struct LogFiles {
  std::filesystem::path folder;
  std::set<std::uint64_t> parts;
};

/// The logs of a run by process: those in `logs/`, or else, as when they were gathered from several
/// machines, those in the folder itself and below it. Throws InputError if a process is found twice.
std::map<std::string, LogFiles> find_logs(const std::filesystem::path& run_folder);

}  // namespace dempc::record
