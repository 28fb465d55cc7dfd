"""The rows on one local solve: `structured` against `ipopt`, and against CasADi's Ipopt and Fatrop."""

import contextlib
import functools
import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from solver_peers import Program, Solve
from table import Row

SAME_BASIN = 1e-2  # the largest difference in any costed variable
SAME_COST = 1e-6  # relative to 1 + |cost|


@functools.cache
def _measured(build: Path) -> Any:
    output = subprocess.run([build / "bench" / "bench_solver"], check=True, capture_output=True).stdout
    return json.loads(output)


def cold_ipopt_plate_us(build: Path) -> float:
    """One solve of a plate's stationary problem by the `ipopt` back end, mean over the starting points."""
    return float(statistics.mean(solve["us"] for solve in _measured(build)["problems"]["plate"]["ipopt"]))


def _own_solves(program: Program, backend: str) -> list[Solve]:
    return [Solve(s["us"], s["solved"], program.point(s["plan"])) for s in program.problem[backend]]


def _cost_differences(program: Program, pairs: list[tuple[Solve, Solve]]) -> list[float]:
    """Of the pairs that end in the same basin. The way to a stationary point is free, and does not count."""
    first = program.horizon * program.variables if program.problem["stationary"] else 0
    differences = []
    for ours, theirs in pairs:
        if (
            max(abs(a - b) for a, b in zip(ours.point[first:], theirs.point[first:], strict=True))
            < SAME_BASIN
        ):
            own_cost, their_cost = float(program.cost_at(ours.point)), float(program.cost_at(theirs.point))
            differences.append(abs(own_cost - their_cost) / (1 + abs(their_cost)))
    return differences


def _compare(measure: str, program: Program, theirs: list[Solve], factor: int | None) -> Row:
    ours = _own_solves(program, "structured")
    target = "" if factor is None else f"{factor} times faster; same cost to 1e-6"
    pairs = [(own, other) for own, other in zip(ours, theirs, strict=True) if own.solved and other.solved]
    solved = [sum(solve.solved for solve in solves) for solves in (ours, theirs)]
    counts = f"{solved[0]} and {solved[1]} of {len(ours)} starts solved"
    if not pairs:
        return Row(measure, counts, target, None if solved[1] == 0 else False)
    own_us, their_us = (statistics.mean(pair[side].us for pair in pairs) for side in (0, 1))
    differences = _cost_differences(program, pairs)
    worst = max(differences, default=float("nan"))
    result = (
        f"{own_us:.0f} µs against {their_us:.0f} µs, {their_us / own_us:.1f} times faster; {counts}, "
        f"{len(differences)} in the same basin, with costs within {worst:.0e}"
    )
    met = None if factor is None else their_us >= factor * own_us and worst <= SAME_COST
    return Row(measure, result, target, met)


def _horizon_row(build: Path) -> Row:
    short, long = (
        sum(solve["us"] for solve in solves) / sum(solve["iterations"] for solve in solves)
        for solves in (_measured(build)["horizons"][horizon] for horizon in ("15", "150"))
    )
    result = f"{short:.1f} µs to {long:.1f} µs, {long / short:.1f} times"
    measure = "A solver iteration, ten times the horizon (quadrotor, 15 to 150)"
    return Row(measure, result, "at most 13 times", long <= 13 * short)


def rows(build: Path) -> list[Row]:
    found = []
    problems = _measured(build)["problems"]
    # CasADi writes its C files into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ("plate", "vehicle", "turbine", "quadrotor"):
            program = Program(problems[name])
            for peer, solves, factor in (
                ("`ipopt`", _own_solves(program, "ipopt"), 50 if name == "plate" else 20),
                ("CasADi's Ipopt", program.solve("ipopt"), None),
                ("Fatrop", program.solve("fatrop"), 5),
            ):
                found.append(
                    _compare(f"One solve, {name}: `structured` against {peer}", program, solves, factor)
                )
    return [*found, _horizon_row(build)]
