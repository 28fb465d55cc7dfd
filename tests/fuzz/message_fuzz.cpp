// Real agents and a real barrier negotiate, and the input disturbs them in mid-step: with bytes of its own,
// with changed copies of their messages, and with losses, ticks and deadlines. Whatever arrives, nothing
// throws once the fleet has started, and every applied input is within its bounds.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>

#include "agent/runtime/controller.hpp"
#include "coordinator/barrier.hpp"
#include "model/error.hpp"
#include "proto/codec.hpp"
#include "proto/fragments.hpp"
#include "proto/protocol.hpp"
#include "tests/fuzz/discard_output.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace dempc::fuzzing {
namespace {

/// Gives no measurements, so its agent follows its predictions.
class WatchfulPlant final : public agent::Plant {
 public:
  std::optional<pb::Measurement> measure(std::uint64_t /*step*/) override { return pb::Measurement(); }

  void apply(const pb::Step& step) override {
    require(std::abs(step.input(0)) <= 1 + 1e-6, "an applied input is within its bounds");
    require(std::isfinite(step.stationary(0)), "a stationary point is finite");
  }
};

struct Setting {
  Setting(const std::string& method, const std::string& sync, const std::string& more = "seed=1",
          const std::string& further = "seed=1")
      : history(small_fleet({"negotiation.method=" + method, "negotiation.sync=" + sync, more, further})),
        models(history.first()) {}

  model::History history;
  model::LocalModels models;
};

class DisturbedFleet final : public agent::Transport {
 public:
  explicit DisturbedFleet(Setting& setting)
      : barrier_(setting.history, 1,
                 [this](pb::Message& sent) { queue_.push_back(sent.SerializeAsString()); }) {
    for (model::AgentId id = 0; id < setting.history.first().agents.size(); ++id) {
      controllers_.emplace_back(setting.history, setting.models, id, *this,
                                agent::ControllerOptions{.run_folder = {}, .plant = &plant_});
    }
  }

  void send(const pb::Message& /*message*/, std::string_view bytes) override { queue_.emplace_back(bytes); }

  void act(FuzzedDataProvider& input) {
    const auto choice = input.ConsumeIntegral<std::uint8_t>();
    agent::Controller& chosen = controllers_[(choice / 8U) % controllers_.size()];
    switch (choice % 8) {
      case 0:
        deliver(input.ConsumeRandomLengthString());
        break;
      case 1:  // fields that follow replace or extend those of the real message
        deliver(take() + input.ConsumeRandomLengthString());
        break;
      case 2:
        deliver(overwritten(take(), input));
        break;
      case 3:
        queue_.push_back(take());
        break;
      case 4:
        chosen.tick();
        barrier_.tick();
        break;
      case 5:
        chosen.deadline();
        break;
      default:
        proceed(1 + (choice / 8U));
    }
  }

  void proceed(std::size_t messages) {
    for (; messages > 0; --messages) {
      for (agent::Controller& controller : controllers_) {
        if (controller.between_steps() && !controller.finished()) {
          controller.begin_step();
        }
      }
      deliver(take());
    }
  }

  [[nodiscard]] bool is_starting() const {
    return std::ranges::any_of(controllers_, [](const agent::Controller& one) { return one.step() == 0; });
  }

 private:
  static std::string overwritten(std::string bytes, FuzzedDataProvider& input) {
    const std::size_t at =
        input.ConsumeIntegralInRange<std::uint16_t>(0, static_cast<std::uint16_t>(bytes.size()));
    const std::string part = input.ConsumeRandomLengthString(8);
    return bytes.replace(at, part.size(), part);
  }

  std::string take() {
    if (queue_.empty()) {
      return {};
    }
    std::string bytes = std::move(queue_.front());
    queue_.pop_front();
    return bytes;
  }

  /// To everyone, since a process must also cope with what is not meant for it.
  void deliver(const std::string& piece) {
    const std::string bytes(reassembly_.take(piece).value_or(""));
    pb::Message message;
    if (!proto::decode(bytes, message)) {
      return;
    }
    barrier_.receive(message);
    for (agent::Controller& controller : controllers_) {
      controller.receive(message, bytes);
    }
  }

  std::deque<std::string> queue_;
  proto::Reassembly reassembly_;
  WatchfulPlant plant_;
  coordinator::Barrier barrier_;
  std::deque<agent::Controller> controllers_;
};

}  // namespace
}  // namespace dempc::fuzzing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using dempc::fuzzing::Setting;
  static std::array settings = {
      Setting("hierarchy", "barrier"),
      Setting("hierarchy", "neighbours"),
      Setting("coalition", "barrier"),
      Setting("coalition", "neighbours"),
      Setting("joint", "barrier"),
      Setting("joint", "neighbours", "totals.push={sum: u, over: cart, max: 0.2}"),
      Setting("joint", "barrier", "totals.push={sum: u, over: cart, max: 0.2}",
              "models.cart.inputs.u.values=[-1, 0, 1]"),
      Setting("hierarchy", "barrier", "models.cart.sensors.seen={reads: x, noise: 0.1}",
              "models.cart.drift.weight=0.1"),
      Setting("central", "neighbours"),
      Setting("hierarchy", "barrier", "models.cart.position=[x, 0]", "links.near={all: cart, within: 30}"),
      Setting("coalition", "neighbours", "models.cart.position=[x, 0]", "links.near={all: cart, within: 30}"),
      Setting("joint", "barrier", "totals.push={sum: u, over: cart, max: 0.2}", "agents.cart.joins=i - 1")};
  FuzzedDataProvider input(data, size);
  dempc::fuzzing::DisturbedFleet fleet(settings.at(input.ConsumeIntegral<std::uint8_t>() % settings.size()));
  try {
    fleet.proceed(1);
    while (input.remaining_bytes() > 0) {
      fleet.act(input);
    }
    fleet.proceed(10);
  } catch (const dempc::model::InputError& error) {
    // A peer's changed but well-formed first plan can leave no feasible start, which the fleet then refuses.
    dempc::fuzzing::require(fleet.is_starting(), error.what());
  }
  return 0;
}
