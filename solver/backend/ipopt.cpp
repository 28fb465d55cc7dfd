#include "solver/backend/ipopt.hpp"

#include <IpStdCInterface.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "solver/backend/flat_problem.hpp"
#include "solver/tolerances.hpp"

namespace dempc::solver {
namespace {

// Ipopt's options. No tuning of them is on record. Its tolerances lie below `feasibility_tolerance`, so that
// its answers pass the exact check.

/// Of the first solve.
constexpr int ipopt_iterations = 500;
/// Its first barrier.
constexpr double ipopt_barrier = 1e-3;
/// Of each warm solve at narrower corners.
constexpr int ipopt_warm_iterations = 100;
/// Their first barrier.
constexpr double ipopt_warm_barrier = 1e-8;
/// How far they are pushed from the bounds.
constexpr double ipopt_warm_push = 1e-9;
/// Of optimality.
constexpr double ipopt_tolerance = 1e-8;
/// Of the constraints,
constexpr double ipopt_violation = 1e-9;
/// or where Ipopt gets no further.
constexpr double ipopt_acceptable_violation = 1e-8;
/// Relative to each bound.
constexpr double ipopt_bound_relaxation = 1e-10;

/// Ipopt's C interface, whose names for its types changed between 3.11 and 3.14 while the calls did not.
class IpoptRun {
 public:
  IpoptRun(Problem& problem, bool elastic, const Interrupt& interrupted)
      : problem_(&problem), flat_(problem, elastic), interrupted_(&interrupted) {}

  [[nodiscard]] bool overdetermined() const { return flat_.overdetermined(); }

  Result solve() {
    if (!create()) {
      return result_;
    }
    const SolveRequest& request = problem_->request();
    const bool narrows =
        problem_->has_corners() && (request.cost_corners.last < request.cost_corners.first ||
                                    request.model_corners.last < request.model_corners.first);
    result_.status = optimise();
    if (narrows && result_.status == Status::converged) {
      narrow_corners();
    }
    flat_.write_answer(multipliers_);
    const bool is_finite = problem_->evaluate_values();
    for (std::size_t row = 0; row < problem_->rows.size() && is_finite && result_.status == Status::converged;
         ++row) {
      result_.status =
          problem_->rows.excess(row) > negligible_excess ? Status::infeasible : Status::converged;
    }
    return result_;
  }

 private:
  static IpoptRun& self(void* data) { return *static_cast<IpoptRun*>(data); }

  static Bool describe(const FlatProblem::Sparsity& sparsity, int* rows, int* columns) {
    std::ranges::copy(sparsity.rows, rows);
    std::ranges::copy(sparsity.columns, columns);
    return Bool{true};
  }

  /// Ipopt cannot change a problem as it goes, so each width is a warm-started solve. A minimum on a corner
  /// moves in proportion to the width, so the last two predict the next.
  void narrow_corners() {
    constexpr int rounds = 5;
    const Narrowing widths = problem_->request().cost_corners;
    const double ratio = std::pow(widths.last / widths.first, 1.0 / rounds);
    set("warm_start_init_point", "yes");
    set("mu_init", ipopt_warm_barrier);
    set("max_iter", ipopt_warm_iterations);
    std::vector<double> before = flat_.unknowns;
    for (int round = 1; round <= rounds; ++round) {
      const std::vector<double> last = flat_.unknowns;
      std::ranges::transform(last, before, flat_.unknowns.begin(),
                             [ratio](double now, double earlier) { return now + (ratio * (now - earlier)); });
      problem_->narrow(static_cast<double>(round) / rounds);
      if (const Status status = optimise(); status != Status::converged) {
        result_.status = status == Status::interrupted ? status : Status::converged;
        flat_.unknowns = last;
        return;
      }
      before = last;
    }
  }

  bool create() {
    std::vector<double> zeros(flat_.constraint_lower.size());
    const auto count = [](const auto& vector) { return static_cast<int>(vector.size()); };
    handle_.reset(CreateIpoptProblem(
        count(flat_.unknowns), flat_.lower.data(), flat_.upper.data(), count(zeros),
        flat_.constraint_lower.data(), zeros.data(), count(flat_.jacobian_sparsity.rows),
        count(flat_.hessian_sparsity.rows), 0,
        [](int, double* at, Bool, double* value, void* data) {
          return Bool{self(data).flat_.objective(at, *value)};
        },
        [](int, double* at, Bool, int, double* values, void* data) {
          return Bool{self(data).flat_.constraints(at, values)};
        },
        [](int, double* at, Bool, double* values, void* data) {
          return Bool{self(data).flat_.gradient(at, values)};
        },
        [](int, double* at, Bool, int, int, int* rows, int* columns, double* values, void* data) {
          FlatProblem& flat = self(data).flat_;
          return values == nullptr ? describe(flat.jacobian_sparsity, rows, columns)
                                   : Bool{flat.jacobian(at, values)};
        },
        [](int, double* at, Bool, double weight, int, double* multipliers, Bool, int, int* rows, int* columns,
           double* values, void* data) {
          FlatProblem& flat = self(data).flat_;
          return values == nullptr ? describe(flat.hessian_sparsity, rows, columns)
                                   : Bool{flat.hessian(at, weight, multipliers, values)};
        }));
    if (!handle_) {
      return false;
    }
    SetIntermediateCallback(handle_.get(), [](int, int, double, double, double, double, double,
                                              double correction, double, double, int, void* data) {
      IpoptRun& run = self(data);
      ++run.result_.iterations;
      run.result_.non_convex = run.result_.non_convex || correction > 0;
      return Bool{!(*run.interrupted_ && (*run.interrupted_)())};
    });
    multipliers_.resize(zeros.size() + (2 * flat_.unknowns.size()));
    set_options();
    return true;
  }

  void set_options() {
    set("option_file_name", "");
    set("print_level", 0);
    set("sb", "yes");
    set("max_iter", ipopt_iterations);
    set("tol", ipopt_tolerance);
    set("constr_viol_tol", ipopt_violation);
    set("acceptable_constr_viol_tol", ipopt_acceptable_violation);
    set("bound_relax_factor", ipopt_bound_relaxation);
    set("mu_init", ipopt_barrier);
    set("mu_target", problem_->request().least_barrier);
    for (const char* push :
         {"warm_start_bound_push", "warm_start_slack_bound_push", "warm_start_mult_bound_push"}) {
      set(push, ipopt_warm_push);
    }
    set("nlp_scaling_method", "user-scaling");
    std::vector<double> factors = problem_->inverse_scale;
    factors.resize(flat_.unknowns.size(), 1);
    SetIpoptProblemScaling(handle_.get(), 1, factors.data(), nullptr);
  }

  Status optimise() {
    flat_.forget();
    double* of_lower = multipliers_.data() + flat_.constraint_lower.size();
    switch (IpoptSolve(handle_.get(), flat_.unknowns.data(), nullptr, nullptr, multipliers_.data(), of_lower,
                       of_lower + flat_.unknowns.size(), this)) {
      case Solve_Succeeded:
      case Solved_To_Acceptable_Level:
      case Search_Direction_Becomes_Too_Small:
      case Feasible_Point_Found:
        return Status::converged;
      case Infeasible_Problem_Detected:
        return Status::infeasible;
      case User_Requested_Stop:
        return Status::interrupted;
      default:
        return Status::stalled;
    }
  }

  void set(std::string key, std::string value) { AddIpoptStrOption(handle_.get(), key.data(), value.data()); }
  void set(std::string key, double value) { AddIpoptNumOption(handle_.get(), key.data(), value); }
  void set(std::string key, int value) { AddIpoptIntOption(handle_.get(), key.data(), value); }

  Problem* problem_;
  FlatProblem flat_;
  const Interrupt* interrupted_;
  std::unique_ptr<IpoptProblemInfo, decltype(&FreeIpoptProblem)> handle_{nullptr, FreeIpoptProblem};
  std::vector<double> multipliers_;  ///< of the constraints, the lower bounds and the upper bounds
  Result result_;
};

}  // namespace

Result solve_with_ipopt(Problem& problem, const Interrupt& interrupted) {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);

  const std::vector<double> start = problem.point;
  if (IpoptRun plain(problem, false, interrupted); !plain.overdetermined()) {
    const Result result = plain.solve();
    const bool wants_more = result.status == Status::infeasible && problem.request().least_violation;
    if (result.status != Status::stalled && !wants_more) {
      return result;
    }
    problem.point = start;
    problem.narrow(0);
    problem.evaluate_values();
  }
  // The elastic form has full rank and an interior, whatever the model.
  return IpoptRun(problem, true, interrupted).solve();
}

}  // namespace dempc::solver
