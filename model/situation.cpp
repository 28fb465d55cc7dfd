#include "model/situation.hpp"
#include <utility>

namespace dempc::model {

void bind_plan(const LocalModel& model, std::size_t party, const Plan& plan, std::size_t stage,
               std::size_t stride, std::vector<Column>& slots) {
  const Block& block = model.parties[party];
  for (std::size_t variable = 0; variable < block.variables(); ++variable) {
    slots[block.first_slot + variable] = {.data = &plan(variable, stage), .stride = stride};
  }
}

void bind_surroundings(const LocalModel& model, const Situation& situation, std::size_t stage,
                       std::size_t stride, std::vector<Column>& slots) {
  slots.resize(model.time_slot + 1);
  slots[model.time_slot] = {.data = &situation.times[stage], .stride = stride};
  const std::size_t stages = situation.times.size();
  for (const auto& [first_slot, rows] : {std::pair(model.first_share_slot, situation.shares),
                                         std::pair(model.first_fence_slot, situation.fences)}) {
    for (std::size_t row = 0; row < rows.size() / stages; ++row) {
      slots[first_slot + row] = {.data = &rows[(row * stages) + stage], .stride = stride};
    }
  }
  for (std::size_t party = 0; party < model.parties.size(); ++party) {
    const Assumption& assumed = situation.parties[party];
    if (party > 0 && assumed.plan != nullptr) {
      bind_plan(model, party, *assumed.plan, stage, stride, slots);
    }
    const Block& block = model.parties[party];
    for (std::size_t signal = 0; signal < model.signals && !assumed.signals.empty(); ++signal) {
      slots[block.first_slot + block.variables() + signal] = {
          .data = &assumed.signals[(signal * (model.horizon + 1)) + stage], .stride = stride};
    }
  }
}

void bind_situation(const LocalModel& model, const Situation& situation, const Plan& own, std::size_t stage,
                    std::size_t stride, std::vector<Column>& slots) {
  bind_surroundings(model, situation, stage, stride, slots);
  bind_plan(model, 0, own, stage, stride, slots);
}

}  // namespace dempc::model
