"""Rows on whole control steps in one process."""

import time
from collections.abc import Mapping
from pathlib import Path
from statistics import median

from live_fleets import output_of
from runs import EXAMPLES, on_all_cores, run
from solver_rows import cold_ipopt_plate_us
from table import Row

METHODS = ("hierarchy", "coalition")


def rows(build: Path) -> list[Row]:
    growth = [row(build, method) for row in (_scaling, _two_cores) for method in METHODS]
    return [*_mean_steps(build), *growth, _start_up(build), _hand_overs(build)]


def _plate_steps(build: Path, cases: list[Mapping[str, object]], seeds: int) -> list[float]:
    """Each case's mean step in ms, as the median over seeds. The cases take turns, to share any noise."""
    means = [
        [
            run(build, "plates.yaml", {**case, "seed": seed}, pin=True).summary["step_ms"]["mean"]
            for case in cases
        ]
        for seed in range(1, seeds + 1)
    ]
    return [median(column) for column in zip(*means, strict=True)]


def _mean_steps(build: Path) -> list[Row]:
    ipopt = cold_ipopt_plate_us(build) / 1000
    cases: list[Mapping[str, object]] = [
        {},
        {"negotiation.sync": "neighbours"},
        {"negotiation.method": "coalition"},
        {"log.enabled": "false"},
    ]
    barrier, neighbours, coalition, unlogged = _plate_steps(build, cases, 21)
    return [
        Row(
            "Mean step over `plates.yaml` against one cold Ipopt solve",
            f"{barrier:.3f} ms / {ipopt:.2f} ms = {barrier / ipopt:.3f}",
            "at most 0.25",
            barrier <= ipopt / 4,
        ),
        Row("The same with `sync: neighbours`", f"{neighbours:.3f} ms = {neighbours / ipopt:.3f}", "", None),
        Row("The same without logs", f"{unlogged:.3f} ms = {unlogged / ipopt:.3f}", "", None),
        Row(
            "Mean step of `coalition` against `hierarchy`",
            f"{coalition:.3f} ms / {barrier:.3f} ms = {coalition / barrier:.2f}",
            "at most 5",
            coalition <= 5 * barrier,
        ),
    ]


def _scaling(build: Path, method: str) -> Row:
    small, large = _plate_steps(
        build, [{"parameters.N": n, "negotiation.method": method} for n in (100, 1000)], 3
    )
    return Row(
        f"Mean step of 1,000 plates against 100, `{method}`",
        f"{large:.1f} ms / {small:.2f} ms = {large / small:.1f}",
        "at most 12",
        large <= 12 * small,
    )


def _two_cores(build: Path, method: str) -> Row:
    settings = {"parameters.N": 1000, "negotiation.method": method}
    means: dict[int, list[float]] = {1: [], 2: []}
    trajectories = []
    for threads in (1, 2) * 3:
        results = run(build, "plates.yaml", settings, mode=["--in-process", f"--threads={threads}"])
        means[threads].append(results.summary["step_ms"]["mean"])
        trajectories.append(hash(str(results.trajectory)))
    one, two = median(means[1]), median(means[2])
    same = len(set(trajectories)) == 1
    return Row(
        f"Mean step of 1,000 plates on one core against two, `{method}`",
        f"{one:.1f} ms / {two:.1f} ms = {one / two:.2f}, with {'the same' if same else 'other'} bytes",
        "at least 1.7, with the same bytes",
        same and one >= 1.7 * two,
    )


def _start_up(build: Path) -> Row:
    def seconds() -> float:
        began = time.monotonic()
        scenario = EXAMPLES.parent / "tests/system/scenarios/linked_batteries.yaml"
        output_of(
            build / "dempc", "check", scenario, "--set=parameters.N=100", "--set=negotiation.method=coalition"
        )
        return time.monotonic() - began

    taken = median(seconds() for _ in range(3))
    return Row(
        "Models and first plans of 100 batteries with an `all` link, `coalition`",
        f"{taken:.2f} s",
        "at most 2 s",
        taken <= 2,
    )


def _hand_overs(build: Path) -> Row:
    def share(case: tuple[Path, str]) -> float:
        summary = run(build, case[0], {"negotiation.method": case[1], "log.enabled": "false"}).summary
        return float(100 * summary["solver_fallbacks"] / summary["solves"])

    cases = [
        (EXAMPLES / f"{name}.yaml", method)
        for name in ("plates", "vehicles", "wind_farm")
        for method in METHODS
    ]
    worst, (example, method) = max(zip(on_all_cores(share, cases), cases, strict=True))
    where = f" ({example.stem}, `{method}`)" if worst > 0 else ""
    return Row("Solves handed over to Ipopt, worst example", f"{worst:.2f}%{where}", "at most 1%", worst <= 1)
