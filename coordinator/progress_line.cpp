#include "coordinator/progress_line.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "proto/notice.hpp"

namespace dempc::coordinator {

ProgressLine::ProgressLine(std::uint64_t steps) : steps_(steps), terminal_(isatty(STDERR_FILENO) == 1) {}

ProgressLine::~ProgressLine() {
  if (terminal_ && !shown_.empty()) {
    proto::notice(shown_);
  }
}

void ProgressLine::show(std::uint64_t step, double cost, const std::string& remark) {
  const proto::Instant now = proto::now();
  next_ = now + (terminal_ ? proto::Seconds(0.1)
                           : std::clamp((now - began_) / 4, proto::Seconds(1), proto::Seconds(60)));
  const std::string line =
      fmt::format("step {}{}  stationary cost {:.6g}{}{}", step, steps_ > 0 ? fmt::format("/{}", steps_) : "",
                  cost, remark.empty() ? "" : "  ", remark);
  const bool fresh = std::exchange(shown_, line) != line;
  if (terminal_) {
    // A line that wrapped could not be redrawn. The cursor goes back, so that a warning starts at the margin.
    proto::write_error_stream(fmt::format("\r\033[K{:.79}\r", line));
  } else if (fresh) {
    proto::notice(line);
  }
}

void ProgressLine::show(const pb::Status& status) {
  std::optional<std::uint64_t> step;
  double cost = 0;
  std::vector<std::string> absent;
  for (const pb::Status::Agent& agent : status.agents()) {
    cost += agent.cost();
    if (agent.state() == "outside" || (agent.state() == "finished" && agent.step() != status.steps())) {
      continue;
    }
    if (agent.state() == "running" || agent.state() == "finished" || agent.state() == "joined") {
      step = std::min(step.value_or(agent.step()), agent.step());
    } else {
      absent.push_back(agent.name());
    }
  }
  if (step && *step > 0) {
    show(*step, cost, absent.empty() ? "" : "without " + proto::listed(absent));
  } else {
    next_ = proto::now() + proto::longest_sleep;
  }
}

}  // namespace dempc::coordinator
