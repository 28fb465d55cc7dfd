#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "analysis/sweep/design.hpp"
#include "record/run_folder.hpp"

namespace dempc::analysis {

struct SweepOptions {
  std::filesystem::path program;  ///< `dempc`
  std::filesystem::path scenario;
  std::vector<std::string> overrides;  ///< for all runs
  SweepDesign design;
  std::filesystem::path out;  ///< empty: a new folder under `runs/`
  std::size_t jobs = 0;       ///< runs at once; 0: one for each core
};

/// Makes every run, each in a process of its own since Ipopt is not thread-safe, and writes sweep.csv and
/// report.html. Progress goes to standard error and the table to standard output. A run that fails is a row
/// like any other, and makes the status `failed`. Throws InputError if no setting gives a valid scenario.
record::RunStatus run_sweep(const SweepOptions& options);

}  // namespace dempc::analysis
