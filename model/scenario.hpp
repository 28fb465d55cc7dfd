#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <cmath>
#include "model/expression/tape.hpp"
#include "model/signal/series.hpp"
#include "model/signal/zone.hpp"

namespace dempc::model {

/// An agent's place in Scenario::agents.
using AgentId = std::size_t;

enum class Terminal : std::uint8_t { rest, free };
enum class Method : std::uint8_t { hierarchy, coalition, joint, central };
enum class Objective : std::uint8_t { cooperative, local };
enum class StartLevels : std::uint8_t { first, coloured };
enum class Sync : std::uint8_t { barrier, neighbours };
enum class Backend : std::uint8_t { structured, ipopt };

/// As a scenario writes it.
std::string_view name_of(Method method);

struct NegotiationSettings {
  Method method = Method::hierarchy;
  bool method_named = false;  ///< otherwise it follows from what the scenario uses
  Objective objective = Objective::cooperative;
  int levels = 1;  ///< with `auto`, those that the start needs; Topology::levels has those of a step
  bool levels_named = false;
  StartLevels start_levels = StartLevels::first;
  int iterations = 5;
  bool early_stop = true;
  Sync sync = Sync::barrier;
  int offers = 16;  ///< plans that a member of a coalition offers

  /// Whether all agents move at once, as the answer to one problem.
  [[nodiscard]] bool solves_as_one() const { return method == Method::joint || method == Method::central; }
  /// Whether each member of a hard total has a share of it to fall back on.
  [[nodiscard]] bool holds_shares() const { return method == Method::joint; }
};

/// Zero leaves a choice to the solver.
struct SolverSettings {
  Backend backend = Backend::structured;
  int starts = 0;
  double smoothing = 0;
  int substeps = 0;
};

struct NetworkSettings {
  double timeout = 2;    ///< s
  int restarts = 5;      ///< of one crashed process
  double patience = 30;  ///< s that a process with no work left waits for a silent one
};

struct LogSettings {
  bool enabled = true;
  double rotate_mb = 0;         ///< size at which a new file starts; 0 never
  int keep = 0;                 ///< rotated files kept for each process; 0 all
  double journal_mb = 0;        ///< kept of each journal; 0 all
  bool self_contained = false;  ///< each log holds the plans that its process received
};

struct Signal {
  std::string name;
  Series series;
  std::string source;  ///< for a person: which columns were read
  std::string unit;
  std::optional<double> origin;  ///< of a dated file: its date at step 0, as an instant
  Zone zone;                     ///< in which its dates are shown

  /// A time of the series, as a date if the file has dates.
  [[nodiscard]] std::string time_text(double time) const;
};

/// A file that was read with the scenario.
struct SourceFile {
  std::string key;  ///< the dotted path of the value that names it
  std::string file;
};

/// A file that belongs with the scenario, by its path relative to a stored copy of the scenario.
struct Attachment {
  std::string path;
  std::string content;
};

/// An earlier value that `prev` reads. Plans carry it as one more state. A model without states gets one that
/// is its own source and so stays 0, which spares the solvers a special case.
struct Past {
  std::size_t variable = 0;  ///< whose value it is
  std::size_t lag = 1;       ///< samples
  std::string name;          ///< `prev(u)` or `prev(u, 2)`
};

/// A plan's variables are the states, then the past, then the inputs.
struct Model {
  std::string name;
  std::vector<std::string> states;
  std::vector<Past> past;  ///< one variable's lags ascend from 1, side by side
  std::vector<std::string> inputs;
  std::vector<std::string> parameters;
  std::vector<std::string> lets;
  std::vector<std::string> sensors;          ///< empty if the plant reports the states
  std::vector<std::size_t> estimated;        ///< the parameters that drift, ascending
  bool filtered = false;                     ///< it has sensors, or estimates a parameter
  std::map<std::string, std::string> units;  ///< by name, for reports
  bool may_be_driven = false;                ///< its dynamics or a `let` use a link
  bool continuous = false;                   ///< it has an `ode`

  [[nodiscard]] std::size_t first_input() const { return states.size() + past.size(); }
  [[nodiscard]] std::size_t variables() const { return first_input() + inputs.size(); }
  /// The names of what it estimates: the states if it has sensors, and then the parameters that drift.
  [[nodiscard]] std::vector<std::string> estimates() const;
  /// What its plant reports.
  [[nodiscard]] const std::vector<std::string>& readings() const {
    return sensors.empty() ? states : sensors;
  }
  /// Of the first state, or without states of the first input.
  [[nodiscard]] const std::string& leading_name() const {
    return states.empty() ? inputs.front() : states.front();
  }
  [[nodiscard]] const std::string& variable_name(std::size_t variable) const;
  /// The variable whose value an entry of `past` has one sample later.
  [[nodiscard]] std::size_t source_of_past(std::size_t entry) const {
    return past[entry].lag == 1 ? past[entry].variable : states.size() + entry - 1;
  }
};

/// What a filter assumes of a state or an estimated parameter. The first two are standard deviations.
struct Drift {
  double in_a_sample = 0;
  double at_start = 0;
  double min = -HUGE_VAL;  ///< of a parameter
  double max = HUGE_VAL;
};

/// A step that no run reaches.
inline constexpr std::uint64_t never = std::uint64_t{1} << 61U;

struct AgentSpec {
  std::string name;
  std::string place;  ///< `FILE:LINE` of its group
  std::size_t model = 0;
  std::size_t index = 1;         ///< `i`
  std::uint64_t joins = 0;       ///< the first step in which it may take part
  std::uint64_t leaves = never;  ///< the first in which it no longer does; 0 once an update has removed it
  std::vector<double>
      parameters;  ///< as Model::parameters; of one that follows a signal, its value at the start
  std::map<std::size_t, std::size_t> followed;  ///< by parameter: the signal that it follows
  std::vector<double> initial;                  ///< as Model::states, then Model::past
  std::vector<double> initial_inputs;           ///< from which the search for a first plan starts
  std::vector<double> disturbance;          ///< as Model::states: the bound of the simulated plant's noise
  std::vector<std::vector<double>> values;  ///< by input, ascending; empty where it may be anything
  std::map<std::size_t, std::size_t> estimated;  ///< by parameter: its place among the Scenario::given_values
  std::vector<double> noise;                     ///< as Model::readings
  std::vector<Drift> drift;                      ///< as Model::states, then Model::estimated
  std::map<std::size_t, double> actual_parameters;  ///< of the simulated plant
  std::map<std::size_t, double> actual_states;      ///< likewise, at the start

  std::vector<std::size_t> totals;  ///< those that it is a member of, ascending

  [[nodiscard]] bool is_due(std::uint64_t step) const { return joins <= step && step < leaves; }
};

/// A sum over many agents.
struct Total {
  std::string name;
  std::string place;
  std::vector<AgentId> members;  ///< ascending, whether or not they are there
  std::string unit;
  bool has_cost = false;  ///< of its own, or for breaking a soft limit
  bool has_min = false;
  bool has_max = false;
  bool soft = false;
  bool reads_inputs = false;
  /// From every signal, the time and the total's value: its min, its max, and its cost with the price of
  /// breaking a soft limit.
  Tape tape;

  [[nodiscard]] bool is_hard() const { return (has_min || has_max) && !soft; }
};

struct Topology;

/// The parsed expressions of a scenario, from which local models are built.
struct Equations;

/// A checked scenario. An update makes another; History has those of a run.
struct Scenario {
  std::string name;
  double sample_time = 1;  ///< s
  std::size_t horizon = 1;
  std::uint64_t steps = 0;  ///< 0: until stopped
  std::uint64_t seed = 1;
  Terminal terminal = Terminal::rest;
  bool terminal_named = false;
  bool realtime = false;
  std::optional<double> start;  ///< the instant of step 0
  bool starts_now = false;      ///< that is the time at which the scenario was read
  Zone zone;                    ///< in which dates are shown
  NegotiationSettings negotiation;
  SolverSettings solver;
  NetworkSettings network;
  LogSettings log;

  std::vector<Signal> signals;
  std::vector<Model> models;
  std::vector<AgentSpec> agents;
  std::vector<Total> totals;
  /// No total, no coupled dynamics and no equation between agents: one agent can move while the others stay.
  bool separable = true;
  bool has_values = false;         ///< some input takes only listed values
  std::size_t most_estimated = 0;  ///< parameters of one model
  bool moves = false;              ///< a link has `within`
  bool changes = false;            ///< it moves, an agent joins or leaves, or it is an update
  /// If agents that are no neighbours must be kept apart: how far from its position an agent may plan to go.
  double fence_radius = 0;
  std::shared_ptr<const Topology> topology;       ///< of step 0
  std::shared_ptr<const Topology> full_topology;  ///< of all agents that ever take part, each at its start
  std::shared_ptr<const Equations> equations;

  std::string text;                     ///< as run, overrides applied: UTF-8 YAML that loads to the same
  std::vector<Attachment> attachments;  ///< the files that `text` names
  std::vector<SourceFile> sources;      ///< where they came from
  std::uint64_t fingerprint = 0;        ///< equal where two processes may form one fleet
  std::vector<std::string> warnings;
  /// Why no agent may start. Such a scenario still loads, so that its stored runs open.
  std::optional<std::string> refusal;

  std::size_t number = 0;  ///< among the revisions of its run

  /// The highest level that an agent can have in any step.
  [[nodiscard]] int most_levels() const;
  /// What expressions read of each agent that changes, and that no plan moves: the signals, and then its
  /// estimated parameters. Those stand in for further signals, so that a new estimate needs no new model.
  [[nodiscard]] std::size_t given_values() const { return signals.size() + most_estimated; }
  [[nodiscard]] std::optional<AgentId> find_agent(std::string_view agent_name) const;
  [[nodiscard]] const Model& model_of(AgentId agent) const { return models[agents[agent].model]; }
};

/// Reads and checks a scenario file. Each override is `dotted.path=VALUE`. Throws InputError.
Scenario load_scenario(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

/// The same for a file that is meant for a fleet under way, which has left its initial states behind.
Scenario load_update(const std::filesystem::path& file, const std::vector<std::string>& overrides);

/// The next revision of a run, in which its agents keep their ids. Throws InputError, also if it changes what
/// a run cannot.
Scenario parse_revision(const Scenario& earlier, std::size_t number, std::string_view text,
                        const std::string& file, const std::vector<Attachment>& attachments);

/// As `load_scenario` from text, with `file` for messages and the default name. Signals come from
/// `attachments`.
Scenario parse_scenario(std::string_view text, const std::string& file = "scenario.yaml",
                        const std::vector<std::string>& overrides = {},
                        const std::vector<Attachment>& attachments = {});

/// The scenario with further overrides. `origin` stands for its file in messages.
Scenario changed_scenario(const Scenario& scenario, const std::string& origin,
                          const std::vector<std::string>& overrides);

}  // namespace dempc::model
