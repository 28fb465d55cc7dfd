#pragma once

#include <cstddef>

/// What a scenario may ask for. Each limit is far above real use, and is listed in docs/scenario.md.
namespace dempc::model::limits {

inline constexpr std::size_t scenario_bytes = std::size_t{4} << 20U;  ///< also with aliases expanded
inline constexpr std::size_t yaml_depth = 32;
inline constexpr std::size_t yaml_values = 250'000;  ///< with aliases expanded
inline constexpr std::size_t name_bytes = 64;

inline constexpr std::size_t expression_bytes = 65'536;
inline constexpr std::size_t expression_depth = 100;
inline constexpr std::size_t expansion_depth = 1'000;  ///< through functions and `let`
inline constexpr std::size_t expansion_work = 4'000'000;
inline constexpr std::size_t expanded_nodes = 600'000;  ///< of all kinds of neighbourhood together
inline constexpr std::size_t local_nodes = 5'000'000;   ///< of one agent's objective and constraints
inline constexpr std::size_t fleet_work = 100'000'000;  ///< operations repeated for each agent or pair

inline constexpr std::size_t implicit_products = 5'000;  ///< in one elimination; a dense model of 25 states
inline constexpr std::size_t slacks =
    64;  ///< for the corners of one stage's cost; with more, all are rounded
inline constexpr std::size_t interp_points = 1'000;
inline constexpr std::size_t model_variables = 200;  ///< with a state for each sample that `prev` looks back
inline constexpr std::size_t input_values = 64;
inline constexpr std::size_t sensors = 200;
inline constexpr std::size_t estimated_parameters = 50;
inline constexpr std::size_t agents = 100'000;
inline constexpr std::size_t agent_values = 4'000'000;  ///< parameters and states of all agents
inline constexpr std::size_t link_names = 32;
inline constexpr std::size_t links = 1'000'000;  ///< each direction counts
inline constexpr std::size_t neighbours = 2'000;
inline constexpr std::size_t peers = 4'000'000;  ///< summed over the fleet
inline constexpr int levels = 10'000;
inline constexpr std::size_t update_bytes = std::size_t{8} << 20U;  ///< with its signals and keys
inline constexpr std::size_t updates = 256;                         ///< of one run
inline constexpr std::size_t horizon = 10'000;

inline constexpr std::size_t totals = 256;
inline constexpr std::size_t table_rows = 2'500;         ///< that one agent holds under `joint`
inline constexpr std::size_t central_variables = 1'000;  ///< of a stage of the whole fleet
inline constexpr std::size_t signals = 256;
inline constexpr std::size_t signal_bytes = std::size_t{16} << 20U;      ///< of one file
inline constexpr std::size_t all_signal_bytes = std::size_t{48} << 20U;  ///< a file counts for each signal
inline constexpr std::size_t signal_rows = 600'000;
inline constexpr std::size_t signal_columns = 2'000;

}  // namespace dempc::model::limits
