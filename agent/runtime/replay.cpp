#include "agent/runtime/replay.hpp"

#include <fmt/format.h>
#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

#include "agent/agent.hpp"
#include "model/elimination_tree.hpp"
#include "model/error.hpp"
#include "record/log_reader.hpp"
#include "record/shared_plans.hpp"

namespace dempc::agent {
namespace {

using record::Channel;

bool comes_from_a_timer(const pb::Message& message) {
  return message.has_service() || message.has_heartbeat() || message.arrive().heartbeat();
}

void clear_timings(pb::Effort& effort) {
  std::ranges::fill(*effort.mutable_solve_us(), 0.0F);
}

pb::Message repeatable(pb::Message message) {
  message.clear_clock();
  message.clear_depth();
  message.clear_sweep_table();
  return message;
}

pb::Decision repeatable(pb::Decision decision) {
  clear_timings(*decision.mutable_effort());
  return decision;
}

pb::Step repeatable(pb::Step step) {
  clear_timings(*step.mutable_effort());
  step.clear_step_ms();
  step.clear_dropped();
  step.clear_rounds();
  step.clear_left();
  return step;
}

std::string changes_between(const google::protobuf::Message& recorded,
                            const google::protobuf::Message& replayed) {
  std::string report;
  google::protobuf::util::MessageDifferencer differencer;
  differencer.ReportDifferencesToString(&report);
  differencer.Compare(recorded, replayed);
  return report.substr(0, report.find('\n'));
}

class Replayer;

/// What the replays of one run share.
struct ReplayContext {
  const model::History& history;
  model::LocalModels& models;
  std::map<std::string, record::LogFiles> logs;
  record::SharedPlans plans;
  std::map<model::AgentId, std::unique_ptr<Replayer>> begun;
  /// Where the tree changes, any agent may need the tables of any other, so all go on together. The step that
  /// the last of them is in.
  std::optional<std::uint64_t> common_step;

  Replayer& of(model::AgentId id);
};

/// Stands where the controller stood, and answers from the log.
class Replayer final : public Outbox {
 public:
  Replayer(model::AgentId id, const record::LogFiles& files, ReplayContext& context)
      : scenario_(context.history.in_force()),
        id_(id),
        context_(context),
        log_(files.folder, scenario_.agents[id].name, files.parts) {
    advance();
    const std::string& name = scenario_.agents[id_].name;
    if (!entry_ && context_.history.starts_inside(id)) {
      throw model::InputError(fmt::format("the log of {} holds no input", name));
    }
    if (entry_ && !new_life_) {
      throw model::InputError(fmt::format("the beginning of the log of {} has been rotated away", name));
    }
  }

  Replay run() {
    wanted_.reset();
    while (feed()) {
    }
    agent_.reset();
    return result_;
  }

  /// Goes through the common step. Returns its next, unless it is at its end.
  std::optional<std::uint64_t> replay_common_step() {
    wanted_ = {.step = context_.common_step.value_or(0)};
    tables_.erase(tables_.begin(), tables_.lower_bound(*wanted_));
    while (!agent_ || agent_->step() <= wanted_->step) {
      if (!feed()) {
        return std::nullopt;
      }
    }
    return agent_->step();
  }

  void send(pb::Message& message) override {
    if ((wanted_ || context_.common_step) && !message.sweep_table().empty() &&
        proto::read_tag(message.tag()) >= wanted_.value_or(proto::Tag())) {
      tables_[proto::read_tag(message.tag())] = message.sweep_table();
    }
    if (!comes_from_a_timer(message)) {
      compare(Channel::sent, message);
    }
  }
  void decide(const pb::Decision& decision) override { compare(Channel::decision, decision); }
  void apply(pb::Step& step) override { compare(Channel::step, step); }
  void save(pb::Checkpoint& /*checkpoint*/) override {}
  void warn(const std::string& /*text*/) override {}

  bool out_of_time() override {
    ++deadline_checks_;
    if (!in_life() || entry_->channel != Channel::event ||
        parsed<pb::Event>().interrupted_at() != deadline_checks_) {
      return false;
    }
    advance();
    return true;
  }

 private:
  /// A killed process leaves its last input without all the outputs that follow from it.
  [[nodiscard]] bool in_life() const { return entry_ && !new_life_ && !result_.difference; }

  template <typename Record>
  [[nodiscard]] Record parsed() const {
    Record content;
    return entry_ && record::parse(*entry_, content) ? content : Record();
  }

  void advance() {
    while ((entry_ = log_.next())) {
      new_life_ = new_life_ || entry_->starts_life;
      if (entry_->channel != Channel::sent || !comes_from_a_timer(parsed<pb::Message>())) {
        return;
      }
    }
  }

  /// Goes on until the agent has sent the table with this tag. False if it does not.
  bool give_table(const proto::Tag& tag, google::protobuf::RepeatedField<double>& table) {
    if (!context_.common_step) {
      wanted_ = tag;
      tables_.erase(tables_.begin(), tables_.lower_bound(tag));
    }
    while (tables_.lower_bound(tag) == tables_.end() && !restoring_ && feed()) {
    }
    const auto found = tables_.find(tag);
    if (found != tables_.end()) {
      table = found->second;
    }
    return found != tables_.end();
  }

  void restore_table(pb::Message& message) {
    const auto sender = static_cast<model::AgentId>(message.sender());
    const std::shared_ptr<const model::EliminationTree>& tree = scenario_.topology->tree;
    const bool is_child = context_.common_step
                              ? sender < scenario_.agents.size() && sender != id_
                              : tree && std::ranges::count(tree->nodes[id_].children, sender) > 0;
    if (message.sweep().table_size() == 0 || !is_child ||
        message.tag().step() < context_.common_step.value_or(0)) {
      return;
    }
    restoring_ = true;
    const bool given =
        context_.of(sender).give_table(proto::read_tag(message.tag()), *message.mutable_sweep_table());
    restoring_ = false;
    if (!given) {
      differ(fmt::format("the replay of {} does not give the table that it sent",
                         scenario_.agents[sender].name));
    }
  }

  /// False at the end of the log, and after a difference.
  bool feed() {
    if (!entry_ || result_.difference) {
      return false;
    }
    if (std::exchange(new_life_, false)) {
      agent_ = std::make_unique<Agent>(context_.history, context_.models, id_, *this);
      deadline_checks_ = 0;
    }
    ++result_.inputs;
    if (entry_->channel == Channel::received) {
      auto message = parsed<pb::Message>();
      advance();
      if (!context_.plans.restore(message)) {
        const auto sender =
            std::min(static_cast<model::AgentId>(message.sender()), scenario_.agents.size() - 1);
        throw model::InputError(fmt::format(
            "the replay of {} needs the plans in the log of {}, which is missing or ends too early",
            scenario_.agents[id_].name, scenario_.agents[sender].name));
      }
      restore_table(message);
      agent_->receive(std::move(message));
    } else if (entry_->channel == Channel::event) {
      const auto event = parsed<pb::Event>();
      advance();
      agent_->handle(event);
    } else {
      differ("the log holds an output that the replay does not give");
    }
    return true;
  }

  template <typename Record>
  void compare(Channel channel, const Record& output) {
    if (!in_life()) {
      return;
    }
    const Record replayed = repeatable(output);
    if (entry_->channel != channel) {
      differ(fmt::format("the replay gives a {} that the log does not hold: {}", Record::descriptor()->name(),
                         replayed.ShortDebugString()));
    } else if (const Record recorded = repeatable(parsed<Record>());
               recorded.SerializeAsString() != replayed.SerializeAsString()) {
      differ(fmt::format("a {} differs (recorded -> replayed): {}", Record::descriptor()->name(),
                         changes_between(recorded, replayed)));
    } else {
      ++result_.outputs;
      advance();
    }
  }

  void differ(const std::string& what) {
    result_.difference =
        fmt::format("in step {}, after {} equal outputs, {}", agent_->step(), result_.outputs, what);
  }

  const model::Scenario& scenario_;
  model::AgentId id_;
  ReplayContext& context_;
  record::LogReader log_;
  std::optional<record::Entry> entry_;  ///< the next to be fed or compared
  bool new_life_ = false;               ///< it is the first of a process
  bool restoring_ = false;              ///< it waits for the table of another
  std::unique_ptr<Agent> agent_;
  std::uint64_t deadline_checks_ = 0;
  std::optional<proto::Tag> wanted_;  ///< the last table that its parent has asked for
  std::map<proto::Tag, google::protobuf::RepeatedField<double>> tables_;  ///< from that one on
  Replay result_;
};

Replayer& ReplayContext::of(model::AgentId id) {
  if (!begun.contains(id)) {
    const auto files = logs.find(history.in_force().agents[id].name);
    if (files == logs.end()) {
      throw model::InputError("there is no log of " + history.in_force().agents[id].name);
    }
    begun[id] = std::make_unique<Replayer>(id, files->second, *this);
  }
  return *begun[id];
}

void replay_together(ReplayContext& context) {
  std::vector<Replayer*> all;
  for (model::AgentId id = 0; id < context.history.in_force().agents.size(); ++id) {
    if (context.logs.contains(context.history.in_force().agents[id].name)) {
      all.push_back(&context.of(id));
    }
  }
  for (std::uint64_t next = 0; next != UINT64_MAX;) {
    context.common_step = std::exchange(next, UINT64_MAX);
    for (Replayer* one : all) {
      next = std::min(next, one->replay_common_step().value_or(UINT64_MAX));
    }
  }
}

}  // namespace

Replay replay(const std::filesystem::path& run_folder, const model::History& history,
              model::LocalModels& models, model::AgentId id) {
  return replay(run_folder, history, models, {&id, 1}).front();
}

std::vector<Replay> replay(const std::filesystem::path& run_folder, const model::History& history,
                           model::LocalModels& models, std::span<const model::AgentId> ids) {
  // Parents go first, and draw their children along.
  std::vector<model::AgentId> ordered(ids.begin(), ids.end());
  std::ranges::stable_sort(ordered, std::greater<>(), [&](model::AgentId id) {
    return history.in_force().topology->tree ? history.in_force().topology->tree->nodes[id].height : 0;
  });
  ReplayContext context{.history = history,
                        .models = models,
                        .logs = record::find_logs(run_folder),
                        .plans = {run_folder, history.in_force()},
                        .begun = {},
                        .common_step = {}};
  if (history.first().negotiation.method == model::Method::joint &&
      (history.in_force().changes || history.has_updates())) {
    replay_together(context);
  }
  std::map<model::AgentId, Replay> results;
  for (const model::AgentId id : ordered) {
    results[id] = context.of(id).run();
    context.begun.erase(id);
  }
  std::vector<Replay> found(ids.size());
  std::ranges::transform(ids, found.begin(), [&](model::AgentId id) { return results[id]; });
  return found;
}

}  // namespace dempc::agent
