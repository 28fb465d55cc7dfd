"""Centralised controllers for the coupled examples: CasADi with Ipopt, and Clarabel for the chargers.

Each model is written out here, so that a peer's closed-loop cost also checks ours. Only solves are timed.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import mean
from typing import Any

import casadi as ca
import clarabel
import numpy as np
from scipy import sparse

Symbol = Any
IPOPT: dict[str, Any] = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-8, "bound_relax_factor": 1e-9},
}


@dataclass(frozen=True)
class ClosedLoop:
    cost: float
    step_ms: float  # the mean, of processor time


@dataclass(frozen=True)
class Plant:
    """Functions take the state, the input and the time. Limits are expressions that must not be positive."""

    start: list[float]
    inputs: int
    horizon: int
    steps: int
    period: float
    advance: Callable[[Symbol, Symbol, Symbol], Symbol]
    cost: Callable[[Symbol, Symbol, Symbol], Symbol]
    input_limits: Callable[[Symbol], Symbol]
    end_cost: Callable[[Symbol], Symbol] = lambda x: 0
    state_limits: Callable[[Symbol, Symbol], Symbol] = lambda x, t: ca.SX(0, 1)
    price: float | None = None  # makes the state's limits soft


def runge_kutta(slope: Callable[[Symbol, Symbol], Symbol], x: Symbol, t: Symbol, period: float) -> Symbol:
    h = period / 4
    for part in range(4):
        now = t + part * h
        k1 = slope(x, now)
        k2 = slope(x + h / 2 * k1, now + h / 2)
        k3 = slope(x + h / 2 * k2, now + h / 2)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(x + h * k3, now + h))
    return x


def laplacian_parts(neighbours: list[list[int]]) -> tuple[Symbol, Symbol]:
    """The adjacency matrix and the degrees."""
    joined = np.zeros((len(neighbours), len(neighbours)))
    for agent, others in enumerate(neighbours):
        joined[agent, others] = 1
    return ca.sparsify(ca.DM(joined)), ca.DM(joined.sum(axis=1))


def oscillators(n: int = 3) -> Plant:
    joined, degree = laplacian_parts([[j for j in (i - 1, i + 1) if 0 <= j < n] for i in range(n)])

    def advance(x: Symbol, u: Symbol, t: Symbol) -> Symbol:
        pull = joined @ x[:n] + u

        def slope(y: Symbol, _: Symbol) -> Symbol:
            p, v = y[:n], y[n:]
            return ca.vertcat(v, (1 - p**2) * v - p - degree * p + pull)

        return runge_kutta(slope, x, t, 0.1)

    return Plant(
        start=[0.5] * n + [0] * n,
        inputs=n,
        horizon=10,
        steps=50,
        period=0.1,
        advance=advance,
        cost=lambda x, u, t: 0.1 * (ca.sumsqr(x) + 0.1 * ca.sumsqr(u)),
        input_limits=lambda u: ca.vertcat(u - 1, -1 - u),
        end_cost=ca.sumsqr,
    )


def four_tanks() -> Plant:
    outlets, split = ca.DM([1.31e-4, 1.51e-4, 9.27e-5, 8.82e-5]), ca.DM([0.3, 0.4])
    wanted = ca.DM([0.3, 0.3, 0.301, 0.306])

    def advance(x: Symbol, u: Symbol, t: Symbol) -> Symbol:
        def slope(levels: Symbol, _: Symbol) -> Symbol:
            out = outlets * ca.sqrt(2 * 9.81 * levels)
            across = ((1 - split) * u / 3600)[::-1]
            return ca.vertcat(out[2:] + split * u / 3600 - out[:2], across - out[2:]) / 0.06

        return runge_kutta(slope, x, t, 5)

    return Plant(
        start=[0.65, 0.66, 0.65, 0.66],
        inputs=2,
        horizon=15,
        steps=300,
        period=5,
        advance=advance,
        cost=lambda x, u, t: ca.sumsqr(x - wanted) + 0.01 * ca.sumsqr(u - ca.DM([1.112, 1.351])),
        input_limits=lambda u: ca.vertcat(-u, u - ca.DM([3.26, 4])),
        end_cost=lambda x: 10 * ca.sumsqr(x - wanted),
        state_limits=lambda x, t: ca.vertcat(0.2 - x, x - ca.DM([1.36, 1.36, 1.3, 1.3])),
    )


def building(columns: int = 4) -> Plant:
    n = columns**2
    places = [divmod(room, columns) for room in range(n)]
    joined, degree = laplacian_parts(
        [
            [j for j, (r, c) in enumerate(places) if abs(r - row) + abs(c - column) == 1]
            for row, column in places
        ]
    )
    i = np.arange(1, n + 1)
    window, capacity = ca.DM(40 + 20 * np.sin(i)), ca.DM(4e6 + 1e6 * np.cos(3 * i))

    def advance(x: Symbol, u: Symbol, t: Symbol) -> Symbol:
        gain = u + 60 * joined @ x[:n]

        def slope(y: Symbol, now: Symbol) -> Symbol:
            outside = 275 - 4 * ca.cos(2 * np.pi * (now - 3 * 3600) / 86400)
            return (gain + window * (outside - y) - 60 * degree * y) / capacity

        return ca.vertcat(runge_kutta(slope, x[:n], t, 900), u)

    def supply(u: Symbol) -> Symbol:
        total: Symbol = ca.sum1(u)
        return ca.vertcat(-u, u - 2500, total - 1250 * n)

    def comfort(x: Symbol, t: Symbol) -> Symbol:
        return ca.vertcat(290 + 3 * (t >= 6 * 3600) - x[:n], x[:n] - 297)

    def cost(x: Symbol, u: Symbol, t: Symbol) -> Symbol:
        return (0.25 - 0.1 * ca.cos(2 * np.pi * t / 86400)) * ca.sum1(u) / 4000 + 1e-8 * ca.sumsqr(u - x[n:])

    return Plant(
        start=[291.0] * n + [0.0] * n,
        inputs=n,
        horizon=24,
        steps=48,
        period=900,
        advance=advance,
        cost=cost,
        input_limits=supply,
        state_limits=comfort,
        price=2,
    )


def _program(plant: Plant) -> tuple[Any, dict[str, Any], int]:
    """The solver, its bounds, and the number of its slacks. A column of the unknowns is (u_k, x_k+1)."""
    n, m = len(plant.start), plant.inputs
    w, given = ca.SX.sym("w", m + n, plant.horizon), ca.SX.sym("given", n + 1)
    x, total, equations, limits, slacks = given[:n], 0, [], [], []
    for k in range(plant.horizon):
        u, t = w[:m, k], given[n] + k * plant.period
        total += plant.cost(x, u, t)
        equations.append(plant.advance(x, u, t) - w[m:, k])
        x = w[m:, k]
        excess = plant.state_limits(x, t + plant.period)
        if plant.price is not None:
            slacks.append(ca.SX.sym("slack", excess.numel()))
            excess -= slacks[-1]
            total += plant.price * ca.sum1(slacks[-1])
        limits += [plant.input_limits(u), excess]
    unknowns, rows = ca.vertcat(ca.vec(w), *slacks), ca.vertcat(*equations, *limits)
    program = {"x": unknowns, "p": given, "f": total + plant.end_cost(x), "g": rows}
    spare, equal = unknowns.numel() - w.numel(), n * plant.horizon
    bounds = {
        "lbx": [-np.inf] * w.numel() + [0] * spare,
        "lbg": [0] * equal + [-np.inf] * (rows.numel() - equal),
        "ubg": 0,
    }
    return ca.nlpsol("central", "ipopt", program, IPOPT), bounds, spare


def control_by_ipopt(plant: Plant, steps: int | None = None) -> ClosedLoop:
    """Each solve starts from the last plan, shifted."""
    solver, bounds, spare = _program(plant)
    x, u, t = ca.SX.sym("x", len(plant.start)), ca.SX.sym("u", plant.inputs), ca.SX.sym("t")
    paid = plant.cost(x, u, t) + (plant.price or 0) * ca.sum1(ca.fmax(0, plant.state_limits(x, t)))
    sample = ca.Function("sample", [x, u, t], [plant.advance(x, u, t), paid])
    state, cost, times = np.array(plant.start, dtype=float), 0.0, []
    plan = np.tile(np.concatenate([np.full(plant.inputs, 1e-3), state]), (plant.horizon, 1))
    for step in range(steps or plant.steps):
        now, began = step * plant.period, time.process_time()
        answer = solver(x0=np.concatenate([plan.ravel(), np.zeros(spare)]), p=[*state, now], **bounds)
        times.append(time.process_time() - began)
        plan = answer["x"].full().ravel()[: plan.size].reshape(plan.shape)
        after, of_sample = sample(state, plan[0, : plant.inputs], now)
        state, cost = after.full().ravel(), cost + float(of_sample)
        plan = np.vstack([plan[1:], plan[-1:]])
    return ClosedLoop(cost, 1e3 * mean(times))


def control_chargers_by_clarabel(cars: int) -> ClosedLoop:
    """The unknowns are each car's power, its energy a sample later, and what that falls short by."""
    horizon, gain = 24, 0.92 / 2
    i = np.arange(1, cars + 1)[:, None]
    needs, arrives, leaves = (
        26 + 12 * np.sin(1.7 * i),
        1.5 + 1.5 * np.sin(2.3 * i),
        12 + 1.5 * np.sin(0.9 * i),
    )
    size = cars * horizon
    one = sparse.identity(size)
    change = sparse.kron(sparse.identity(cars), sparse.identity(horizon) - sparse.eye(horizon, k=-1))
    total = sparse.kron(np.ones((1, cars)), sparse.identity(horizon))
    rows = sparse.bmat(
        [
            [-gain * one, change, None],
            [one, None, None],
            [-one, None, None],
            [None, one, None],
            [None, -one, None],
            [None, -one, -one],
            [None, None, -one],
            [total, None, None],
        ],
        format="csc",
    )
    curvature = sparse.diags(np.concatenate([np.full(size, 0.001), np.zeros(2 * size)]), format="csc")
    cones = [clarabel.ZeroConeT(size), clarabel.NonnegativeConeT(rows.shape[0] - size)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    energy, cost, times, zeros = np.zeros((cars, 1)), 0.0, [], np.zeros((cars, horizon))
    for step in range(28):
        hours = (step + np.arange(horizon)) / 2
        price = 0.5 * (0.22 + 0.10 * np.cos(2 * np.pi * (hours - 1) / 16))
        most = 11.0 * (hours >= arrives) * (hours < leaves)
        sides = [
            np.hstack([energy, zeros[:, 1:]]),
            most,
            zeros,
            zeros + needs + 5,
            zeros,
            -needs * (hours + 0.5 >= leaves),
            zeros,
        ]
        limits = np.concatenate([*(side.ravel() for side in sides), np.full(horizon, 3.2 * cars)])
        slope = np.concatenate([np.tile(price, cars), np.zeros(size), np.full(size, 5.0)])
        solver = clarabel.DefaultSolver(curvature, slope, rows, limits, cones, settings)
        began = time.process_time()
        answer = solver.solve()
        times.append(time.process_time() - began)
        power = np.array(answer.x[:size]).reshape(cars, horizon)[:, :1]
        shortfall = np.maximum(0, needs * (hours[0] >= leaves) - energy)
        cost += float(np.sum(price[0] * power + 0.0005 * power**2 + 5 * shortfall))
        energy = energy + gain * power
    return ClosedLoop(cost, 1e3 * mean(times))
