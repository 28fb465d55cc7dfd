// Every name of the first release's header, with its type. This only has to compile and link.

#include <dempc/dempc.hpp>
#include <type_traits>

namespace {

using dempc::v1::Scenario;
using std::filesystem::path;
using Names = std::vector<std::string>;
using Question = std::function<bool()>;

template <typename Member, typename Owner>
constexpr bool holds(Member Owner::* /*member*/) {
  return true;
}

static_assert(std::is_base_of_v<std::runtime_error, dempc::InputError>);
static_assert(std::is_same_v<dempc::Values, std::map<std::string, double>>);
static_assert(holds<double() const>(&Scenario::sample_time) &&
              holds<std::uint64_t() const>(&Scenario::steps));
static_assert(holds<Names() const>(&Scenario::agents) && holds<Names() const>(&Scenario::warnings));
static_assert(holds<Names(const std::string&) const>(&Scenario::states) &&
              holds<Names(const std::string&) const>(&Scenario::inputs));
static_assert(holds<std::vector<double>>(&dempc::Forecast::times) &&
              holds<std::vector<double>>(&dempc::Forecast::values));
static_assert(holds<dempc::Values>(&dempc::Measurement::states) &&
              holds<dempc::Values>(&dempc::Measurement::parameters) &&
              holds<std::map<std::string, dempc::Forecast>>(&dempc::Measurement::forecasts));
static_assert(holds<std::function<dempc::Measurement(double)>>(&dempc::Plant::measure) &&
              holds<std::function<void(double, const dempc::Values&)>>(&dempc::Plant::apply));

// A program that was built against the release lays these out itself, so their members may not change.
struct RunOptions {
  path out;
  std::map<std::string, dempc::Plant> plants;
  Question interrupted;
};
static_assert(sizeof(dempc::RunOptions) == sizeof(RunOptions));

}  // namespace

bool use_released_calls(const path& file) {
  const Scenario scenario = Scenario::load(file, Names{"steps=1"});
  const auto [run_folder, run_completed, steps, stationary_cost, closed_loop_cost] =
      dempc::run(scenario, {path(), std::map<std::string, dempc::Plant>(), Question()});
  const auto [agent_folder, agent_completed] = dempc::run_agent(
      scenario,
      {"name", "coordinator", "bind", "advertise", path(), path(), false, dempc::Plant(), Question()});
  return run_folder == agent_folder && run_completed && agent_completed && steps > 0 &&
         stationary_cost < closed_loop_cost;
}
