// A user's program: `consumer SCENARIO OUT POSITION [COORDINATOR]` gives plate1 a plant of its own, which
// reports its position under the name POSITION.
#include <dempc/dempc.hpp>
#include <iostream>

namespace {

/// A plate that is 20% heavier than the model.
class HeavyPlate {
 public:
  dempc::Plant plant(const std::string& position) {
    dempc::Plant callbacks;
    callbacks.measure = [this, position](double time) {
      advance_to(time);
      return dempc::Measurement{{{position, x_}, {"v", v_}}};
    };
    callbacks.apply = [this](double, const dempc::Values& inputs) { u_ = inputs.at("u"); };
    return callbacks;
  }

  [[nodiscard]] double x() const { return x_; }

 private:
  void advance_to(double time) {
    constexpr int substeps = 1000;
    const double length = (time - time_) / substeps;
    for (int substep = 0; substep < substeps; ++substep) {
      v_ += length * (u_ - x_ - v_) / 1.2;
      x_ += length * v_;
    }
    time_ = time;
  }

  double time_ = 0;
  double x_ = 0;
  double v_ = 0;
  double u_ = 0;
};

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const auto scenario = dempc::Scenario::load(words.at(0), {"parameters.N=3"});
  HeavyPlate plate;
  bool completed = false;
  if (words.size() > 3) {
    dempc::AgentOptions options;
    options.name = scenario.agents().front();
    options.coordinator = words[3];
    options.out = words[1];
    options.plant = plate.plant(words[2]);
    completed = dempc::run_agent(scenario, options).completed;
  } else {
    dempc::RunOptions options;
    options.out = words.at(1);
    options.plants["plate1"] = plate.plant(words.at(2));
    completed = dempc::run(scenario, options).completed;
  }
  std::cout.precision(17);
  std::cout << scenario.states("plate1").front() << ' ' << scenario.inputs("plate1").front() << ' '
            << scenario.steps() << ' ' << plate.x() << '\n';
  return completed ? 0 : 1;
} catch (const dempc::InputError& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
