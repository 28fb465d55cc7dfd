#pragma once

#include <filesystem>
#include <string>

#include "coordinator/directory.hpp"

namespace dempc::coordinator {

/// Keeps a run's fleet.json current.
class FleetFile {
 public:
  FleetFile(const std::filesystem::path& run_folder, std::string coordinator_endpoint);

  /// Writes it if it would differ. A failure is only a warning.
  void update(const Directory& directory);

 private:
  std::filesystem::path path_;
  std::string coordinator_endpoint_;
  std::string written_;
};

}  // namespace dempc::coordinator
