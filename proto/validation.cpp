#include "proto/validation.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <utility>

#include "model/limits.hpp"
#include "proto/protocol.hpp"
#include "proto/tag.hpp"
#include "proto/updates.hpp"

namespace dempc::proto {
namespace {

/// Far above any real count, and far below where one would wrap round.
constexpr std::uint64_t largest_counter = std::uint64_t{1} << 62U;

/// Between `least` and `most` groups of `size` finite numbers: only those give 0 when multiplied by 0.
bool holds(const google::protobuf::RepeatedField<double>& numbers, std::size_t size, std::size_t least,
           std::size_t most) {
  const auto count = static_cast<std::size_t>(numbers.size());
  return count % size == 0 && count / size >= least && count / size <= most &&
         std::transform_reduce(numbers.data(), numbers.data() + count, 0.0, std::plus<>(),
                               [](double number) { return number * 0; }) == 0;
}

bool is_joint(const model::Scenario& scenario) {
  return scenario.negotiation.method == model::Method::joint;
}

bool standing_fits(const pb::Standing& standing) {
  return standing.step() <= largest_counter && !(standing.claim().radius() < 0) &&
         std::cmp_less_equal(standing.known_size(), model::limits::agents);
}

bool tag_fits(const model::Scenario& scenario, const pb::Tag& tag) {
  const auto iterations =
      static_cast<std::uint32_t>(scenario.negotiation.iterations + (is_joint(scenario) ? 1 : 0));
  return pb::Phase_IsValid(tag.phase()) && tag.round() < 2 * most_transition_rounds &&
         tag.slot() <= commit_slot + 1 &&
         tag.iteration() <= (tag.phase() == pb::PHASE_OPENING ? most_admission_checks : iterations) &&
         tag.step() <= (scenario.steps == 0 ? largest_counter : scenario.steps);
}

/// The receiver alone knows how many numbers are due.
bool sweep_fits(const pb::Message& message) {
  const pb::Sweep& sweep = message.sweep();
  return (sweep.has_report() || (sweep.has_order() && pb::Order::Kind_IsValid(sweep.order().kind()))) &&
         holds(sweep.values(), 1, 0, SIZE_MAX) &&
         holds(message.sweep_table(), 1, sweep.table_size(), sweep.table_size());
}

bool fits_agent(const model::Scenario& scenario, model::AgentId sender, const pb::Message& message) {
  const std::size_t plan = scenario.model_of(sender).variables() * (scenario.horizon + 1);
  const std::size_t offers = first_offers_factor * static_cast<std::size_t>(scenario.negotiation.offers);
  switch (message.body_case()) {
    case pb::Message::kCommit:
      return holds(message.commit().plan(), plan, 1, 1) && holds(message.commit().target(), plan, 0, 1) &&
             holds(message.commit().actual(), scenario.model_of(sender).first_input(), 0, 1) &&
             message.commit().level() >= 1 &&
             std::cmp_less_equal(message.commit().level(), scenario.most_levels()) &&
             !fault_of(scenario, sender, message.commit().updates());
    case pb::Message::kProposal:
      return holds(message.proposal().committed(), plan, 1, 1) &&
             holds(message.proposal().proposed(), plan, 0, 1) && message.proposal().offer() < offers &&
             message.proposal().runner_up() < offers;
    case pb::Message::kConsent:
      return std::cmp_less_equal(message.consent().agents_size(), scenario.agents.size());
    case pb::Message::kOffers:
      return holds(message.offers().plans(), plan, 1, offers);
    case pb::Message::kTable:
      return holds(message.table().costs(), 1, 1, offers);
    case pb::Message::kSweep:
      return is_joint(scenario) && sweep_fits(message);
    case pb::Message::kAssignment:
      return scenario.negotiation.method == model::Method::central &&
             holds(message.assignment().plan(), 1, 0, SIZE_MAX);
    case pb::Message::kHeartbeat:
      return true;
    case pb::Message::kArrive:
      return std::isfinite(message.arrive().cost()) && standing_fits(message.arrive().standing());
    default:
      return false;
  }
}

}  // namespace

bool well_formed(const model::History& history, const pb::Message& message) {
  const model::Scenario& scenario = history.newest();
  if (message.version() != protocol_version || message.clock() > largest_counter ||
      message.roster() > largest_counter || !tag_fits(scenario, message.tag())) {
    return false;
  }
  if (message.sender() == coordinator_id) {
    return message.has_release() || message.has_members() || message.has_lineup();
  }
  const auto sender = static_cast<model::AgentId>(message.sender());
  return sender < scenario.agents.size() && fits_agent(scenario, sender, message);
}

}  // namespace dempc::proto
