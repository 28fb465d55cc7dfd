"""How good the fleet's answers are, one seed at a time. The tests take a few seeds, the benchmark all."""

import itertools
import math
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from runs import run
from trees import Tree

PLATE_OPTIMUM = 0.015625  # for each plate, where they can alternate between +0.125 and -0.125
ELEVEN_PLATE_OPTIMUM = 0.0154959
COALITION = {"negotiation.method": "coalition"}
QUIET = {"log.enabled": "false"}


@dataclass(frozen=True)
class Settling:
    ratio: float  # of the stationary cost to the optimum
    late_conflicts: int  # in the last three steps


@dataclass(frozen=True)
class Crossing:
    miss: float  # of the vehicle that ends furthest from its goal, m
    gap: float  # the least at any sample, m


def plates_by_hierarchy(build: Path, seed: int, backend: str = "structured") -> Settling:
    results = run(build, "plates.yaml", {"seed": seed, "solver.backend": backend, **QUIET})
    late = [row for row in results.iterations if int(row["step"]) >= results.summary["steps"] - 3]
    ratio = results.summary["stationary_cost"] / (10 * PLATE_OPTIMUM)
    return Settling(ratio, sum(row["accepted"] == "0" for row in late))


def plates_by_coalition(build: Path, seed: int, count: int, shape: str = "chain", steps: int = 5) -> float:
    """The stationary cost over the optimum."""
    link = f"{{grid: plate, columns: {math.isqrt(count)}}}" if shape == "grid" else f"{{{shape}: plate}}"
    settings = {"seed": seed, "steps": steps, "parameters.N": count, "links.adjacent": link}
    cost = float(run(build, "plates.yaml", {**settings, **COALITION, **QUIET}).summary["stationary_cost"])
    return cost / count / (ELEVEN_PLATE_OPTIMUM if count == 11 else PLATE_OPTIMUM)


def random_tree(build: Path, seed: int) -> float:
    """The stationary cost over the optimum."""
    tree = Tree.generate(seed)
    with tempfile.TemporaryDirectory() as scratch:
        scenario = Path(scratch) / "tree.yaml"
        scenario.write_text(tree.scenario(), encoding="utf-8")
        summary = run(build, scenario, {"seed": seed, **COALITION, **QUIET}).summary
    return float(summary["stationary_cost"]) / tree.optimum()


def wind_farm(build: Path, seed: int, method: str) -> float:
    settings = {"seed": seed, "negotiation.method": method, **QUIET}
    return float(run(build, "wind_farm.yaml", settings).summary["stationary_cost"])


def vehicles(build: Path, seed: int, method: str, count: int) -> Crossing:
    settings = {"seed": seed, "negotiation.method": method, "parameters.N": count, **QUIET}
    places: dict[int, dict[str, complex]] = defaultdict(lambda: defaultdict(complex))
    for row in run(build, "vehicles.yaml", settings).trajectory:
        axis = {"x": 1, "y": 1j}.get(row["variable"], 0)
        places[int(row["step"])][row["agent"]] += axis * float(row["value"])
    start, end = places[0], places[max(places)]
    pairs = (pair for fleet in places.values() for pair in itertools.combinations(fleet.values(), 2))
    return Crossing(
        miss=max(abs(end[car] + start[car]) for car in start), gap=min(abs(a - b) for a, b in pairs)
    )
