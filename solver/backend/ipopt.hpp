#pragma once

#include "solver/problem/problem.hpp"
#include "solver/problem/solve_request.hpp"

namespace dempc::solver {

/// The `ipopt` back end: moves the point of a problem that has just been posed to a local minimum. It prints
/// nothing and reads no file. Threads take turns, since MUMPS keeps global state.
Result solve_with_ipopt(Problem& problem, const Interrupt& interrupted);

}  // namespace dempc::solver
