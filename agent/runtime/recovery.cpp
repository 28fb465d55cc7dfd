#include "agent/runtime/recovery.hpp"

#include <algorithm>
#include <utility>

#include "agent/past.hpp"
#include "agent/runtime/simulated_plant.hpp"
#include "model/plan.hpp"
#include "record/log_format.hpp"
#include "record/log_reader.hpp"

namespace dempc::agent {

namespace {

model::Plan shifted(const google::protobuf::RepeatedField<double>& values, std::size_t horizon,
                    std::uint64_t steps) {
  model::Plan plan(static_cast<std::size_t>(values.size()) / (horizon + 1), horizon);
  std::copy_n(values.begin(), plan.values().size(), plan.values().begin());
  plan.shift(steps);
  return plan;
}

}  // namespace

Recovery read_journal(const std::filesystem::path& run_folder, const model::History& history,
                      model::AgentId id) {
  const std::string& name = history.in_force().agents[id].name;
  Recovery recovery;
  Recovery found;  // in the stretch that is being read
  const auto take = [&](const record::Entry& entry) {
    if (pb::Checkpoint checkpoint;
        entry.channel == record::Channel::checkpoint && record::parse(entry, checkpoint)) {
      found.checkpoint = std::move(checkpoint);
    } else if (pb::Step step; entry.channel == record::Channel::step && record::parse(entry, step)) {
      found.is_over = step.last() && !step.left();
      if (!step.last() && SimulatedPlant::fits(history, id, step)) {
        found.applied = std::move(step);
        found.applied_ns = entry.time_ns;
      }
    }
  };
  const auto enough = [&] {
    std::optional<pb::Checkpoint> checkpoint = recovery.checkpoint ? recovery.checkpoint : found.checkpoint;
    recovery = recovery.applied ? recovery : found;
    recovery.checkpoint = std::move(checkpoint);
    found = {};
    return recovery.checkpoint && (recovery.applied || recovery.checkpoint->outside());
  };
  const std::filesystem::path folder = record::log_folder(run_folder, record::LogKind::journal);
  record::read_backwards(folder, name, record::list_parts(folder)[name], take, enough);
  // What it applied in an earlier stay is nothing to the present one.
  if (recovery.checkpoint && recovery.applied &&
      (recovery.checkpoint->outside() ||
       (history.in_force().changes && recovery.applied->step() + 1 < recovery.checkpoint->step()))) {
    recovery.applied.reset();
  }
  return recovery;
}

pb::Checkpoint resume_point(pb::Checkpoint checkpoint, const std::optional<pb::Step>& applied,
                            const model::Model& model, std::size_t horizon) {
  if (!applied || applied->step() + 1 < checkpoint.step()) {
    return checkpoint;
  }
  const std::uint64_t steps = applied->step() + 1 - checkpoint.step();
  const auto shift = [&](google::protobuf::RepeatedField<double>& offsets) {
    std::ranges::copy(shifted(offsets, horizon, steps).values(), offsets.begin());
  };
  shift(*checkpoint.mutable_shares());
  for (pb::Allotment& allotment : *checkpoint.mutable_allotments()) {
    shift(*allotment.mutable_offsets());
  }
  model::Plan plan = shifted(checkpoint.plan(), horizon, steps);
  if (plan.variables() == model.variables()) {
    carry_past(model, *applied, plan);
  }
  std::ranges::copy(plan.values(), checkpoint.mutable_plan()->begin());
  checkpoint.set_step(applied->step() + 1);
  checkpoint.set_level(steps > 0 ? applied->level() : checkpoint.level());
  if (applied->has_belief()) {
    *checkpoint.mutable_belief() = applied->belief();
  }
  return checkpoint;
}

}  // namespace dempc::agent
