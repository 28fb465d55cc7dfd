#include "tests/deploy/simulated_fleet.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>

#include "agent/runtime/pacer.hpp"
#include "proto/protocol.hpp"
#include "record/revisions.hpp"

namespace dempc::test {
namespace {

constexpr double timeout = proto::ticks_per_timeout;

constexpr double shortest_step = 0.1;

/// With DEMPC_SHOW_EVENTS, all that the agents get and do is printed.
bool shows_events() {
  static const bool shows = std::getenv("DEMPC_SHOW_EVENTS") != nullptr;  // NOLINT(concurrency-mt-unsafe)
  return shows;
}

/// An order to prepare or commit, the bare report that answers the first, a call that prepares for an update
/// or puts it in force, or a part of the way to agreed plans.
bool is_of_agreement(const pb::Message& message) {
  const pb::Sweep& sweep = message.sweep();
  const bool follows_a_check = message.has_lineup() && message.tag().iteration() > 0;
  return sweep.order().kind() == pb::Order::PREPARE || sweep.order().kind() == pb::Order::COMMIT ||
         (sweep.has_report() && sweep.report().ByteSizeLong() == 0) || follows_a_check ||
         !message.commit().target().empty();
}

bool is_complete(const pb::Step& step) {
  return step.missing().empty() && !step.coasted();
}

bool is_sound(const pb::Step& step) {
  return is_complete(step) && !step.deadline_missed();
}

}  // namespace

std::vector<std::uint64_t> seeds_to_run(std::uint64_t usually) {
  const auto setting = [](const char* name, const std::string& otherwise) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): there is one thread
    return value == nullptr ? otherwise : value;
  };
  const std::uint64_t last = std::stoull(setting("DEMPC_SCHEDULES", std::to_string(usually)));
  const std::string shard = setting("DEMPC_SHARD", "0/1");
  const std::uint64_t stride = std::stoull(shard.substr(shard.find('/') + 1));
  std::vector<std::uint64_t> seeds;
  for (std::uint64_t seed = 1 + std::stoull(shard); seed <= last; seed += stride) {
    seeds.push_back(seed);
  }
  return seeds;
}

bool stops_at_failure() {
  return testing::Test::HasFailure() &&
         std::getenv("DEMPC_ALL_FAILURES") == nullptr;  // NOLINT(concurrency-mt-unsafe)
}

Faults with_long_samples(Faults faults) {
  faults.sample *= 10;
  faults.until *= 4;
  return faults;
}

std::optional<Faults> faults_on(Network network, model::Method method, Faults faults, model::Random& random) {
  if (method != model::Method::joint) {
    return network == Network::common ? std::optional(faults) : std::nullopt;
  }
  if (network == Network::common) {
    return with_long_samples(faults);
  }
  const double scale = random.below(2) == 0 ? 0.1 : 1;
  faults.loss *= scale;
  faults.delay *= scale;
  faults.crash *= scale;
  faults.latency *= 0.1;
  return faults;
}

std::string draw_method(model::Random& random) {
  constexpr std::array methods{"hierarchy", "hierarchy", "hierarchy", "coalition", "coalition",
                               "joint",     "joint",     "joint",     "central"};
  return methods.at(random.below(methods.size()));
}

const pb::Step* SimulatedFleet::Trace::at(std::uint64_t step) const {
  const auto found = std::ranges::lower_bound(steps, step, {}, &pb::Step::step);
  return found != steps.end() && found->step() == step ? &*found : nullptr;
}

/// An agent's machine: it outlives the agent's crashes, as the journal does.
class SimulatedFleet::Host final : public agent::Outbox {
 public:
  Host(SimulatedFleet& fleet, model::AgentId id)
      : fleet_(fleet), id_(id), trace_(fleet.traces[id]), run_(fleet.run_) {}

  void start() {
    agent_.reset();
    models_ = fleet_.update_ ? model::LocalModels(run_.first()) : fleet_.models_;
    agent_.emplace(run_, *models_, id_, *this);
    plant_.emplace(run_, *models_, id_);
    alive_ = true;
    ++trace_.lives;
    const agent::Recovery& journal = trace_.journal;
    if (journal.applied) {
      plant_->apply(*journal.applied);
    }
    if (journal.checkpoint) {
      pb::Event event;
      *event.mutable_resume() = agent::resume_point(*journal.checkpoint, journal.applied,
                                                    run_.in_force().model_of(id_), run_.first().horizon);
      agent_->handle(event);
    }
    if (run_.has_updates()) {
      announce_revisions(true);
    }
    poll();
  }

  void receive(const pb::Message& message, int life) {
    if (alive_) {
      if (fleet_.on_delivery) {
        fleet_.on_delivery(message, id_, life < trace_.lives);
      }
      show("gets", message);
      agent_->receive(pb::Message(message));
      poll();
    }
  }

  void tick() {
    if (alive_) {
      pb::Event event;
      event.set_tick(true);
      agent_->handle(event);
      fetch_revisions();
      poll();
    }
    fleet_.at(fleet_.now_ + 1, [this] { tick(); });
  }

  [[nodiscard]] bool finished() const { return alive_ && agent_->finished(); }

  void show(const char* what, const google::protobuf::Message& content) const {
    if (shows_events()) {
      fmt::print("{:.3f} agent {} {} {}\n", fleet_.now_, id_, what, content.ShortDebugString());
    }
  }

  void send(pb::Message& message) override {
    if (!survives(is_of_agreement(message) ? fleet_.faults_.agreement / 8 : 0)) {
      return;
    }
    show("sends", message);
    if (message.has_receiver()) {
      fleet_.transmit(message, id_,
                      message.receiver() == proto::coordinator_id
                          ? fleet_.nodes_ - 1
                          : static_cast<std::size_t>(message.receiver()));
      return;
    }
    trace_.published.push_back(message);
    for (model::AgentId other = 0; other < fleet_.hosts_.size(); ++other) {
      if (other != id_ && (fleet_.broadcasts_ || std::ranges::binary_search(agent_->peers(), other))) {
        fleet_.transmit(message, id_, other);
      }
    }
  }

  void save(pb::Checkpoint& checkpoint) override {
    if (survives()) {
      show("saves", checkpoint);
      trace_.journal.checkpoint = checkpoint;
      if (fleet_.on_commit) {
        fleet_.on_commit(id_, checkpoint.step());
      }
    }
  }

  void decide(const pb::Decision& decision) override {
    if (survives()) {
      trace_.decisions.push_back(decision);
    }
  }

  void apply(pb::Step& step) override {
    trace_.has_left = step.last() && step.outside();
    if (survives() && !step.last()) {
      show("applies", step);
      trace_.steps.push_back(step);
      trace_.journal.applied = step;
      trace_.applied_under[step.step()] = trace_.journal.checkpoint.value_or(pb::Checkpoint());
      for (const Trace& other : fleet_.traces) {
        const std::uint64_t reached =
            other.steps.empty() ? step.step() : std::min(other.steps.back().step(), step.step());
        fleet_.longest_lead = std::max(fleet_.longest_lead, step.step() - reached);
      }
      plant_->apply(step);
    }
  }

  void warn(const std::string& /*text*/) override {}
  bool out_of_time() override {
    return fleet_.scenario_.realtime && fleet_.happens(fleet_.faults_.slow_solver);
  }

 private:
  void announce_revisions(bool at_start) {
    pb::Event event;
    event.mutable_editions()->set_offered(static_cast<std::uint32_t>(run_.newest().number));
    event.mutable_editions()->set_in_force(static_cast<std::uint32_t>(run_.in_force().number));
    event.mutable_editions()->set_at_start(at_start);
    agent_->handle(event);
  }

  void fetch_revisions() {
    const std::size_t sequence = record::sequence_of(run_);
    const bool is_cut =
        fleet_.cut_[((fleet_.nodes_ - 1) * fleet_.nodes_) + id_] && fleet_.now_ < fleet_.faults_.until;
    if (alive_ && fleet_.barrier_ && !is_cut && sequence < record::sequence_of(fleet_.run_)) {
      run_ = record::with_updates(run_, record::update_files(fleet_.run_, sequence));
      announce_revisions(false);
    }
  }

  bool survives(double more_risk = 0) {
    if (alive_ && fleet_.happens(fleet_.faults_.crash + more_risk)) {
      alive_ = false;
      ++fleet_.crashes;
      fleet_.at(fleet_.now_ + fleet_.random_.uniform(0.1, 3 * timeout), [this] { start(); });
    }
    return alive_;
  }

  /// Begins the next step, or ends the present one, if that is due.
  void poll() {
    using Action = agent::Pacer::Action;
    const bool realtime = fleet_.scenario_.realtime;
    const bool rests = !realtime && fleet_.now_ < rested_;
    if (!alive_ || agent_->finished() || (agent_->between_steps() && (agent_->pausing() || rests))) {
      return;
    }
    const agent::Pacer::Next next = agent::Pacer(fleet_.faults_.sample, realtime)
                                        .next(agent_->step(), agent_->between_steps(), fleet_.now_);
    if (next.action == Action::wait) {
      if (std::isfinite(next.until)) {
        wake_at(next.until);
      }
      return;
    }
    pb::Event event;
    if (next.action == Action::end_step) {
      event.set_deadline(true);
    } else {
      *event.mutable_measurement() = plant_->measure(agent_->step()).value_or(pb::Measurement());
      event.mutable_measurement()->set_late(next.action == Action::begin_late);
    }
    agent_->handle(event);
    rested_ = fleet_.now_ + (next.action == Action::begin_step ? shortest_step : 0);
    wake_at(rested_);
  }

  void wake_at(double time) {
    if (std::exchange(alarm_, time) != time || time == fleet_.now_) {
      fleet_.at(time, [this] { poll(); });
    }
  }

  SimulatedFleet& fleet_;
  model::AgentId id_;
  Trace& trace_;
  model::History run_;  ///< as far as it has heard
  std::optional<model::LocalModels> models_;
  std::optional<agent::Agent> agent_;
  std::optional<agent::SimulatedPlant> plant_;
  bool alive_ = false;
  double alarm_ = -1;
  double rested_ = 0;
};

SimulatedFleet::SimulatedFleet(const model::Scenario& scenario, const Faults& faults, std::uint64_t seed)
    : scenario_(scenario),
      run_(scenario),
      broadcasts_(scenario.changes && seed % 2 == 0),
      faults_(faults),
      random_{seed},
      models_(run_.first()),
      nodes_(scenario.agents.size() + 1),
      cut_(nodes_ * nodes_),
      last_arrival_(nodes_ * nodes_) {
  start_coordinator();
  at(random_.uniform(), [this] { tick_coordinator(); });
  add_hosts();
}

void SimulatedFleet::add_hosts() {
  for (model::AgentId id = hosts_.size(); id < run_.in_force().agents.size(); ++id) {
    traces.emplace_back();
    Host& host = *hosts_.emplace_back(std::make_unique<Host>(*this, id));
    at(now_, [&host] { host.start(); });
    at(now_ + random_.uniform(), [&host] { host.tick(); });
  }
}

void SimulatedFleet::offer_update(double time, const std::vector<std::string>& overrides) {
  update_ = record::next_revision(
      run_, record::files_of(model::changed_scenario(scenario_, "update.yaml", overrides)), "update.yaml");
  nodes_ = update_->scenario->agents.size() + 1;
  cut_.resize(nodes_ * nodes_);
  last_arrival_.resize(nodes_ * nodes_);
  at(time, [this] { run_.offer(*update_); });
}

void SimulatedFleet::decide(std::optional<std::uint64_t> step, const std::string& refusal) {
  run_.decide(step, refusal);
  add_hosts();
}

SimulatedFleet::~SimulatedFleet() = default;

void SimulatedFleet::run(double until) {
  while (agenda_.begin()->first <= until && !std::ranges::all_of(hosts_, &Host::finished)) {
    auto next = agenda_.extract(agenda_.begin());
    now_ = next.key();
    next.mapped()();
  }
}

bool SimulatedFleet::run_until_healed() {
  run(faults_.until);
  std::uint64_t furthest = 0;
  for (const Trace& trace : traces) {
    furthest = std::max(furthest, trace.steps.empty() ? 0 : trace.steps.back().step() + 1);
  }
  double time = faults_.until;
  const auto heals = [&] {
    for (int samples = 0; samples < 100 && !negotiates_after(furthest, is_sound); ++samples) {
      run(time += faults_.sample);
    }
    return negotiates_after(furthest, is_sound);
  };
  if (heals()) {
    return true;
  }
  // Five rovers in a coalition need more messages in sequence than fit in a sample, so their links are a
  // fault that has not ended. They must do all but keep their deadlines on those, and then that too on faster
  // ones.
  const bool only_lacks_time = negotiates_after(furthest, is_complete);
  faults_.latency /= 2;
  return only_lacks_time && heals();
}

bool SimulatedFleet::negotiates_after(std::size_t since, bool (*counts)(const pb::Step&)) const {
  std::size_t sound = 0;
  for (std::size_t k = since; sound < 3; ++k) {
    bool all_there = true;
    for (const Trace& trace : traces) {
      if (!trace.has_left && (trace.steps.empty() || k > trace.steps.back().step())) {
        return false;
      }
      const pb::Step* step = trace.at(k);
      all_there = all_there && (step == nullptr ? trace.has_left : counts(*step));
    }
    sound = all_there ? sound + 1 : 0;
  }
  return std::ranges::any_of(traces, [&](const auto& trace) {
    return std::ranges::any_of(trace.decisions, [&](const pb::Decision& decision) {
      return decision.tag().step() >= since && decision.outcome() == pb::Decision::ACCEPTED;
    });
  });
}

std::string SimulatedFleet::last_steps() const {
  std::string text;
  for (const auto& trace : traces) {
    text += (trace.steps.empty() ? "none" : trace.steps.back().ShortDebugString()) + "\n";
  }
  return text;
}

std::string SimulatedFleet::steps_up_to(std::uint64_t last) const {
  std::string text = run_.first().text + run_.newest().text;
  for (std::uint64_t number = std::max<std::uint64_t>(last, 4) - 4; number <= last; ++number) {
    for (std::size_t id = 0; id < traces.size(); ++id) {
      if (const pb::Step* step = traces[id].at(number)) {
        pb::Step shown = *step;
        shown.clear_effort();
        text += std::to_string(id) + ": " + shown.ShortDebugString() + "\n";
      }
    }
  }
  return text;
}

int SimulatedFleet::commits_with_a_peer_missing() const {
  int moves = 0;
  for (const auto& trace : traces) {
    for (const pb::Decision& decision : trace.decisions) {
      const pb::Step* step = trace.at(decision.tag().step());
      moves += static_cast<int>(decision.outcome() == pb::Decision::ACCEPTED && step != nullptr &&
                                std::ranges::any_of(step->missing(), [](int id) { return id >= 0; }));
    }
  }
  return moves;
}

int SimulatedFleet::inputs_after_removal() const {
  int inputs = 0;
  for (model::AgentId id = 0; id < traces.size(); ++id) {
    for (const pb::Step& step : traces[id].steps) {
      inputs += static_cast<int>(!run_.at(step.step()).agents[id].is_due(step.step()));
    }
  }
  return inputs;
}

std::optional<model::Plan> SimulatedFleet::plan_of(model::AgentId id, std::uint64_t step) const {
  const std::optional<pb::Checkpoint>& checkpoint = traces[id].journal.checkpoint;
  if (!checkpoint || checkpoint->plan().empty() || checkpoint->outside() || checkpoint->step() > step) {
    return std::nullopt;
  }
  model::Plan plan(static_cast<std::size_t>(checkpoint->plan_size()) / (scenario_.horizon + 1),
                   scenario_.horizon);
  std::ranges::copy(checkpoint->plan(), plan.values().begin());
  plan.shift(step - checkpoint->step());
  return plan;
}

void SimulatedFleet::at(double time, std::function<void()> action) {
  agenda_.emplace(time, std::move(action));
}

void SimulatedFleet::transmit(const pb::Message& message, std::size_t from, std::size_t to) {
  const std::size_t link = (from * nodes_) + to;
  if ((cut_[link] && now_ < faults_.until) ||
      happens(faults_.loss + (is_of_agreement(message) ? faults_.agreement : 0))) {
    if (on_loss) {
      on_loss(message);
    }
    return;
  }
  const auto deliver = [this, message, to, life = to < traces.size() ? traces[to].lives : 0] {
    if (to < hosts_.size()) {
      hosts_[to]->receive(message, life);
    } else if (to == nodes_ - 1 && barrier_) {
      barrier_->receive(message);
    }
  };
  if (happens(faults_.duplication)) {
    at(now_ + random_.uniform(0, 2 * timeout), deliver);
  }
  if (happens(faults_.delay)) {
    at(now_ + random_.uniform(0, 2 * timeout), deliver);
  } else {
    last_arrival_[link] = std::max(last_arrival_[link], now_ + random_.uniform(0, faults_.latency));
    at(last_arrival_[link], deliver);
  }
}

void SimulatedFleet::start_coordinator() {
  barrier_.emplace(
      run_, 1 + static_cast<std::uint64_t>(now_ * 1000),
      [this](pb::Message& message) {
        transmit(message, nodes_ - 1, static_cast<std::size_t>(message.receiver()));
      },
      coordinator::MembershipStore{
          .stored = membership_state_,
          .save = [this](const pb::MusterState& state) { membership_state_ = state; },
          .decide = std::bind_front(&SimulatedFleet::decide, this)});
}

void SimulatedFleet::tick_coordinator() {
  if (happens(faults_.partition)) {
    cut_links();
  }
  if (barrier_ && happens(faults_.coordinator_crash)) {
    barrier_.reset();
    ++crashes;
    at(now_ + random_.uniform(0.1, 3 * timeout), [this] { start_coordinator(); });
  }
  if (barrier_) {
    barrier_->tick();
  }
  at(now_ + 1, [this] { tick_coordinator(); });
}

/// Two islands, or links cut at random in one direction, or none.
void SimulatedFleet::cut_links() {
  const std::size_t pattern = random_.below(4);
  const std::uint64_t sides = random_.next();
  for (std::size_t from = 0; from < nodes_; ++from) {
    for (std::size_t to = 0; to < nodes_; ++to) {
      const bool apart = (((sides >> from) ^ (sides >> to)) & 1U) != 0;
      cut_[(from * nodes_) + to] = pattern < 2 ? apart : pattern == 2 && random_.below(4) == 0;
    }
  }
}

}  // namespace dempc::test
