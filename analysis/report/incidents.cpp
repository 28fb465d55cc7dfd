#include "analysis/report/incidents.hpp"

#include <algorithm>

namespace dempc::analysis {

void Incidents::note(std::string_view kind, ProcessId process, std::uint64_t step, double amount) {
  constexpr std::size_t most_of_a_kind = 400;
  if (!(amount > 0)) {
    return;
  }
  const auto [found, fresh] = latest_.try_emplace({kind, process});
  Latest& latest = found->second;
  if (fresh || latest.step + 1 < step) {
    latest.place.reset();
    if (++counts_[kind] <= most_of_a_kind) {
      latest.place = listed_.size();
      listed_.push_back({.kind = kind, .process = process, .first_step = step});
    } else {
      ++unlisted_;
    }
  }
  latest.step = step;
  if (latest.place) {
    Incident& incident = listed_[*latest.place];
    incident.last_step = step;
    incident.amount = std::max(incident.amount, amount);
  }
}

void Incidents::add(const record::FleetStep& step, std::uint64_t number) {
  std::map<ProcessId, double> missed_by;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    const pb::Step& record = step[agent].record;
    const auto process = static_cast<ProcessId>(agent);
    for (const ProcessId missing : record.missing()) {
      ++missed_by[missing];
    }
    note("coasted", process, number, record.coasted() ? 1 : 0);
    note("deadline", process, number, record.deadline_missed() ? 1 : 0);
    note("violation", process, number, record.violation());
    note("dropped", process, number, static_cast<double>(record.dropped()));
  }
  for (const auto& [process, witnesses] : missed_by) {
    note("missing", process, number, witnesses);
  }
}

}  // namespace dempc::analysis
