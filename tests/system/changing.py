"""Reads the results of fleets that change."""

import math
from collections import defaultdict
from itertools import combinations
from pathlib import Path

from program import table

ROVERS = Path(__file__).parent / "scenarios" / "rovers.yaml"
HEATERS = Path(__file__).parent / "scenarios" / "heaters.yaml"


def values(folder, variable):
    """By step, and then by agent."""
    found = defaultdict(dict)
    for row in table(folder / "trajectory.csv"):
        if row["variable"] == variable:
            found[int(row["step"])][row["agent"]] = float(row["value"])
    return found


def steps_of(folder, agent):
    """Those in which it applied an input, which follow each other without a gap."""
    steps = [step for step, inputs in values(folder, "u").items() if agent in inputs]
    assert steps == list(range(steps[0], steps[-1] + 1) if steps else [])
    return steps


def least_gap(folder):
    east, north = values(folder, "x"), values(folder, "y")
    return min(
        math.hypot(east[step][a] - east[step][b], north[step][a] - north[step][b])
        for step in east
        for a, b in combinations(east[step], 2)
    )
