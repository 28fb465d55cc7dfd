#include "solver/joint/subproblem.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "solver/backend/local_solver.hpp"
#include "solver/backend/optimality.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver::joint {
namespace {

// No record says what these were tuned on.

/// A solve is broken off when a variable has moved this many times its scale.
constexpr double outgrown_ratio = 100;

using Kind = Order::Kind;

/// Stands for a cost or violation that is not finite, and leaves room to add up.
constexpr double huge_figure = 1e290;

std::vector<std::size_t> imports_last(const CompiledModel& model) {
  std::vector<std::size_t> columns(model.unknowns);
  std::iota(columns.begin(), columns.end(), 0);
  std::ranges::stable_partition(columns, [&](std::size_t column) {
    return column < model.first_import() || column >= model.variables;
  });
  return columns;
}

ParametricRiccati::Shape shape_of(const CompiledModel& model, std::size_t exports, std::size_t stages) {
  const std::size_t imports = model.variables - model.first_import();
  return {.states = model.states,
          .unknowns = model.unknowns - imports,
          .parameters = imports + exports + model.sums.roots,
          .stages = model.stages(),
          .stages_with_parameters = stages};
}

void go_along(const std::vector<double>& from, const std::vector<double>& step, double length,
              std::vector<double>& to) {
  for (std::size_t index = 0; index < from.size(); ++index) {
    to[index] = length > 0 ? from[index] + (length * step[index]) : from[index];
  }
}

}  // namespace

Subproblem::Subproblem(const std::shared_ptr<const model::LocalModel>& model,
                       std::vector<std::size_t> exports, std::size_t stages,
                       const model::SolverSettings& settings, double highest_penalty_weight)
    : model_(compile(model)),
      exports_(std::move(exports)),
      settings_(settings),
      highest_penalty_weight_(highest_penalty_weight),
      columns_(imports_last(*model_)),
      riccati_(shape_of(*model_, exports_.size(), stages)),
      steps_(model_->stages() * riccati_.shape().size()) {}

bool Subproblem::is_warm() const {
  return warm_start_.precedes(task.situation.times.front(), model_->source->sample_time);
}

void Subproblem::recall_scales() {
  own_scales_ = task.scales.variables;
  for (std::size_t state = 0; state < model_->states && !kept_scales_.empty(); ++state) {
    task.scales.variables[state] = std::max(task.scales.variables[state], kept_scales_[state]);
  }
}

bool Subproblem::outgrown() const {
  for (std::size_t variable = 0; variable < model_->variables; ++variable) {
    double moved = 0;
    for (std::size_t stage = 0; stage < stages(); ++stage) {
      moved = std::max(moved, std::abs(problem_.point[(stage * model_->unknowns) + variable] -
                                       task.start(variable, stage)));
    }
    if (moved > outgrown_ratio * task.scales.variables[variable]) {
      return true;
    }
  }
  return false;
}

Report Subproblem::condense(const Order& order) {
  bool finite = false;
  if (order.kind == Kind::move || order.kind == Kind::retreat || order.kind == Kind::recentre) {
    finite = posed_ && move(order);
  } else if (order.kind == Kind::refactor) {
    finite = posed_ && change_settings(order);
  } else {
    finite = start(order);
  }
  if (!finite || !factor(order)) {
    return {.flags = Report::undefined};
  }
  return measure();
}

/// Where the solve was broken off, the copies still differ from the exports, and the next must know that.
void Subproblem::start_from_result(const Order& order) {
  task.start = result_;
  for (std::size_t place = 0; place < start_copy_errors_.size(); ++place) {
    const double unit = unit_of(task.scales.variables[exports_[place / stages()]], 0);
    const double error = present_.copy_errors[place];
    start_copy_errors_[place] = std::abs(error) > well_within * feasibility_tolerance * unit ? error : 0;
  }
  if (order.refits) {
    task.scales = fitted;
  }
}

bool Subproblem::start(const Order& order) {
  if (order.kind == Kind::open) {
    start_copy_errors_.assign(exports_.size() * stages(), 0);
  }
  if (order.kind == Kind::resume) {
    start_from_result(order);
  }
  SolveRequest request = LocalSolver(settings_, {}).request(goal(), task.start, task.scales);
  request.counts_trip = true;
  request.payback = task.payback;
  request.cost_scale = order.cost_scale;
  request.fixed_cost_scale = true;
  const ExactModel exact(*model_, task.situation, &task.scales);
  result_ = task.start;
  posed_ = problem_.pose(exact, request);
  for (Iterate* iterate : {&accepted_, &step_, &present_}) {
    iterate->costates.assign(problem_.defects.size(), 0);
    iterate->copy_errors.assign(exports_.size() * stages(), 0);
    iterate->copy_multipliers.assign(exports_.size() * stages(), 0);
    iterate->prices.assign(model_->sums.roots * stages(), 0);
  }
  accepted_.point = problem_.point;
  step_.point.assign(problem_.point.size(), 0);
  if (!posed_) {
    return false;
  }
  if (model_->sums.roots > 0) {
    sums_.bind(exact, model_->sums, {.count = stages()}, problem_.point.data(), &problem_.model_corners());
  }
  measure_copy_errors();
  metric_.resize(problem_.point.size());
  for (std::size_t stage = 0, place = 0; stage < model_->stages(); ++stage) {
    for (std::size_t column = 0; column < model_->unknowns; ++column, ++place) {
      const double inverse = problem_.inverse_scale[place];
      if (column >= model_->first_import() && column < model_->variables) {
        metric_[place] = task.held[column - model_->first_import()] ? -1 : 0;
      } else {
        metric_[place] = problem_.pinned(place) ? -1 : inverse * inverse;
      }
    }
  }
  narrowing_ = last_correction_ = 0;
  rounds_corners_ = (problem_.has_corners() || model_->sums.has_corners) && (!order.warm || corners_matter());
  slacks_.start(problem_.rows, order.barrier, std::min(order.penalty_weight, highest_penalty_weight_),
                request.clearance);
  if (order.warm) {
    warm_start_.apply(problem_, order.barrier, slacks_, present_.costates);
  }
  slacks_.keep();
  posed_ = differentiate(order);
  return posed_;
}

/// The start of a solve moves an export off its bounds, and not the copies.
void Subproblem::measure_copy_errors() {
  for (std::size_t place = 0; place < present_.copy_errors.size(); ++place) {
    const std::size_t variable = exports_[place / stages()];
    const std::size_t stage = place % stages();
    const double moved = problem_.point[(stage * model_->unknowns) + variable] - task.start(variable, stage);
    present_.copy_errors[place] = start_copy_errors_[place] + moved;
  }
}

/// A corner that the start lies far from, as that of a square root, leaves the values as they are. Then all
/// are made narrow at once.
bool Subproblem::corners_matter() {
  const auto fingerprint = [this] {
    double sum = problem_.cost + problem_.scaled_defects() +
                 std::reduce(problem_.rows.values.begin(), problem_.rows.values.end());
    if (model_->sums.roots > 0) {
      sums_.evaluate_values();
      sum += std::reduce(sums_.values(0), sums_.values(model_->sums.roots));
    }
    return sum;
  };
  const double wide = fingerprint();
  problem_.narrow(1);
  if (problem_.evaluate_values() && std::abs(fingerprint() - wide) <= relative_round_off * std::abs(wide)) {
    return false;
  }
  problem_.narrow(0);
  return true;
}

void Subproblem::advance(double length) {
  go_along(accepted_.point, step_.point, length, problem_.point);
  for (const auto part :
       {&Iterate::costates, &Iterate::copy_errors, &Iterate::copy_multipliers, &Iterate::prices}) {
    go_along(accepted_.*part, step_.*part, length, present_.*part);
  }
}

bool Subproblem::move(const Order& order) {
  if (order.kind == Kind::move) {
    slacks_.advance_dual(dual_length_);
  } else {
    slacks_.return_to_kept();
  }
  advance(order.primal_length);
  problem_.set_step_length(order.primal_length);
  if (order.kind != Kind::recentre) {
    return differentiate(order);
  }
  std::ranges::fill(present_.costates, 0.0);
  problem_.evaluate_values();
  slacks_.recentre(problem_.rows, order.barrier);
  return differentiate(order);
}

/// Narrower corners keep the old curvature, as in InteriorPoint::lower_barrier.
bool Subproblem::change_settings(const Order& order) {
  const double penalty_weight = std::min(order.penalty_weight, highest_penalty_weight_);
  if (penalty_weight > slacks_.penalty_weight()) {
    slacks_.raise_penalty_weight(penalty_weight);
    return differentiate(order);
  }
  if (order.tests != is_testing_) {
    return differentiate(order);
  }
  if (!rounds_corners_ || order.narrowing == narrowing_) {
    return true;
  }
  narrowing_ = order.narrowing;
  keep_notes();
  const double width_change = problem_.narrow(order.narrowing);
  objective_gradient_ = problem_.gradient;
  problem_.add_drift(width_change, objective_gradient_);
  if (model_->sums.roots > 0) {
    sums_.evaluate_values();
  }
  return problem_.evaluate_values();
}

void Subproblem::keep_notes() {
  if (!notes_are_kept_) {
    notes_are_kept_ = true;
    problem_.keep_iterate();
    if (model_->sums.has_corners) {
      sums_.keep_notes();
    }
  }
}

bool Subproblem::differentiate(const Order& order) {
  notes_are_kept_ = false;
  if (!problem_.evaluate_derivatives(present_.costates, slacks_.multipliers())) {
    return false;
  }
  if (model_->sums.roots > 0) {
    std::ranges::copy(present_.prices, sums_.multipliers(0));
    sums_.evaluate_derivatives();
    sums_.add_hessian(model_->unknowns, problem_.hessians);
  }
  if (order.kind == Kind::move || order.kind == Kind::retreat) {
    slacks_.advance_primal(problem_.rows, order.primal_length);
  }
  objective_gradient_ = problem_.gradient;
  is_testing_ = order.tests;
  if (is_testing_) {
    complementarity_ = add_rows_for_test(problem_, slacks_.multipliers(), objective_gradient_);
  } else {
    slacks_.add_curvature(problem_.rows, order.dual_regularisation, model_->unknowns, problem_.hessians);
  }
  return true;
}

Report Subproblem::measure() const {
  const Slacks::Measure rows = slacks_.measure(problem_.rows, 0);
  Report report{.cost = problem_.cost, .penalty = rows.penalty, .logarithms = rows.logarithms};
  report.residual = rows.residual + problem_.scaled_defects();
  for (std::size_t place = 0; place < present_.copy_errors.size(); ++place) {
    report.residual +=
        std::abs(present_.copy_errors[place]) / task.scales.variables[exports_[place / stages()]];
  }
  report.worst_residual = report.residual;
  std::tie(report.gap, report.products) = slacks_.complementarity();
  report.cost_scale = problem_.least_cost_scale();
  report.set(Report::outgrown, outgrown());
  report.set(Report::corrected, correction_ > 0);
  report.set(Report::corners, rounds_corners_);
  report.set(slacks_.penalty_weight() < highest_penalty_weight_ ? Report::penalty_binds : Report::gives_way,
             slacks_.penalty_binds());
  return report;
}

Report Subproblem::solve(const Order& order, std::span<const double> z) {
  if (!posed_) {
    return {.flags = Report::undefined};
  }
  keep_notes();
  slacks_.keep();
  accepted_ = present_;
  accepted_.point = problem_.point;
  riccati_.solve(z, problem_.defects, steps_, step_.costates);
  spread_step();
  if (is_testing_) {
    return conclude_test();
  }
  const Slacks::Move move = slacks_.follow(problem_.rows, order.barrier, step_.point);
  dual_length_ = move.dual_length;
  return {.slope = std::transform_reduce(step_.point.begin(), step_.point.end(), objective_gradient_.begin(),
                                         move.slope),
          .travel = move.travel,
          .primal_fall = 1 / move.primal_length,
          .off_centre = move.off_centre};
}

Report Subproblem::conclude_test() const {
  double of_ports = std::transform_reduce(step_.copy_errors.begin(), step_.copy_errors.end(),
                                          present_.copy_multipliers.begin(), 0.0);
  std::size_t entry = 0;
  for (const auto [sum, variable] : model_->sums.jacobian) {
    const double* slopes = sums_.slopes(entry++);
    for (std::size_t stage = 0; stage < stages(); ++stage) {
      of_ports += present_.prices[(sum * stages()) + stage] * slopes[stage] *
                  step_.point[(stage * model_->unknowns) + variable];
    }
  }
  const double slope =
      std::transform_reduce(step_.point.begin(), step_.point.end(), objective_gradient_.begin(), of_ports);
  return {.gap = problem_.for_each_stage(complementarity_),
          .slope = problem_.for_each_stage(slope),
          .size_of_cost = problem_.size_of_cost()};
}

Report Subproblem::finish(const Order& order) {
  fitted = task.scales;
  if (order.undoes || !posed_) {
    result_ = task.start;
    return evaluate(result_);
  }
  advance(0);
  problem_.extract(result_);
  Report report = evaluate(result_);
  if (report.violation < huge_figure) {
    report.cost_scale = problem_.cost_at_hand();
    problem_.duals = {.costates = present_.costates,
                      .multipliers = {slacks_.multipliers().begin(), slacks_.multipliers().end()}};
    fitted = problem_.fitted_scales(order.cost_to_fit, step_.point);
  }
  return report;
}

void Subproblem::remember() {
  if (posed_) {
    warm_start_.keep(problem_, slacks_, present_.costates, task.situation.times.front());
  }
}

Report Subproblem::evaluate(const model::Plan& plan) const {
  // The agent will judge its plan by its own scales, unless it takes over those of the solve.
  Scales strictest = task.scales;
  std::ranges::transform(own_scales_, strictest.variables, strictest.variables.begin(), std::ranges::min);
  const ExactModel exact(*model_, task.situation, &strictest);
  const double of_path = model_->rests() ? exact.cost(plan, Goal::trajectory) / task.payback : 0;
  const double cost = of_path + exact.cost(plan, goal());
  return {.cost = std::abs(cost) < huge_figure ? cost : huge_figure,
          .violation = std::fmin(exact.violation(plan), huge_figure)};
}

std::span<const double> Subproblem::sums(const model::Plan& plan) const {
  return ExactModel(*model_, task.situation).sums(plan, stages());
}

}  // namespace dempc::solver::joint
