#include "coordinator/update_store.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "model/error.hpp"
#include "model/limits.hpp"
#include "proto/notice.hpp"
#include "record/file.hpp"
#include "record/revisions.hpp"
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

UpdateStore::UpdateStore(model::Scenario& run, std::filesystem::path run_folder, RouterSocket& router,
                         Vetting vetting)
    : run_(run), run_folder_(std::move(run_folder)), router_(router), vetting_(std::move(vetting)) {}

bool UpdateStore::serve() {
  const pb::Service& service = router_.message().service();
  pb::Service answer;
  if (service.has_files_request()) {
    if (router_.sender_key_holder() == proto::status_holder) {
      return false;
    }
    *answer.mutable_files() = files_for(service.files_request());
  } else if (!service.has_update() && !service.has_update_state()) {
    return false;
  } else if (!router_.may_update()) {
    router_.count_dropped();
    answer.mutable_update_state()->set_refusal(
        router_.keys() != nullptr ? fmt::format("only the key {} may update the fleet", proto::update_holder)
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
  router_.reply(answer);
  return true;
}

void UpdateStore::take(const pb::Files& update) {
  if (last_.received() && update.request() == last_.request()) {
    return;
  }
  last_.Clear();
  last_.set_request(update.request());
  last_.set_received(true);
  const proto::Keys* keys = router_.keys();
  checking_ = std::async(std::launch::async, &UpdateStore::check, this, update,
                         keys != nullptr ? std::optional(*keys) : std::nullopt);
}

model::Revision UpdateStore::check(const pb::Files& update, std::optional<proto::Keys> keys) const {
  if (update.ByteSizeLong() > model::limits::update_bytes) {
    throw model::InputError(
        fmt::format("with its signals it is larger than the limit of {} bytes", model::limits::update_bytes));
  }
  model::Revision revision =
      record::next_revision(run_, record::from_message(update), proto::printable(update.origin()));
  revision.keys = keys ? keys_of_newcomers(*revision.scenario, revision.keys, *keys) : "";
  if (vetting_) {
    vetting_(run_, *revision.scenario);
  }
  if (revision.scenario->refusal) {
    throw model::InputError(*revision.scenario->refusal);
  }
  return revision;
}

bool UpdateStore::offer_if_checked() {
  if (!checking_.valid() || checking_.wait_for(proto::Seconds(0)) != std::future_status::ready) {
    return false;
  }
  std::vector<model::Revision> before = run_.revisions;
  try {
    model::Revision revision = checking_.get();
    if (closed_) {
      throw model::InputError("the run is over");
    }
    run_.revisions.resize(std::max<std::size_t>(run_.revisions.size(), 1),
                          {.scenario = nullptr, .step = 0, .refusal = {}});
    run_.revisions.push_back(std::move(revision));
    record::store_updates(run_, run_folder_);
  } catch (const std::runtime_error& error) {
    run_.revisions = std::move(before);
    last_.set_refusal(error.what());
    proto::notice("refused an update: " + proto::printable(error.what()));
    return false;
  }
  last_.set_edition(static_cast<std::uint32_t>(run_.revisions.size() - 1));
  return true;
}

void UpdateStore::decide(std::optional<std::uint64_t> step, const std::string& refusal) {
  model::Revision& revision = run_.revisions.back();
  revision.step = step;
  revision.refusal = step ? std::nullopt : std::optional(proto::printable(refusal));
  const std::size_t number = run_.revisions.size() - 1;
  proto::notice(step ? fmt::format("update {} is in force from step {}", number, *step)
                     : fmt::format("refused update {}: {}", number, *revision.refusal));
  try {
    record::store_updates(run_, run_folder_);
  } catch (const std::runtime_error& error) {
    record::warn(error.what());
  }
  if (step) {
    run_ = record::whole_run(run_, run_.revisions);
    router_.follow_run();
  }
  router_.renew_log();
}

void UpdateStore::close() {
  closed_ = true;
  if (is_pending()) {
    decide(std::nullopt, "the run ended first");
  }
}

pb::UpdateState UpdateStore::state_of(const pb::UpdateState& asked) const {
  pb::UpdateState state = last_.received() && asked.request() == last_.request() ? last_ : asked;
  if (state.edition() > 0 && state.edition() < run_.revisions.size()) {
    const model::Revision& revision = run_.revisions[state.edition()];
    if (revision.step) {
      state.set_step(*revision.step);
    } else if (revision.refusal) {
      state.set_refusal(*revision.refusal);
    }
  } else if (asked.request() != last_.request()) {
    state.set_received(false);  // a restart has come between
  }
  return state;
}

pb::Files UpdateStore::files_for(const pb::FilesRequest& request) const {
  if (!request.has_fingerprint()) {
    // One update at a time, so that the message stays within its limit.
    return record::to_message(
        record::update_files(run_, request.revision(), request.revision() + std::size_t{2}));
  }
  pb::Files answer;
  for (const model::Revision& revision :
       std::span(run_.revisions).subspan(std::min<std::size_t>(run_.revisions.size(), 1))) {
    if (revision.scenario->fingerprint == request.fingerprint() && revision.step) {
      return record::to_message(record::first_files(run_));
    }
    answer.set_pending(revision.scenario->fingerprint == request.fingerprint() && revision.is_pending());
  }
  answer.set_pending(answer.pending() || checking_.valid());
  return answer;
}

}  // namespace dempc::coordinator
