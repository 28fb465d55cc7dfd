#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include <vector>
#include "model/history.hpp"
#include "record/fleet_model.hpp"

namespace dempc::record {

inline constexpr std::string_view outputs_header = "step,time,agent,variable,value\n";

/// The names under which a model's sensors, and then its estimates, are shown.
std::vector<std::string> filter_output_names(const model::Model& model);
/// Their values in a step; NaN where the record has none.
std::vector<double> filter_outputs(const model::Model& model, const pb::Step& record);

/// The rows of outputs.csv for a step, whose closed loop `model` holds.
std::string output_rows(FleetModel& model, const FleetStep& step, std::uint64_t number);

/// A `let` may itself be called `cost`, and then gives way to the agent's.
inline std::string output_name_of_let(const std::string& let) {
  return let == "cost" ? "cost.let" : let;
}

/// Whether the folder holds a run that has ended, and has no outputs.csv.
bool lacks_outputs(const std::filesystem::path& run_folder);

/// Writes outputs.csv into the folder of a run, from its journals or else its logs.
void add_outputs(const std::filesystem::path& run_folder, const model::History& history);

}  // namespace dempc::record
