"""Rows on inputs with `values`: the heat pumps beside HiGHS, and how cost and work grow with the fleet."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from runs import run
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, eye_array, kron
from table import Row

Array = NDArray[np.floating[Any]]

# As in examples/heat_pumps.yaml.
PUMPS, HORIZON, STEPS, PERIOD, DAY = 6, 16, 48, 900.0, 86400.0
LEAKS = 0.17 + 0.03 * np.sin(2 * np.arange(1, PUMPS + 1))
KEPT = np.exp(-LEAKS * PERIOD / 9000)
HEATED = (1 - KEPT) * 9 / LEAKS
SECONDS_FOR_HIGHS = 3.0


def _from_outside(start: float) -> Array:
    """What the weather adds to each house in the sample from `start`, by the exact solution."""
    rate, turn = LEAKS / 9000, 2 * np.pi / DAY

    def steady(time: float) -> Array:
        return np.asarray(
            2 - 4 * rate * (rate * np.cos(turn * time) + turn * np.sin(turn * time)) / (rate**2 + turn**2)
        )

    return np.asarray(steady(start + PERIOD) - KEPT * steady(start))


def _energy_price(time: Array | float) -> Array:
    return np.asarray(0.75 * (0.25 - 0.12 * np.cos(4 * np.pi * time / DAY)))


def _first_inputs(now: float, temperature: Array, before: Array) -> Array:
    """The unknowns, each by stage and house: running, the temperature after it, switching, and discomfort."""
    times, size = now + PERIOD * np.arange(HORIZON), HORIZON * PUMPS
    one, earlier = eye_array(size), eye_array(size, k=-PUMPS)
    weather = np.concatenate([_from_outside(start) for start in times])
    weather[:PUMPS] += KEPT * temperature
    first = np.concatenate([before, np.zeros(size - PUMPS)])
    feeder = kron(eye_array(HORIZON), np.ones((1, PUMPS)))
    none = np.full(size, np.inf)
    matrix = block_array(
        [
            [-one * np.tile(HEATED, HORIZON), one - earlier * np.tile(KEPT, HORIZON), None, None],
            [one - earlier, None, -one, None],
            [one - earlier, None, one, None],
            [None, one, None, one],
            [None, one, None, -one],
            [feeder, None, None, None],
        ]
    )
    lower = np.concatenate([weather, -none, first, np.full(size, 20), -none, np.zeros(HORIZON)])
    upper = np.concatenate([weather, first, none, none, np.full(size, 23), np.full(HORIZON, PUMPS // 2)])
    found = milp(
        np.concatenate([np.repeat(_energy_price(times), PUMPS), np.repeat([0, 0.02, 3], size)]),
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.repeat([1, 0, 0, 0], size),
        bounds=Bounds(0, np.repeat([1, np.inf, 1, np.inf], size)),
        options={"time_limit": SECONDS_FOR_HIGHS},
    )
    return np.asarray(np.round(found.x[:PUMPS]))


def control_by_highs() -> tuple[float, float]:
    """The closed-loop cost, and the mean milliseconds of a step."""
    temperature: Array = np.full(PUMPS, 20.5)
    before: Array = np.zeros(PUMPS)
    cost = 0.0
    began = time.perf_counter()
    for now in PERIOD * np.arange(STEPS):
        running = _first_inputs(now, temperature, before)
        discomfort = np.maximum(0, np.maximum(20 - temperature, temperature - 23))
        cost += np.sum(_energy_price(now) * running + 0.02 * np.abs(running - before) + 3 * discomfort)
        temperature, before = KEPT * temperature + HEATED * running + _from_outside(now), running
    return cost, 1000 * (time.perf_counter() - began) / STEPS


def rows(build: Path) -> list[Row]:
    few, many = (
        run(build, "heat_pumps.yaml", {"parameters.N": pumps, "log.enabled": "false"}, pin=True).summary
        for pumps in (PUMPS, 200)
    )
    their_cost, their_ms = control_by_highs()
    cost, step_ms = few["closed_loop_cost"], few["step_ms"]["mean"]
    costs = [one["closed_loop_cost"] / one["agents"] for one in (many, few)]
    work = [one["step_ms"]["mean"] / one["agents"] for one in (many, few)]
    return [
        Row(
            "Six heat pumps: cost against HiGHS with 3 s for a step",
            f"{cost:.2f} / {their_cost:.2f}",
            "at most 21.48",
            cost <= 21.48,
        ),
        Row(
            "Six heat pumps: mean step against HiGHS",
            f"{step_ms:.0f} ms / {their_ms:.0f} ms = {step_ms / their_ms:.3f}",
            "at most 0.033",
            30 * step_ms <= their_ms,
        ),
        Row(
            "200 heat pumps against six: cost of each",
            f"{costs[0]:.3f} / {costs[1]:.3f}",
            "no higher",
            costs[0] <= costs[1],
        ),
        Row(
            "200 heat pumps against six: an agent's work",
            f"{work[0]:.1f} ms / {work[1]:.1f} ms = {work[0] / work[1]:.2f}",
            "at most 3",
            work[0] <= 3 * work[1],
        ),
    ]
