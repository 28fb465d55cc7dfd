#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "coordinator/directory.hpp"
#include "model/history.hpp"

namespace dempc::coordinator {

/// Keeps a run's fleet.json current. After a restart, an agent that has not called yet keeps its entry.
class FleetFile {
 public:
  FleetFile(const model::History& history, const std::filesystem::path& run_folder,
            const std::string& coordinator_endpoint);

  /// Writes it if all agents have joined and it would differ. A failure is only a warning.
  void update(const Directory& directory);

 private:
  const model::History& history_;
  std::filesystem::path path_;
  std::map<std::string, std::string> entries_;  ///< JSON objects by name
  std::string written_;
};

}  // namespace dempc::coordinator
