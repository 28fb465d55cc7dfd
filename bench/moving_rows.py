"""Rows on `warehouse.yaml`, whose robots talk only to those that are near."""

import resource
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from runs import run
from table import Row

GAP = 0.8
TRIP = 9  # m, to the east for the first half of the robots and to the north for the others


@dataclass(frozen=True)
class Crossing:
    robots: int
    work_ms: float  # processor time for each robot and step
    furthest: float  # from its goal, at the end
    least_gap: float
    cost: float


def _cross(build: Path, settings: Mapping[str, object], mode: Sequence[str] = ("--in-process",)) -> Crossing:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    results = run(build, "warehouse.yaml", settings, mode=mode)
    robots, steps = results.summary["agents"], results.summary["steps"]
    x, y = (
        np.reshape(
            [float(row["value"]) for row in results.trajectory if row["variable"] == axis], (-1, robots)
        )
        for axis in "xy"
    )
    places = x + 1j * y
    goals = places[0] + np.repeat([TRIP, TRIP * 1j], robots // 2)
    pairs = np.triu_indices(robots, 1)
    return Crossing(
        robots,
        1000 * (used() - before) / robots / steps,
        float(np.abs(places[-1] - goals).max()),
        min(float(np.abs(now[pairs[0]] - now[pairs[1]]).min()) for now in places),
        results.summary["closed_loop_cost"],
    )


def _arrival(crossing: Crossing, how: str) -> Row:
    return Row(
        f"{crossing.robots} robots {how}: the furthest from its goal, and the least gap",
        f"{crossing.furthest:.2g} m, {crossing.least_gap:.6f} m",
        f"at most 0.05 m, at least {GAP} m",
        crossing.furthest <= 0.05 and crossing.least_gap**2 >= GAP**2 - 1e-6,
    )


def rows(build: Path) -> list[Row]:
    processes = _cross(build, {"network.timeout": 30}, mode=[])
    few, many = _cross(build, {}), _cross(build, {"parameters.side": 20})
    linked = _cross(build, {"links.near": "{all: [east, north]}"})
    return [
        _arrival(processes, "as processes"),
        _arrival(many, "in one process"),
        Row(
            "A robot's work in a step among 800 against 50",
            f"{many.work_ms:.2f} ms / {few.work_ms:.2f} ms = {many.work_ms / few.work_ms:.2f}",
            "at most 1.6",
            many.work_ms <= 1.6 * few.work_ms,
        ),
        Row(
            "The same among 50, against all linked",
            f"{few.work_ms:.2f} ms / {linked.work_ms:.2f} ms = {few.work_ms / linked.work_ms:.2f}",
            "at most 0.25",
            few.work_ms <= linked.work_ms / 4,
        ),
        Row("Their closed-loop cost, against all linked", f"{few.cost:.0f} / {linked.cost:.0f}", "", None),
    ]
