#pragma once

#include <cstdint>
#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "analysis/inspect/process_log.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::analysis {

/// A fault of one process over consecutive steps.
struct Incident {
  std::string_view kind;  ///< `missing`, `coasted`, `deadline`, `violation` or `dropped`
  ProcessId process = 0;
  std::uint64_t first_step = 0;
  std::uint64_t last_step = 0;
  /// The largest in a step: of agents that missed the process, of the violation, or of dropped messages.
  double amount = 0;
};

/// Who was missing, late or out of bounds, and when. It lists the first few hundred of each kind.
class Incidents {
 public:
  void add(const record::FleetStep& step, std::uint64_t number);

  /// By their first steps.
  [[nodiscard]] const std::vector<Incident>& listed() const { return listed_; }
  [[nodiscard]] std::uint64_t unlisted() const { return unlisted_; }

 private:
  struct Latest {
    std::uint64_t step = 0;
    std::optional<std::size_t> place;  ///< in the list
  };

  void note(std::string_view kind, ProcessId process, std::uint64_t step, double amount);

  std::vector<Incident> listed_;
  std::uint64_t unlisted_ = 0;
  std::map<std::string_view, std::size_t> counts_;
  std::map<std::pair<std::string_view, ProcessId>, Latest> latest_;
};

}  // namespace dempc::analysis
