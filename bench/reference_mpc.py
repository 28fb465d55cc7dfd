"""The closed loop of a generated fleet under one centralised MPC, by CasADi with HiGHS or Ipopt."""

from typing import Any

import casadi
import numpy as np
from generated_fleets import Fleet

# Under `terminal: rest`, how many stages of the path the stationary point outweighs; see docs/joint.md.
PAYBACK = 1000
SUBSTEPS = 16
FUNCTIONS = {"sin": casadi.sin, "cos": casadi.cos, "tanh": casadi.tanh, "__builtins__": {}}
IPOPT: dict[str, Any] = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0},
}
HIGHS: dict[str, Any] = {"error_on_fail": False, "highs": {"output_flag": False}}

Values = dict[str, Any]


def _value(equation: str, values: Values) -> Any:
    return eval(equation.replace("^", "**"), FUNCTIONS, values)


def _views(agents: list[Values], time: Any) -> list[Values]:
    """What each agent's equations read."""
    return [
        own
        | {f"up_{name}": agents[index - 1][name] if index else 0 for name in own}
        | {"n": index + 1, "t": time}
        for index, own in enumerate(agents)
    ]


def _next_state(fleet: Fleet, view: Values) -> Values:
    def rates(state: Values) -> Values:
        return {name: _value(change, view | state) for name, change in fleet.dynamics.items()}

    def moved(state: Values, rate: Values, length: float) -> Values:
        return {name: state[name] + length * rate[name] for name in state}

    state = {name: view[name] for name in fleet.states}
    for _ in range(SUBSTEPS if fleet.is_ode else 0):
        stages = [rates(state)]
        for part in (0.5, 0.5, 1):
            stages.append(rates(moved(state, stages[-1], part / SUBSTEPS)))
        for rate, weight in zip(stages, (1, 2, 2, 1), strict=True):
            state = moved(state, rate, weight / 6 / SUBSTEPS)
    return (state if fleet.is_ode else moved(state, rates(state), 1)) | {"u_before": view["u"]}


def _cost(fleet: Fleet, view: Values, positive_part: Any, *, with_inputs: bool = True) -> Any:
    cost = 0
    for name, state in fleet.states.items():
        if state.soft:
            cost += state.soft * (
                positive_part(view[name] - state.high) + positive_part(state.low - view[name])
            )
    for corner in fleet.corners if with_inputs else []:
        argument, above, below = (_value(one, view) for one in (corner.argument, corner.above, corner.below))
        cost += below * argument + (above - below) * positive_part(argument)
    return cost + sum(_value(term, view) for term in fleet.costs if with_inputs)


class _Program:
    """Its parameters are the weights of the path's cost and of the end's, the time, and the state."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.unknowns: list[tuple[Any, float, float]] = []
        self.rows: list[tuple[Any, bool]] = []  # each is at most 0, or is an equation
        self.first_inputs: list[Any] = []
        self.end: list[int] = []  # the places of the stationary point among the unknowns
        weights, time = casadi.SX.sym("weights", 2), casadi.SX.sym("time")
        start = [
            {name: casadi.SX.sym(name) for name in [*fleet.states, "u_before"]} for _ in range(fleet.count)
        ]
        state, cost = start, 0
        for stage in range(fleet.horizon):
            views = self.add_inputs(state, time + stage)
            self.first_inputs = self.first_inputs or [view[name] for view in views for name in fleet.inputs]
            cost += weights[0] * sum(_cost(fleet, view, self.positive_part) for view in views)
            state = [self.add_state(_next_state(fleet, view)) for view in views]
        views = self.add_inputs(state, time + fleet.horizon) if fleet.rests else state
        resting = [*fleet.states, *["u_before"] * ("u_before" in str(fleet))]
        ends = {id(view[name]) for view in views for name in [*resting, *fleet.inputs] if name in view}
        self.end = [place for place, (unknown, _, _) in enumerate(self.unknowns) if id(unknown) in ends]
        cost += weights[1] * sum(
            _cost(fleet, one, self.positive_part, with_inputs=fleet.rests) for one in views
        )
        for view in views if fleet.rests else []:
            self.rows += [
                (value - view[name], True)
                for name, value in _next_state(fleet, view).items()
                if name in resting
            ]

        unknowns = casadi.vertcat(*(unknown for unknown, _, _ in self.unknowns))
        parameters = casadi.vertcat(weights, time, *(value for one in start for value in one.values()))
        program = {
            "x": unknowns,
            "p": parameters,
            "f": cost,
            "g": casadi.vertcat(*(row for row, _ in self.rows)),
        }
        if fleet.kind == "linear":
            self.solver = casadi.qpsol("mpc", "highs", program, HIGHS)
        else:
            self.solver = casadi.nlpsol("mpc", "ipopt", program, IPOPT)
        self.inputs_of = casadi.Function("inputs", [unknowns], [casadi.vertcat(*self.first_inputs)])
        self.answer = np.zeros(len(self.unknowns))

    def unknown(self, low: float | None = None, high: float | None = None) -> Any:
        symbol = casadi.SX.sym("unknown")
        self.unknowns.append((symbol, -np.inf if low is None else low, np.inf if high is None else high))
        return symbol

    def positive_part(self, argument: Any) -> Any:
        slack = self.unknown(0)
        self.rows.append((argument - slack, False))
        return slack

    def add_state(self, values: Values) -> Values:
        hard = {name: (one.low, one.high) for name, one in self.fleet.states.items() if not one.soft}
        state = {name: self.unknown(*hard.get(name, ())) for name in values}
        self.rows += [(state[name] - values[name], True) for name in values]
        return state

    def add_inputs(self, state: list[Values], time: Any) -> list[Values]:
        fleet = self.fleet
        views = _views(
            [
                one | {name: self.unknown(of.low, of.high) for name, of in fleet.inputs.items()}
                for one in state
            ],
            time,
        )
        for left, relation in fleet.constraints:
            self.rows += [(_value(left, view), relation == "==") for view in views["up_" in left :]]
        if fleet.total is not None:
            self.rows.append((sum(view["u"] for view in views) - fleet.total, False))
        return views

    def solve(self, parameters: list[float], *, keeps_end: bool = False) -> bool:
        low, high = (np.array([unknown[side] for unknown in self.unknowns], float) for side in (1, 2))
        if keeps_end:
            low[self.end], high[self.end] = self.answer[self.end] - 1e-8, self.answer[self.end] + 1e-8
        lowest = [0 if is_equation else -np.inf for _, is_equation in self.rows]
        found = self.solver(x0=self.answer, p=parameters, lbx=low, ubx=high, lbg=lowest, ubg=0)
        self.answer = found["x"].full().ravel()
        return bool(self.solver.stats()["success"])

    def control(self, time: float, state: list[Values]) -> list[Values] | None:
        given = [time, *(value for one in state for value in one.values())]
        if self.fleet.rests and self.fleet.count == 1:  # the paper's two problems
            solved = self.solve([1e-9, 1, *given]) and self.solve([1, 0, *given], keeps_end=True)
        else:
            solved = self.solve([1, PAYBACK if self.fleet.rests else 1, *given])
        inputs = self.inputs_of(self.answer).full().reshape(self.fleet.count, -1)
        return (
            [dict(zip(self.fleet.inputs, map(float, row), strict=True)) for row in inputs] if solved else None
        )


def closed_loop_cost(fleet: Fleet) -> float | None:
    """In plain units. None where a solve fails, as it does if the limits cannot be kept."""
    program = _Program(fleet)
    state = [{name: one.initial for name, one in fleet.states.items()} | {"u_before": 0.0}] * fleet.count
    cost = 0.0
    for step in range(fleet.steps):
        if (inputs := program.control(step, state)) is None:
            return None
        views = _views([one | other for one, other in zip(state, inputs, strict=True)], step)
        cost += sum(_cost(fleet, view, lambda argument: max(argument, 0)) for view in views)
        state = [_next_state(fleet, view) for view in views]
    return cost
