#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

/// Distributed economic model predictive control. This header is the whole public interface.
///
///   const auto scenario = dempc::Scenario::load("plates.yaml", {"parameters.N=4"});
///   const dempc::RunResult result = dempc::run(scenario);
///
/// Warnings go to standard error. The library handles neither SIGINT nor SIGTERM: use `interrupted`.
#pragma GCC visibility push(default)
namespace dempc {  // NOLINT(modernize-concat-nested-namespaces): users may have only C++17
inline namespace v1 {

/// A fault in a scenario, an option or a plant's names, or a refusal by the coordinator. Any other
/// exception means that the run failed.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A checked scenario. Copies are cheap, and may be used from several threads.
class Scenario {
 public:
  /// Each override is `dotted.path=VALUE`, as for `--set`.
  static Scenario load(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

  [[nodiscard]] double sample_time() const;   ///< s
  [[nodiscard]] std::uint64_t steps() const;  ///< 0: until stopped
  [[nodiscard]] std::vector<std::string> agents() const;
  [[nodiscard]] std::vector<std::string> states(const std::string& agent) const;
  [[nodiscard]] std::vector<std::string> inputs(const std::string& agent) const;
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  friend struct ScenarioAccess;
  struct Content;
  explicit Scenario(std::shared_ptr<const Content> content);

  std::shared_ptr<const Content> content_;
};

/// Numbers by the names that they have in the scenario.
using Values = std::map<std::string, double>;

/// A signal's values from its first time on. Each holds until the next.
struct Forecast {
  std::vector<double> times{};  ///< s since step 0, ascending
  std::vector<double> values{};
};

struct Measurement {
  Values states{};                              ///< the prediction stands in for one missing or not finite
  Values parameters{};                          ///< new values for parameters of the agent's model
  std::map<std::string, Forecast> forecasts{};  ///< by the name of the signal
};

/// What an agent controls. Both functions are called once a step, in the thread that runs the agent, with
/// the step's time in seconds. An exception from either ends the call that runs the agent.
struct Plant {
  /// A simulator first advances to `time`, holding the last inputs.
  std::function<Measurement(double time)> measure{};
  std::function<void(double time, const Values& inputs)> apply{};
};

struct RunOptions {
  std::filesystem::path out{};            ///< the run folder; empty makes a new one under `runs/`
  std::map<std::string, Plant> plants{};  ///< by agent; the others simulate their own
  std::function<bool()> interrupted{};    ///< asked often; true ends the run with the results so far
};

struct RunResult {
  std::filesystem::path folder{};
  bool completed = false;  ///< false if it was interrupted
  std::uint64_t steps = 0;
  double stationary_cost = 0;
  double closed_loop_cost = 0;
};

/// Runs the whole fleet in this thread, as `dempc run --in-process` does.
RunResult run(const Scenario& scenario, const RunOptions& options = {});

/// As the flags of `dempc agent`.
struct AgentOptions {
  std::string name{};
  std::string coordinator{};  ///< `tcp://HOST:PORT`
  std::string bind{};         ///< empty: a free loopback port
  std::string advertise{};
  std::filesystem::path out{};
  std::filesystem::path keys{};
  bool insecure = false;
  Plant plant{};                        ///< without functions, the agent simulates its own
  std::function<bool()> interrupted{};  ///< asked often; true makes the agent leave, and the fleet goes on
};

struct AgentResult {
  std::filesystem::path folder{};  ///< holds its log and journal
  bool completed = false;          ///< it applied every step
};

/// Runs one agent of a fleet in this thread, until the run ends.
AgentResult run_agent(const Scenario& scenario, const AgentOptions& options);

}  // namespace v1
}  // namespace dempc
#pragma GCC visibility pop
