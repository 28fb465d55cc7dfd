"""The problems of bench_solver, rebuilt node by node in CasADi for its Ipopt and for Fatrop."""

import multiprocessing
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi

TOLERANCE = 1e-8
FIRST_BARRIER = 1e-3
REPEATS = 3
PATIENCE = 10  # s, for the repeats from one start

OPERATIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "neg": (1, operator.neg),
    "square": (1, lambda value: value * value),
    "sqrt": (1, casadi.sqrt),
    "abs": (1, casadi.fabs),
    "exp": (1, casadi.exp),
    "sin": (1, casadi.sin),
    "cos": (1, casadi.cos),
    "add": (2, operator.add),
    "sub": (2, operator.sub),
    "mul": (2, operator.mul),
    "div": (2, operator.truediv),
    "pow": (2, operator.pow),
    "min": (2, casadi.fmin),
    "max": (2, casadi.fmax),
    "less": (2, operator.lt),
    "less_equal": (2, operator.le),
    "and": (2, casadi.logic_and),
    "if_else": (3, casadi.if_else),
}


@dataclass(frozen=True)
class Solve:
    us: float
    solved: bool
    point: list[float]  # stage by stage


class Program:
    """One problem as a nonlinear program, with its unknowns and constraints in the order of the stages."""

    def __init__(self, problem: dict[str, Any]) -> None:
        self.problem = problem
        self.states, self.variables, self.horizon = (
            problem[key] for key in ("states", "variables", "horizon")
        )
        # A fixed stationary point leaves no input at the last stage.
        self.size = self.horizon * self.variables + (self.variables if problem["stationary"] else self.states)
        self.unknowns = casadi.SX.sym("w", self.size)
        self.cost = casadi.SX(0)
        self.rows: list[Any] = []
        self.equality: list[bool] = []
        self.path_rows: list[int] = []  # of each stage, the rows that are not its dynamics
        for stage in range(self.horizon + 1):
            self._add_stage(stage)
        self.cost_at = casadi.Function("cost", [self.unknowns], [self.cost])

    def point(self, plan: list[float]) -> list[float]:
        """A plan's values, which go variable by variable, stage by stage."""
        stages = self.horizon + 1
        return [plan[place % self.variables * stages + place // self.variables] for place in range(self.size)]

    def _evaluator(self, stage: int) -> Callable[[int], Any]:
        known: dict[int, Any] = {}

        def value(node: int) -> Any:
            if node not in known:
                name, *operands, constant = self.problem["nodes"][node]
                if name == "constant":
                    known[node] = casadi.SX(constant)
                elif name != "variable":
                    count, operation = OPERATIONS[name]
                    known[node] = operation(*map(value, operands[:count]))
                elif operands[0] < self.variables:
                    known[node] = self.unknowns[stage * self.variables + operands[0]]
                else:
                    known[node] = casadi.SX(self.problem["slots"][operands[0]][stage])
            return known[node]

        return value

    def _add_stage(self, stage: int) -> None:
        problem, value, last = self.problem, self._evaluator(stage), stage == self.horizon
        first = stage * self.variables
        equations, inequalities = [], []
        if problem["stationary"] or not last:
            after = first if last else first + self.variables
            equations += [
                self.unknowns[after + state] - value(node) for state, node in enumerate(problem["next"])
            ]
            inequalities += [value(node) for node in problem["constraints"] if stage > 0]
        if stage == 0 or (last and not problem["stationary"]):
            given = self.point(problem["starts"][0])
            equations += [self.unknowns[place] - given[place] for place in range(first, first + self.states)]
        if last == problem["stationary"]:
            self.cost += value(problem["cost"])
        self.path_rows.append(len(equations) + len(inequalities) - (0 if last else self.states))
        self.rows += equations + inequalities
        self.equality += [True] * len(equations) + [False] * len(inequalities)

    def _limits(self) -> dict[str, list[float]]:
        bounds = self.problem["bounds"]
        half = len(bounds) // 2
        return {
            "lbx": self.point([-casadi.inf if bound is None else bound for bound in bounds[:half]]),
            "ubx": self.point([casadi.inf if bound is None else bound for bound in bounds[half:]]),
            "lbg": [0 if equation else -casadi.inf for equation in self.equality],
            "ubg": [0] * len(self.equality),
        }

    def solve(self, peer: str) -> list[Solve]:
        """From each start, the quickest of a few solves by CasADi's own count of processor time."""
        options: dict[str, Any] = {
            "print_time": False,
            "record_time": True,
            "calc_lam_p": False,
            "no_nlp_grad": peer == "ipopt",
            "jit": True,
            "compiler": "shell",
            "jit_options": {"flags": ["-O1"]},
            "equality": self.equality,
            peer: {"print_level": 0, "tol": TOLERANCE, "mu_init": FIRST_BARRIER},
        }
        if peer == "fatrop":
            inputs = [self.variables - self.states] * self.horizon
            options |= {
                "structure_detection": "manual",
                "N": self.horizon,
                "nx": [self.states] * (self.horizon + 1),
                "nu": [*inputs, self.size - self.horizon * self.variables - self.states],
                "ng": self.path_rows,
            }
        else:
            options[peer]["sb"] = "yes"
        program = {"x": self.unknowns, "f": self.cost, "g": casadi.vertcat(*self.rows)}
        solver = casadi.nlpsol("peer", peer, program, options)
        return [self._solve_in_child(solver, start) for start in self.problem["starts"]]

    def _solve_in_child(self, solver: Any, start: list[float]) -> Solve:
        """Fatrop can loop for ever once it meets a NaN, so each start gets a process that can be ended."""
        receiver, sender = multiprocessing.Pipe(duplex=False)

        def work() -> None:
            times = []
            for _ in range(REPEATS):
                answer = solver(x0=self.point(start), **self._limits())
                times.append(1e6 * solver.stats()["t_proc_total"])
            sender.send(Solve(min(times), solver.stats()["success"], answer["x"].elements()))

        child = multiprocessing.get_context("fork").Process(target=work)
        child.start()
        solve: Solve = receiver.recv() if receiver.poll(PATIENCE) else Solve(0, False, [])
        child.kill()
        child.join()
        return solve
