#pragma once

#include "model/plan.hpp"
#include "model/scenario.hpp"
#include "proto/record.pb.h"

namespace dempc::agent {

/// Sets what `prev` reads at stage 0 of a plan that starts one step after `applied`, to what really was.
inline void carry_past(const model::Model& model, const pb::Step& applied, model::Plan& plan) {
  for (std::size_t entry = 0; entry < model.past.size(); ++entry) {
    const auto source = static_cast<int>(model.source_of_past(entry));
    const int after_states = source - applied.state_size();
    const int after_past = after_states - applied.past_size();
    plan(model.states.size() + entry, 0) = after_states < 0 ? applied.state(source)
                                           : after_past < 0 ? applied.past(after_states)
                                                            : applied.input(after_past);
  }
}

}  // namespace dempc::agent
