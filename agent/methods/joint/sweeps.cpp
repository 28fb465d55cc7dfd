#include "agent/methods/joint/sweeps.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "proto/numbers.hpp"

namespace dempc::agent {
namespace {

using solver::joint::Order;
using solver::joint::Report;

/// Above the height of any balanced tree.
constexpr std::uint32_t heights = 32;
/// Only a guard against a root that never ends: the policy gives up long before.
constexpr std::uint32_t most_sweeps_of_a_step = 10'000;

/// A number that a struct and its message both have.
template <class Struct, class Wire>
struct Figure {
  double Struct::* own;
  double (Wire::*get)() const;
  void (Wire::*set)(double);
};

constexpr std::array<Figure<Order, pb::Order>, 9> order_figures{{
    {&Order::cost_scale, &pb::Order::cost_scale, &pb::Order::set_cost_scale},
    {&Order::barrier, &pb::Order::barrier, &pb::Order::set_barrier},
    {&Order::penalty_weight, &pb::Order::price, &pb::Order::set_price},
    {&Order::narrowing, &pb::Order::narrowing, &pb::Order::set_narrowing},
    {&Order::damping, &pb::Order::damping, &pb::Order::set_damping},
    {&Order::dual_regularisation, &pb::Order::give, &pb::Order::set_give},
    {&Order::primal_length, &pb::Order::primal_length, &pb::Order::set_primal_length},
    {&Order::cost_to_fit, &pb::Order::cost_to_fit, &pb::Order::set_cost_to_fit},
    {&Order::unbacked_stages, &pb::Order::unbacked_stages, &pb::Order::set_unbacked_stages},
}};

constexpr std::array<Figure<Report, pb::Report>, 17> report_figures{{
    {&Report::members, &pb::Report::members, &pb::Report::set_members},
    {&Report::cost, &pb::Report::cost, &pb::Report::set_cost},
    {&Report::penalty, &pb::Report::penalty, &pb::Report::set_penalty},
    {&Report::logarithms, &pb::Report::logarithms, &pb::Report::set_logarithms},
    {&Report::residual, &pb::Report::residual, &pb::Report::set_residual},
    {&Report::gap, &pb::Report::gap, &pb::Report::set_gap},
    {&Report::products, &pb::Report::products, &pb::Report::set_products},
    {&Report::slope, &pb::Report::slope, &pb::Report::set_slope},
    {&Report::travel, &pb::Report::travel, &pb::Report::set_travel},
    {&Report::size_of_cost, &pb::Report::size_of_cost, &pb::Report::set_size_of_cost},
    {&Report::worst_residual, &pb::Report::worst_residual, &pb::Report::set_worst_residual},
    {&Report::violation, &pb::Report::violation, &pb::Report::set_violation},
    {&Report::overrun, &pb::Report::overrun, &pb::Report::set_overrun},
    {&Report::primal_fall, &pb::Report::primal_fall, &pb::Report::set_primal_fall},
    {&Report::off_centre, &pb::Report::off_centre, &pb::Report::set_off_centre},
    {&Report::cost_scale, &pb::Report::cost_scale, &pb::Report::set_cost_scale},
    {&Report::unbacked_stages, &pb::Report::unbacked_stages, &pb::Report::set_unbacked_stages},
}};

template <class Figures, class Struct, class Wire>
void write_figures(const Figures& figures, const Struct& from, Wire& to) {
  for (const auto& figure : figures) {
    (to.*figure.set)(from.*figure.own);
  }
}

/// False if one is not finite.
template <class Figures, class Struct, class Wire>
bool read_figures(const Figures& figures, const Wire& from, Struct& to) {
  return std::ranges::all_of(figures, [&](const auto& figure) {
    to.*figure.own = (from.*figure.get)();
    return std::isfinite(to.*figure.own);
  });
}

void assign(std::span<const double> numbers, google::protobuf::RepeatedField<double>& field) {
  field.Resize(static_cast<int>(numbers.size()), 0);
  std::ranges::copy(numbers, field.begin());
}

}  // namespace

void Sweeps::follow_tree() {
  const std::vector<model::TreeNode>& nodes = agent_.view.topology()->tree->nodes;
  const auto neighbour = [&](model::AgentId id) {
    return Neighbour{.party = agent_.view.links().party_of(id), .height = nodes[id].height};
  };
  const model::TreeNode& own = nodes[agent_.view.self().id];
  height_ = own.height;
  parent_ = own.parent ? std::optional(neighbour(*own.parent)) : std::nullopt;
  children_.resize(own.children.size());
  std::ranges::transform(own.children, children_.begin(), neighbour);
}

void Sweeps::begin(std::uint32_t sweep) {
  sweep_ = sweep;
  present_.resize(children_.size());
  std::iota(present_.begin(), present_.end(), 0);
}

bool Sweeps::may_go_on() const {
  return sweep_ < most_sweeps_of_a_step;
}

std::uint32_t Sweeps::up_slot(std::uint32_t height) const {
  return proto::first_slot + 1 + (2 * heights * sweep_) + height;
}

std::uint32_t Sweeps::down_slot(std::uint32_t height) const {
  return up_slot((2 * heights) - 1 - height);
}

const pb::Message* Sweeps::heard(std::size_t party, std::uint32_t slot) const {
  const pb::Message* message = agent_.channel.last_heard(party);
  return message != nullptr && message->tag().slot() == slot ? message : nullptr;
}

Exchange::Wait Sweeps::hear_children() {
  for (const std::size_t child : present_) {
    agent_.channel.expect(children_[child].party, up_slot(children_[child].height));
  }
  return agent_.channel.gather(up_slot(height_) - 1);
}

std::optional<solver::joint::Answer> Sweeps::answer_of(std::size_t child) const {
  const pb::Message* message = heard(children_[child].party, up_slot(children_[child].height));
  Report report;
  if (message == nullptr || !message->sweep().has_report() ||
      !read_figures(report_figures, message->sweep().report(), report)) {
    return std::nullopt;
  }
  report.flags = message->sweep().report().flags();
  return {{.report = report,
           .values = proto::numbers(message->sweep().values()),
           .matrix = proto::numbers(message->sweep_table())}};
}

Exchange::Wait Sweeps::ask_parent(const solver::joint::Answer& answer) {
  const Neighbour parent = parent_.value_or(Neighbour());
  pb::Sweep& sweep = *up_.mutable_sweep();
  sweep.mutable_report()->set_flags(answer.report.flags);
  write_figures(report_figures, answer.report, *sweep.mutable_report());
  assign(answer.values, *sweep.mutable_values());
  assign(answer.matrix, *up_.mutable_sweep_table());
  sweep.set_table_size(static_cast<std::uint32_t>(answer.matrix.size()));
  agent_.channel.send(parent.party, up_, up_slot(height_));
  agent_.channel.expect(parent.party, down_slot(parent.height));
  return agent_.channel.gather(down_slot(height_) - 1);
}

std::optional<Sweeps::Command> Sweeps::command() const {
  const pb::Message* message = parent_ ? heard(parent_->party, down_slot(parent_->height)) : nullptr;
  if (message == nullptr || !message->sweep().has_order()) {
    return std::nullopt;
  }
  const pb::Order& wire = message->sweep().order();
  Order order{.kind = static_cast<Order::Kind>(wire.kind()),
              .whole = wire.whole(),
              .warm = wire.warm(),
              .travelling = wire.travelling(),
              .converged = wire.converged(),
              .shares_are_void = wire.shares_are_void(),
              .keep_old = wire.keep_old(),
              .tests = wire.tests(),
              .refits = wire.refits(),
              .undoes = wire.undoes()};
  if (!read_figures(order_figures, wire, order)) {
    return std::nullopt;
  }
  return {
      {.order = order, .values = proto::numbers(message->sweep().values()), .last_trade = wire.last_trade()}};
}

void Sweeps::tell(std::size_t child, const Command& command) {
  pb::Order& wire = *down_.mutable_sweep()->mutable_order();
  wire.set_kind(static_cast<pb::Order::Kind>(command.order.kind));
  wire.set_whole(command.order.whole);
  wire.set_converged(command.order.converged);
  wire.set_travelling(command.order.travelling);
  wire.set_last_trade(command.last_trade);
  wire.set_shares_are_void(command.order.shares_are_void);
  wire.set_warm(command.order.warm);
  wire.set_keep_old(command.order.keep_old);
  wire.set_tests(command.order.tests);
  wire.set_refits(command.order.refits);
  wire.set_undoes(command.order.undoes);
  write_figures(order_figures, command.order, wire);
  assign(command.values, *down_.mutable_sweep()->mutable_values());
  agent_.channel.send(children_[child].party, down_, down_slot(height_));
}

}  // namespace dempc::agent
