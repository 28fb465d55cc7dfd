#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/agent.hpp"
#include "agent/runtime/recovery.hpp"
#include "agent/runtime/simulated_plant.hpp"
#include "coordinator/barrier.hpp"
#include "model/history.hpp"
#include "model/random.hpp"

namespace dempc::test {

/// Chances are per message, per output or per tick. Times are in ticks.
struct Faults {
  double loss = 0;
  double duplication = 0;
  double delay = 0;  ///< of up to two timeouts, past later messages
  double crash = 0;  ///< just before any output of an agent
  double coordinator_crash = 0;
  double partition = 0;    ///< of a new pattern of cut links, one-way ones among them
  double slow_solver = 0;  ///< with `realtime`: that the time runs out in a solver iteration
  double until = 0;        ///< then all is mended
  double agreement = 0;    ///< that a message about new shares or agreed plans is lost, and an eighth of it
                           ///< that its sender crashes
  double latency = 0.12;   ///< the longest of a sound link
  double sample = 4;       ///< how long one lasts, with `realtime`
};

/// The seeds from 1 to DEMPC_SCHEDULES, or else to `usually`. With DEMPC_SHARD=K/N, every Nth of them.
std::vector<std::uint64_t> seeds_to_run(std::uint64_t usually);

/// Whether the test has failed, and DEMPC_ALL_FAILURES does not ask for the other seeds too.
bool stops_at_failure();

/// Every schedule is played on the `common` network. A step of `joint` has ten times the messages in
/// sequence, so few of its solves get as far as a commit there, and its schedules are played again on a
/// `better` one.
enum class Network : std::uint8_t { common, better };

/// The same faults, with samples that are long enough for a step of `joint`, and for longer.
Faults with_long_samples(Faults faults);

/// What a schedule's `faults` become on that network; nothing if the method is not played there. The better
/// one has links that are ten times faster, and half of the time faults that are ten times rarer.
std::optional<Faults> faults_on(Network network, model::Method method, Faults faults, model::Random& random);

/// For a schedule: `joint` in a third of them, `central` in a ninth, and otherwise one of the other two.
std::string draw_method(model::Random& random);

/// The real agents and barrier on a seeded, simulated network.
class SimulatedFleet {
 public:
  /// What an agent has recorded, over all its lives.
  struct Trace {
    std::vector<pb::Step> steps;
    std::vector<pb::Decision> decisions;
    std::vector<pb::Message> published;
    agent::Recovery journal;
    std::map<std::uint64_t, pb::Checkpoint> applied_under;  ///< by step: the last checkpoint before its input
    int lives = 0;
    bool has_left = false;

    /// Null if it applied no input in that step.
    [[nodiscard]] const pb::Step* at(std::uint64_t step) const;
  };

  SimulatedFleet(const model::Scenario& scenario, const Faults& faults, std::uint64_t seed);
  SimulatedFleet(const SimulatedFleet&) = delete;
  SimulatedFleet& operator=(const SimulatedFleet&) = delete;
  ~SimulatedFleet();

  /// Before the run: at that time the coordinator is offered the scenario with these overrides. Agents that
  /// it adds are started once it is in force.
  void offer_update(double time, const std::vector<std::string>& overrides);

  /// Until the time, or until all agents have finished.
  void run(double until);
  /// Through the faults, and on until the whole fleet has been through three sound steps in a row and moved.
  /// False if it does not get there.
  bool run_until_healed();

  [[nodiscard]] const Faults& faults() const { return faults_; }
  /// The time, in samples.
  [[nodiscard]] double samples_passed() const { return now_ / faults_.sample; }
  /// As the coordinator has it.
  [[nodiscard]] const model::History& run_history() const { return run_; }
  [[nodiscard]] std::string last_steps() const;
  /// All agents' records of that step and the few before it.
  [[nodiscard]] std::string steps_up_to(std::uint64_t last) const;
  [[nodiscard]] int commits_with_a_peer_missing() const;
  /// Inputs that agents applied after an update had removed them.
  [[nodiscard]] int inputs_after_removal() const;

  /// The plan that the agent is bound to, from `step` on; nothing if it has none, or only a later one.
  [[nodiscard]] std::optional<model::Plan> plan_of(model::AgentId id, std::uint64_t step) const;

  std::deque<Trace> traces;
  std::function<void(model::AgentId, std::uint64_t step)> on_commit;
  std::function<void(const pb::Message&)> on_loss;
  /// `is_outdated`: the agent has been restarted since the message was sent.
  std::function<void(const pb::Message&, model::AgentId, bool is_outdated)> on_delivery;
  int crashes = 0;
  std::uint64_t longest_lead = 0;  ///< in steps, of one agent over another

 private:
  class Host;

  void at(double time, std::function<void()> action);
  bool happens(double chance) { return now_ < faults_.until && random_.uniform() < chance; }
  void transmit(const pb::Message& message, std::size_t from, std::size_t to);
  [[nodiscard]] bool negotiates_after(std::size_t since, bool (*counts)(const pb::Step&)) const;
  void add_hosts();
  void start_coordinator();
  void decide(std::optional<std::uint64_t> step, const std::string& refusal);
  void tick_coordinator();
  void cut_links();

  const model::Scenario& scenario_;
  model::History run_;
  std::optional<model::Revision> update_;
  pb::MusterState membership_state_;
  bool broadcasts_;  ///< publications also reach those that are no peers, as they do from a shared process
  Faults faults_;
  model::Random random_;
  model::LocalModels models_;
  double now_ = 0;
  std::multimap<double, std::function<void()>> agenda_;
  std::vector<std::unique_ptr<Host>> hosts_;
  std::optional<coordinator::Barrier> barrier_;
  std::size_t nodes_;                 ///< the agents, then the coordinator
  std::vector<bool> cut_;             ///< [from * nodes + to]
  std::vector<double> last_arrival_;  ///< likewise: a sound link keeps the order
};

}  // namespace dempc::test
