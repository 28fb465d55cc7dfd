#include "analysis/report/changes.hpp"

#include <fmt/format.h>

#include "proto/notice.hpp"

namespace dempc::analysis {

void Changes::add(const record::FleetStep& step, std::uint64_t number) {
  constexpr std::size_t most_listed = 400;
  const bool is_first = absent_.empty();
  absent_.resize(step.size());
  std::vector<std::string> entered;
  std::vector<std::string> left;
  std::size_t inside = 0;
  for (model::AgentId agent = 0; agent < step.size(); ++agent) {
    if (!is_first && absent_[agent] != step[agent].absent) {
      (step[agent].absent ? left : entered).push_back(history_.in_force().agents[agent].name);
    }
    absent_[agent] = step[agent].absent;
    inside += step[agent].absent ? 0 : 1;
  }
  const std::size_t revision = history_.at(number).number;
  const bool is_update = revision > 0 && history_.revisions()[revision].step == number;
  if (entered.empty() && left.empty() && !is_update) {
    return;
  }
  if (listed_.size() == most_listed) {
    ++unlisted_;
    return;
  }
  listed_.push_back({{"step", number},
                     {"entered", proto::listed(entered)},
                     {"left", proto::listed(left)},
                     {"update", is_update ? fmt::format("update {}", revision) : ""},
                     {"agents", inside}});
}

record::Json Changes::json() const {
  record::Json refused = record::Json::array();
  for (std::size_t number = 0; number < history_.revisions().size(); ++number) {
    if (const std::optional<std::string>& refusal = history_.revisions()[number].refusal) {
      refused.push_back(fmt::format("Update {} was refused: {}.", number, *refusal));
    }
  }
  return {{"listed", listed_}, {"unlisted", unlisted_}, {"refused", std::move(refused)}};
}

}  // namespace dempc::analysis
