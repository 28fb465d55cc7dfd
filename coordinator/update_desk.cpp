#include "coordinator/update_desk.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "model/error.hpp"
#include "model/limits.hpp"
#include "proto/notice.hpp"
#include "record/editions.hpp"
#include "record/file.hpp"
#include "record/run_folder.hpp"

namespace dempc::coordinator {
namespace {

/// The lines of `offered` for the agents whose keys are new. Throws InputError if one has none.
std::string keys_of_newcomers(const model::Scenario& update, const std::string& offered, proto::Keys& known) {
  std::map<std::string, std::string> listed;
  std::istringstream lines(offered);
  for (std::string holder; lines >> holder;) {
    lines >> listed[holder];
  }
  std::string fresh;
  for (const model::AgentSpec& agent : update.agents) {
    if (known.knows(agent.name)) {
      continue;
    }
    known.learn(agent.name, listed[agent.name]);
    if (!known.knows(agent.name)) {
      throw model::InputError(
          fmt::format("it has no key for {}; run `dempc keys` with this scenario first", agent.name));
    }
    fresh += fmt::format("{} {}\n", agent.name, listed[agent.name]);
  }
  return fresh;
}

}  // namespace

UpdateDesk::UpdateDesk(model::Scenario& run, std::filesystem::path run_folder, Switchboard& switchboard,
                       Vetting vetting)
    : run_(run),
      run_folder_(std::move(run_folder)),
      switchboard_(switchboard),
      vetting_(std::move(vetting)) {}

bool UpdateDesk::serve() {
  const pb::Service& service = switchboard_.message().service();
  pb::Service answer;
  if (service.has_files_request()) {
    if (switchboard_.sender_key_holder() == proto::status_holder) {
      return false;
    }
    *answer.mutable_files() = files_for(service.files_request());
  } else if (!service.has_update() && !service.has_update_state()) {
    return false;
  } else if (!switchboard_.may_update()) {
    switchboard_.count_dropped();
    answer.mutable_update_state()->set_refusal(
        switchboard_.keys() != nullptr
            ? fmt::format("only the key {} may update the fleet", proto::update_holder)
            : "a fleet without keys takes updates only from its coordinator's machine");
  } else if (service.has_update_state()) {
    *answer.mutable_update_state() = state_of(service.update_state());
  } else if (service.update().request() != last_.request() &&
             (checking_.valid() || is_pending() || closed_)) {
    answer.mutable_update_state()->set_refusal(closed_ ? "the run is over" : "another update is under way");
  } else {
    take(service.update());
    *answer.mutable_update_state() = state_of(last_);
  }
  switchboard_.reply(answer);
  return true;
}

void UpdateDesk::take(const pb::Files& update) {
  if (last_.received() && update.request() == last_.request()) {
    return;
  }
  last_.Clear();
  last_.set_request(update.request());
  last_.set_received(true);
  const proto::Keys* keys = switchboard_.keys();
  checking_ = std::async(std::launch::async, &UpdateDesk::check, this, update,
                         keys != nullptr ? std::optional(*keys) : std::nullopt);
}

model::Edition UpdateDesk::check(const pb::Files& update, std::optional<proto::Keys> keys) const {
  if (update.ByteSizeLong() > model::limits::update_bytes) {
    throw model::InputError(
        fmt::format("with its signals it is larger than the limit of {} bytes", model::limits::update_bytes));
  }
  model::Edition edition =
      record::next_edition(run_, record::from_message(update), proto::printable(update.origin()));
  edition.keys = keys ? keys_of_newcomers(*edition.scenario, edition.keys, *keys) : "";
  if (vetting_) {
    vetting_(run_, *edition.scenario);
  }
  if (edition.scenario->refusal) {
    throw model::InputError(*edition.scenario->refusal);
  }
  return edition;
}

bool UpdateDesk::offer_if_checked() {
  if (!checking_.valid() || checking_.wait_for(proto::Seconds(0)) != std::future_status::ready) {
    return false;
  }
  std::vector<model::Edition> before = run_.editions;
  try {
    model::Edition edition = checking_.get();
    if (closed_) {
      throw model::InputError("the run is over");
    }
    run_.editions.resize(std::max<std::size_t>(run_.editions.size(), 1),
                         {.scenario = nullptr, .step = 0, .refusal = {}});
    run_.editions.push_back(std::move(edition));
    record::store_updates(run_, run_folder_);
  } catch (const std::runtime_error& error) {
    run_.editions = std::move(before);
    last_.set_refusal(error.what());
    proto::notice("refused an update: " + proto::printable(error.what()));
    return false;
  }
  last_.set_edition(static_cast<std::uint32_t>(run_.editions.size() - 1));
  return true;
}

void UpdateDesk::decide(std::optional<std::uint64_t> step, const std::string& refusal) {
  model::Edition& edition = run_.editions.back();
  edition.step = step;
  edition.refusal = step ? std::nullopt : std::optional(proto::printable(refusal));
  const std::size_t number = run_.editions.size() - 1;
  proto::notice(step ? fmt::format("update {} is in force from step {}", number, *step)
                     : fmt::format("refused update {}: {}", number, *edition.refusal));
  try {
    record::store_updates(run_, run_folder_);
  } catch (const std::runtime_error& error) {
    record::warn(error.what());
  }
  if (step) {
    run_ = record::whole_run(run_, run_.editions);
    switchboard_.follow_run();
  }
  switchboard_.renew_log();
}

void UpdateDesk::close() {
  closed_ = true;
  if (is_pending()) {
    decide(std::nullopt, "the run ended first");
  }
}

pb::UpdateState UpdateDesk::state_of(const pb::UpdateState& asked) const {
  pb::UpdateState state = last_.received() && asked.request() == last_.request() ? last_ : asked;
  if (state.edition() > 0 && state.edition() < run_.editions.size()) {
    const model::Edition& edition = run_.editions[state.edition()];
    if (edition.step) {
      state.set_step(*edition.step);
    } else if (edition.refusal) {
      state.set_refusal(*edition.refusal);
    }
  } else if (asked.request() != last_.request()) {
    state.set_received(false);  // a restart has come between
  }
  return state;
}

pb::Files UpdateDesk::files_for(const pb::FilesRequest& request) const {
  if (!request.has_fingerprint()) {
    // One update at a time, so that the message stays within its limit.
    return record::to_message(
        record::update_files(run_, request.revision(), request.revision() + std::size_t{2}));
  }
  pb::Files answer;
  for (const model::Edition& edition :
       std::span(run_.editions).subspan(std::min<std::size_t>(run_.editions.size(), 1))) {
    if (edition.scenario->fingerprint == request.fingerprint() && edition.step) {
      return record::to_message(record::first_files(run_));
    }
    answer.set_pending(edition.scenario->fingerprint == request.fingerprint() && edition.is_pending());
  }
  answer.set_pending(answer.pending() || checking_.valid());
  return answer;
}

}  // namespace dempc::coordinator
