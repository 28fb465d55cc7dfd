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

/// The lines of `offered` for the agents that are new, or that come back. Throws InputError if one has none.
std::string keys_of_newcomers(const model::Scenario& in_force, const model::Scenario& update,
                              const std::string& offered, proto::Keys& known) {
  std::map<std::string, std::string> listed;
  std::istringstream lines(offered);
  for (std::string holder; lines >> holder;) {
    lines >> listed[holder];
  }
  std::string fresh;
  for (model::AgentId id = 0; id < update.agents.size(); ++id) {
    const model::AgentSpec& agent = update.agents[id];
    const bool comes_back =
        id < in_force.agents.size() && in_force.agents[id].leaves == 0 && agent.leaves > 0;
    if (known.knows(agent.name) && !comes_back) {
      continue;
    }
    known.replace(agent.name, listed[agent.name]);
    if (!known.knows(agent.name) || known.public_of(agent.name) != listed[agent.name]) {
      throw model::InputError(
          fmt::format("it has no key for {}; run `dempc keys` with this scenario first", agent.name));
    }
    fresh += fmt::format("{} {}\n", agent.name, listed[agent.name]);
  }
  return fresh;
}

}  // namespace

UpdateStore::UpdateStore(model::History& history, std::filesystem::path run_folder, RouterSocket& router,
                         Vetting vetting)
    : history_(history), run_folder_(std::move(run_folder)), router_(router), vetting_(std::move(vetting)) {}

bool UpdateStore::serve(const Releaser& release) {
  const pb::Service& service = router_.message().service();
  pb::Service answer;
  if (service.has_files_request()) {
    if (router_.sender_key_holder() == proto::status_holder) {
      return false;
    }
    *answer.mutable_files() = files_for(service.files_request());
  } else if (!service.has_update() && !service.has_update_state() && !service.has_release()) {
    return false;
  } else if (!router_.may_update()) {
    router_.count_dropped();
    answer.mutable_update_state()->set_refusal(
        router_.keys() != nullptr ? fmt::format("only the key {} may update the fleet", proto::update_holder)
                                  : "a fleet without keys takes updates only from its coordinator's machine");
  } else if (service.has_release()) {
    *answer.mutable_update_state() = serve_release(service.release(), release);
  } else if (service.has_update_state()) {
    *answer.mutable_update_state() = state_of(service.update_state());
  } else if (service.update().request() != last_.request() &&
             (checking_.valid() || history_.pending() != nullptr || closed_)) {
    answer.mutable_update_state()->set_refusal(closed_ ? "the run is over" : "another update is under way");
  } else {
    take(service.update());
    *answer.mutable_update_state() = state_of(last_);
  }
  router_.reply(answer);
  return true;
}

pb::UpdateState UpdateStore::serve_release(const std::string& name, const Releaser& release) const {
  pb::UpdateState state;
  state.set_received(true);
  const std::optional<model::AgentId> agent = history_.in_force().find_agent(name);
  if (!agent) {
    state.set_refusal("the run has had no such agent");
  } else if (!release(*agent)) {
    state.set_refusal("it has not been removed; give the fleet a scenario without it first");
  } else {
    proto::notice("nothing is reserved for " + name + " any more");
  }
  return state;
}

/// The key of a removed agent fetches the update that removed it, and no later one.
std::size_t UpdateStore::readable_sequence() const {
  const std::vector<model::AgentId> agents =
      router_.keys() != nullptr ? router_.sender_agents() : std::vector<model::AgentId>();
  std::size_t readable = agents.empty() ? SIZE_MAX : 0;
  for (const model::AgentId agent : agents) {
    std::size_t removal = history_.last_with(agent).number + 1;
    while (removal < history_.revisions().size() && !history_.revisions()[removal].step) {
      ++removal;
    }
    readable = std::max(readable, 2 * removal);  // beyond the end unless it has been removed
  }
  return readable;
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
      record::next_revision(history_, record::from_message(update), proto::printable(update.origin()));
  revision.keys =
      keys ? keys_of_newcomers(history_.in_force(), *revision.scenario, revision.keys, *keys) : "";
  if (vetting_) {
    vetting_(history_.in_force(), *revision.scenario);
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

  try {
    model::Revision revision = checking_.get();
    if (closed_) {
      throw model::InputError("the run is over");
    }
    model::History offered = history_;
    offered.offer(std::move(revision));
    record::store_updates(offered, run_folder_);
    history_ = std::move(offered);
  } catch (const std::runtime_error& error) {
    last_.set_refusal(error.what());
    proto::notice("refused an update: " + proto::printable(error.what()));
    return false;
  }
  last_.set_edition(static_cast<std::uint32_t>(history_.revisions().size() - 1));
  return true;
}

void UpdateStore::decide(std::optional<std::uint64_t> step, const std::string& refusal) {
  history_.decide(step, proto::printable(refusal));
  const std::size_t number = history_.revisions().size() - 1;
  proto::notice(step ? fmt::format("update {} is in force from step {}", number, *step)
                     : fmt::format("refused update {}: {}", number, proto::printable(refusal)));
  try {
    record::store_updates(history_, run_folder_);
  } catch (const std::runtime_error& error) {
    record::warn(error.what());
  }
  if (step) {
    router_.follow_run();
  }
  router_.renew_log();
}

void UpdateStore::close() {
  closed_ = true;
  if (history_.pending() != nullptr) {
    decide(std::nullopt, "the run ended first");
  }
}

pb::UpdateState UpdateStore::state_of(const pb::UpdateState& asked) const {
  pb::UpdateState state = last_.received() && asked.request() == last_.request() ? last_ : asked;
  if (state.edition() > 0 && state.edition() < history_.revisions().size()) {
    const model::Revision& revision = history_.revisions()[state.edition()];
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
    return record::to_message(record::update_files(
        history_, request.revision(), std::min(request.revision() + std::size_t{2}, readable_sequence())));
  }
  pb::Files answer;
  for (const model::Revision& revision : history_.revisions().subspan(1)) {
    if (revision.scenario->fingerprint == request.fingerprint() && revision.step) {
      return record::to_message(record::files_of(history_.first()));
    }
    answer.set_pending(revision.scenario->fingerprint == request.fingerprint() &&
                       &revision == history_.pending());
  }
  answer.set_pending(answer.pending() || checking_.valid());
  return answer;
}

}  // namespace dempc::coordinator
