#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <numeric>
#include <set>
#include <span>
#include <utility>

#include "analysis/inspect/log_lines.hpp"
#include "model/limits.hpp"
#include "model/text/strings.hpp"
#include "proto/notice.hpp"
#include "proto/numbers.hpp"
#include "record/fleet_steps.hpp"

namespace dempc::analysis {
namespace {

std::string time_of_day(std::uint64_t time_ns) {
  const auto seconds = static_cast<std::time_t>(time_ns / 1'000'000'000U);
  std::tm local{};
  (void)localtime_r(&seconds, &local);
  return fmt::format("{:02}:{:02}:{:02}.{:06}", local.tm_hour, local.tm_min, local.tm_sec,
                     time_ns / 1000U % 1'000'000U);
}

std::string place_text(const pb::Tag& tag) {
  std::string iteration = tag.iteration() > 0 ? std::to_string(tag.iteration()) : "";
  if (tag.round() > 0) {
    iteration += fmt::format(".{}", tag.round());
  }
  return fmt::format("step {:<2} {:10} {:3}", tag.step(), phase_name(tag.phase()), iteration);
}

template <typename Numbers>
std::string names_text(const model::Scenario& scenario, const Numbers& processes) {
  std::string text;
  for (const auto process : processes) {
    text += (text.empty() ? "" : ", ") + process_name(scenario, process);
  }
  return text.empty() ? "no one" : text;
}

/// Adds a remark to a line, if it applies.
void remark(std::string& text, bool applies, std::string_view words) {
  if (applies) {
    text.append(text.empty() ? "" : "; ").append(words);
  }
}

/// A solver's rounding error, beside values of the size of `scale`, is shown as the 0 that it stands for.
std::string value_text(double value, double scale) {
  return std::abs(value) <= 1e-9 * scale ? "0" : fmt::format("{:.5g}", value);
}

double largest_size(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0, [](double most, double value) {
    return std::isfinite(value) ? std::max(most, std::abs(value)) : most;
  });
}

/// Enough digits to tell the two apart.
int digits_between(double one, double other) {
  int digits = 5;
  while (digits < 17 && one != other &&
         fmt::format("{:.{}g}", one, digits) == fmt::format("{:.{}g}", other, digits)) {
    ++digits;
  }
  return digits;
}

/// Breaks `text` after a clause if it can, else between words, and sets the later lines under the first.
std::string wrapped(std::string line, std::string_view text) {
  constexpr std::size_t columns = 120;
  const std::size_t indent = std::min(line.size(), columns / 2);
  std::string lines;
  while (line.size() + text.size() > columns) {
    const std::string_view fits = text.substr(0, columns - std::min(line.size(), columns - 1));
    const std::size_t clause = fits.rfind("; ");
    std::size_t length =
        clause != std::string_view::npos && clause > fits.size() / 3 ? clause + 1 : fits.rfind(' ');
    length = length == std::string_view::npos || length == 0 ? fits.size() : length;
    while (length > 1 && model::continues_character(text[length])) {
      --length;
    }
    lines.append(line).append(text.substr(0, length)).append("\n");
    text = model::trim(text.substr(length));
    line.assign(indent, ' ');
  }
  return lines.append(line).append(text).append("\n");
}

std::string_view end_verb(const model::Scenario& scenario) {
  return scenario.terminal == model::Terminal::rest ? "rest" : "end";
}

std::string order_text(const pb::Order& order) {
  const std::string_view plans = order.keep_old() ? "old" : "new";
  switch (order.kind()) {
    case pb::Order::OPEN:
    case pb::Order::START:
    case pb::Order::RESUME:
      return fmt::format("start {}, with the barrier at {:.2g}", order.warm() ? "warm" : "cold",
                         order.barrier());
    case pb::Order::SOLVE:
      return "complete this Newton step";
    case pb::Order::MOVE:
    case pb::Order::RETREAT:
      return fmt::format("go {:.3g} of the step; barrier {:.2g}", order.primal_length(), order.barrier());
    case pb::Order::FINISH:
      return "judge the new plan";
    case pb::Order::PREPARE:
      return fmt::format("keep also to the shares for the {} plans", plans);
    case pb::Order::COMMIT:
      return fmt::format("follow the {} plans", plans);
    case pb::Order::TRADE:
      return order.last_trade() || order.converged() ? "make these trades, which are the last"
                                                     : "make these trades, and new offers";
    case pb::Order::ABANDON:
      return "ABANDON the solve";
    default:
      return fmt::format("tabulate again; barrier {:.2g}, damping {:.2g}, price {:.2g}", order.barrier(),
                         order.damping(), order.price());
  }
}

std::string sweep_text(const pb::Sweep& sweep) {
  if (sweep.has_order()) {
    return order_text(sweep.order());
  }
  const pb::Report& report = sweep.report();
  std::string text;
  remark(text, report.members() > 0, fmt::format("{} present", report.members()));
  remark(text, report.primal_fall() > 0, fmt::format("can go {:.3g} of the step", 1 / report.primal_fall()));
  remark(text, report.cost() != 0, fmt::format("cost {:.8g}", report.cost()));
  remark(text, report.violation() > 0, fmt::format("violation {:.2g}", report.violation()));
  remark(text, sweep.table_size() > 0,
         fmt::format("residual {:.2g}; a table of {} numbers", report.residual(), sweep.table_size()));
  return text.empty() ? "done" : text;
}

std::string standing_text(const pb::Standing& standing) {
  std::string text = standing.outside() ? "asks to enter" : "waits for the lineup";
  const pb::Claim& claim = standing.claim();
  remark(text, standing.has_claim(),
         fmt::format("at ({:.4g}, {:.4g}), with a plan within {:.3g}", claim.x(), claim.y(), claim.radius()));
  remark(text, standing.has_verdict(),
         standing.verdict().fits()
             ? "fits the last one"
             : "does NOT fit the last one, as " + proto::printable(standing.verdict().reason()));
  return text;
}

std::string topology_text(const model::Scenario& scenario, const pb::Lineup& lineup, ProcessId receiver) {
  if (lineup.purpose() == pb::Lineup::NONE || lineup.excluded()) {
    return lineup.excluded() ? "not in the fleet" : "none, as it came too late";
  }
  std::string text = lineup.purpose() == pb::Lineup::FINAL     ? "for this step"
                     : lineup.purpose() == pb::Lineup::PREPARE ? "to prepare for an update"
                     : lineup.is_update()
                         ? "to try an update out"
                         : "to try newcomers out: " + names_text(scenario, lineup.on_trial());
  remark(text, lineup.edition() > 0, fmt::format("update {}", lineup.edition()));
  const auto own = std::ranges::find(lineup.posts(), static_cast<std::uint32_t>(receiver), &pb::Post::agent);
  if (own != lineup.posts().end()) {
    std::set<std::uint32_t> sources;
    for (int k = 0; k < own->influences().pairs_size(); k += 2) {
      sources.insert(own->influences().pairs(k));
    }
    remark(text, true, "neighbours " + names_text(scenario, sources));
    remark(text, own->fences_size() > 3, fmt::format("keep out of {} claims", (own->fences_size() / 3) - 1));
  }
  return text;
}

std::string arrival_text(const pb::Arrive& arrive, const std::string& slot) {
  if (arrive.heartbeat()) {
    return "alive";
  }
  if (arrive.has_standing()) {
    return standing_text(arrive.standing());
  }
  return arrive.waiting() ? fmt::format("waits for {}; {} improve", slot, arrive.active() ? "may" : "cannot")
                          : "has finished its slot";
}

}  // namespace

TextLines::TextLines(const model::Scenario& scenario, bool whole_plans)
    : scenario_(&scenario), whole_plans_(whole_plans) {
  for (const model::AgentSpec& agent : scenario.agents) {
    name_width_ = std::max(name_width_, agent.name.size());
  }
}

std::size_t TextLines::states_of(ProcessId agent) const {
  const auto id = static_cast<model::AgentId>(agent);
  return id < scenario_->agents.size() ? scenario_->model_of(id).states.size() : 0;
}

std::string TextLines::values_text(const Numbers& values, ProcessId agent, std::size_t first) const {
  const std::vector<std::string_view> names = variable_names(*scenario_, agent, false);
  const double scale = largest_size(proto::numbers(values));
  std::string text;
  for (const double value : values) {
    text += fmt::format("{}{}={}", text.empty() ? "" : " ", first < names.size() ? names[first] : "?",
                        value_text(value, scale));
    ++first;
  }
  return text;
}

std::string TextLines::plan_text(const Numbers& plan, ProcessId agent) const {
  const std::vector<std::string_view> names = variable_names(*scenario_, agent, true);
  const std::size_t stages = scenario_->horizon + 1;
  const std::span<const double> values = proto::numbers(plan);
  if (values.size() != names.size() * stages) {
    return fmt::format("a malformed plan of {} numbers", values.size());
  }
  const double scale = largest_size(values);
  std::string start;
  std::string end;
  for (std::size_t variable = 0; variable < names.size(); ++variable) {
    if (!whole_plans_ && names[variable].starts_with("prev(")) {
      continue;
    }
    std::vector<std::string> path;
    for (const double value : values.subspan(variable * stages, stages)) {
      path.push_back(value_text(value, scale));
    }
    if (whole_plans_) {
      start += fmt::format("{}=[{}] ", names[variable], fmt::join(path, " "));
    } else if (variable >= states_of(agent)) {
      start += fmt::format("{}={} ", names[variable], path.front());
    }
    end += fmt::format(" {}={}", names[variable], path.back());
  }
  return whole_plans_ ? start.substr(0, start.size() - 1)
                      : fmt::format("{}now, to {} at{}", start, end_verb(*scenario_), end);
}

std::string TextLines::slot_text(const pb::Tag& tag) const {
  const bool is_level = scenario_->negotiation.method == model::Method::hierarchy && tag.slot() > 0 &&
                        std::cmp_less_equal(tag.slot(), scenario_->most_levels());
  return is_level ? fmt::format("the slot of level {}", tag.slot()) : "the next round";
}

std::string TextLines::commit_text(const pb::Message& message) const {
  const pb::Commit& commit = message.commit();
  std::string text = commit.plan().empty() ? "the same plan" : plan_text(commit.plan(), message.sender());
  remark(text, commit.conflict(), "after a conflict");
  remark(text, true, fmt::format("level {}", commit.level()));
  remark(text, !commit.target().empty(), "on its way to the agreed plan");
  remark(text, commit.resting(), "rests for this phase");
  if (commit.updates().ByteSizeLong() > 0) {
    remark(text, true, "updates " + fields_as_text(commit.updates(), *scenario_, message.sender()));
  }
  return text;
}

std::string TextLines::message_text(const pb::Message& message) const {
  const ProcessId sender = message.sender();
  if (message.stored_by_sender() > 0) {
    return fmt::format("its content is in the log of {}, which is missing or ends before it",
                       process_name(*scenario_, sender));
  }
  switch (message.body_case()) {
    case pb::Message::kCommit:
      return commit_text(message);
    case pb::Message::kProposal:
      return message.proposal().proposed().empty() ? "keeps its plan"
                                                   : plan_text(message.proposal().proposed(), sender);
    case pb::Message::kConsent:
      return "will keep clear of the proposals of " + names_text(*scenario_, message.consent().agents());
    case pb::Message::kOffers: {
      const std::size_t size = variable_names(*scenario_, sender, true).size() * (scenario_->horizon + 1);
      return fmt::format("{} plans", message.offers().plans().size() / std::max<std::size_t>(size, 1));
    }
    case pb::Message::kTable: {
      const Numbers& costs = message.table().costs();
      const auto best = std::ranges::min_element(costs);
      return best == costs.end() ? "no costs"
                                 : fmt::format("{} costs; the least is {:.5g}, for offer {}", costs.size(),
                                               *best, best - costs.begin());
    }
    case pb::Message::kSweep:
      return sweep_text(message.sweep());
    case pb::Message::kAssignment:
      return message.assignment().plan().empty() ? "no new plan"
                                                 : plan_text(message.assignment().plan(), message.receiver());
    case pb::Message::kHeartbeat:
      return "alive";
    case pb::Message::kArrive:
      return arrival_text(message.arrive(), slot_text(message.tag()));
    case pb::Message::kRelease:
      return message.release().stop() ? "ends the phase, as no one can improve"
                                      : "opens " + slot_text(message.tag());
    case pb::Message::kLineup:
      return topology_text(*scenario_, message.lineup(), message.receiver());
    case pb::Message::kMembers:
      return "absent: " + names_text(*scenario_, message.members().absent());
    case pb::Message::kService:
      return fields_as_text(message.service(), *scenario_, sender);
    default:
      return fields_as_text(message, *scenario_, sender);
  }
}

std::string TextLines::event_text(const pb::Event& event, ProcessId agent) const {
  switch (event.kind_case()) {
    case pb::Event::kMeasurement: {
      const pb::Measurement& measured = event.measurement();
      std::string text = values_text(measured.state(), agent);
      if (!measured.sensors().empty()) {
        text = fmt::format("sensors {:.5g}", fmt::join(measured.sensors(), ", "));
      }
      remark(text, text.empty(), "none, so the prediction is used");
      remark(text, measured.late(), "past the step's deadline");
      if (measured.updates().ByteSizeLong() > 0) {
        remark(text, true, "updates " + fields_as_text(measured.updates(), *scenario_, agent));
      }
      return text;
    }
    case pb::Event::kTick:
      return "";
    case pb::Event::kDeadline:
      return "time is up, so the committed plan is applied";
    case pb::Event::kStop:
      return "was told to end the run";
    case pb::Event::kEditions:
      return fmt::format("has update {}; in force is {}", event.editions().offered(),
                         event.editions().in_force());
    case pb::Event::kResume:
      return "RESTARTED with " + plan_text(event.resume().plan(), agent);
    default:
      return fields_as_text(event, *scenario_, agent);
  }
}

std::string TextLines::verdict_text(const pb::Decision& decision) const {
  const std::string others = names_text(*scenario_, decision.because_of());
  const std::string_view result = decision.proposed() ? "rejected its proposal" : "kept its plan";
  switch (decision.outcome()) {
    case pb::Decision::KEPT:
      return "kept its plan";
    case pb::Decision::ACCEPTED:
      return "accepted its proposal";
    case pb::Decision::CONFLICT:
      return fmt::format("CONFLICT: {}, as its cost rose when {} moved", result, others);
    case pb::Decision::CLASH:
      return fmt::format("CLASH: {}, as it would break a constraint with that of {}", result, others);
    case pb::Decision::REFUSED:
      return fmt::format("REFUSED: {}, as its proposal breaks its own limits", result);
    case pb::Decision::UNHEARD:
      return fmt::format("UNHEARD: {}, as no consent came from {}", result, others);
    default:
      return fmt::format("outcome {}", static_cast<int>(decision.outcome()));
  }
}

std::string TextLines::decision_text(const pb::Decision& decision) const {
  const int digits =
      record::is_conflict(decision) ? digits_between(decision.naive(), decision.informed()) : 5;
  std::string text = fmt::format("{}; naive {:.{}g}, informed {:.{}g}", verdict_text(decision),
                                 decision.naive(), digits, decision.informed(), digits);
  remark(text, scenario_->negotiation.method == model::Method::hierarchy,
         fmt::format("level {}", decision.level()));
  if (decision.next_level() != decision.level()) {
    text += fmt::format(" -> {}", decision.next_level());
  }
  const auto& times = decision.effort().solve_us();
  if (!decision.solver_status().empty()) {
    std::string status = decision.solver_status();
    std::ranges::replace_if(status, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
    text += "; solver: " + status;
    text += times.empty() ? "" : fmt::format(", {:.0f} us", std::accumulate(times.begin(), times.end(), 0.0));
  }
  remark(text, decision.effort().fallbacks() > 0, "handed over to Ipopt");
  return text;
}

std::string TextLines::step_text(const pb::Step& step, ProcessId agent) const {
  if (step.last()) {
    return step.outside() ? "ends outside the fleet" : "ends at " + values_text(step.state(), agent);
  }
  std::string text;
  remark(text, step.enters(), "enters the fleet");
  remark(text, !step.missing().empty(), "MISSING " + names_text(*scenario_, step.missing()));
  remark(text, step.coasted(), "COASTED on its plan without negotiating");
  remark(text, step.deadline_missed(), "DEADLINE MISSED");
  remark(text, step.violation() > 0, fmt::format("NO FEASIBLE PLAN, violation {:.3g}", step.violation()));
  remark(text, step.dropped() > 0, fmt::format("DROPPED {} messages", step.dropped()));
  remark(text, step.repaired(), "repaired its plan");
  remark(text, true,
         fmt::format("applies {} at {}, to {} at {}; {:.3f} ms",
                     values_text(step.input(), agent, states_of(agent)), values_text(step.state(), agent),
                     end_verb(*scenario_), values_text(step.stationary(), agent), step.step_ms()));
  return text;
}

std::string TextLines::route_of(const LogItem& item) const {
  std::string route = process_name(*scenario_, item.process);
  if (item.channel == record::Channel::received) {
    route += " <- " + process_name(*scenario_, item.message.sender());
  } else if (item.channel == record::Channel::sent) {
    route +=
        " -> " + (item.message.has_receiver() ? process_name(*scenario_, item.message.receiver()) : "peers");
  }
  return route;
}

std::string TextLines::text_of(const LogItem& item) const {
  if (item.is_message()) {
    return message_text(item.message);
  }
  if (item.channel == record::Channel::event) {
    return event_text(item.event, item.process);
  }
  if (item.channel == record::Channel::decision) {
    return decision_text(item.decision);
  }
  return item.channel == record::Channel::step ? step_text(item.step, item.process)
                                               : plan_text(item.checkpoint.plan(), item.process);
}

std::string TextLines::line_of(const LogItem& item) const {
  return fmt::format("{}  {} {:{}}  {:11} {}\n", time_of_day(item.time_ns), place_text(item.tag),
                     route_of(item), name_width_ + record::coordinator_name.size() + 4, item.kind,
                     text_of(item));
}

std::string TextLines::story_of(const LogItem& item) const {
  const std::string author =
      process_name(*scenario_, item.is_message() ? item.message.sender() : item.process);
  const std::string head = fmt::format("{} {} {:{}}  ", time_of_day(item.time_ns).substr(0, 8),
                                       place_text(item.tag), author, std::min<std::size_t>(name_width_, 24));
  std::string verb;
  if (!item.message.proposal().proposed().empty() && item.is_message()) {
    verb = "proposes ";
  } else if (item.is_message() || item.kind == "measurement" || item.kind == "tick") {
    verb = std::string(item.kind) + ": ";
  }
  return wrapped(head, verb + text_of(item));
}

}  // namespace dempc::analysis
