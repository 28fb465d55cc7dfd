"""Rows on `joint`: the coupled examples beside centralised solvers, and how an agent's burden grows."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import fleet_peers
from fleet_peers import ClosedLoop, control_by_ipopt, control_chargers_by_clarabel
from runs import EXAMPLES, run
from table import Row


@dataclass(frozen=True)
class Contest:
    label: str
    scenario: str
    settings: Mapping[str, object]
    peer_name: str
    peer: Callable[[], ClosedLoop]
    most: float | None  # of the peer's time


def _chargers(cars: int) -> Contest:
    return Contest(
        f"{cars:,} chargers",
        "chargers.yaml",
        {"parameters.N": cars},
        "Clarabel",
        lambda: control_chargers_by_clarabel(cars),
        1 / 2,
    )


CONTESTS = [
    Contest(
        "Oscillators",
        "oscillators.yaml",
        {},
        "Ipopt",
        lambda: control_by_ipopt(fleet_peers.oscillators()),
        1 / 8,
    ),
    Contest(
        "Four tanks",
        "four_tanks.yaml",
        {},
        "Ipopt",
        lambda: control_by_ipopt(fleet_peers.four_tanks()),
        1 / 8,
    ),
    *map(_chargers, (20, 100, 1000)),
    Contest(
        "4 x 4 rooms", "building.yaml", {}, "Ipopt", lambda: control_by_ipopt(fleet_peers.building()), 1 / 2
    ),
    Contest(
        "8 x 8 rooms, 6 steps",
        "building.yaml",
        {"parameters.columns": 8, "steps": 6},
        "Ipopt",
        lambda: control_by_ipopt(fleet_peers.building(8), steps=6),
        None,
    ),
]


def rows(build: Path) -> list[Row]:
    return [
        *(_contest(build, contest) for contest in CONTESTS),
        *(row for name in ("chargers", "oscillators") for row in _growth(build, name)),
    ]


def _contest(build: Path, contest: Contest) -> Row:
    ours = run(build, contest.scenario, {**contest.settings, "log.enabled": "false"}, pin=True).summary
    peer = contest.peer()
    cost, step_ms = ours["closed_loop_cost"], ours["step_ms"]["mean"]
    right = abs(cost - peer.cost) <= 1e-3 * abs(peer.cost)
    return Row(
        f"{contest.label}: mean step of `joint` against {contest.peer_name}",
        f"{step_ms:.2f} ms / {peer.step_ms:.1f} ms = {step_ms / peer.step_ms:.3f}; "
        f"cost {cost:.7g} / {peer.cost:.7g}",
        f"at most {contest.most:g}; cost to 0.1%" if contest.most else "",
        right and step_ms <= contest.most * peer.step_ms if contest.most else None,
    )


def _peak_kb(command: list[str]) -> int:
    """Polled, as the figure that `wait4` gives includes this process's memory from before the `exec`."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text(encoding="utf-8")
            peak = int(found[1]) if (found := re.search(r"VmHWM:\s*(\d+)", status)) else peak
            time.sleep(0.02)
    return peak


def _burden(build: Path, name: str, agents: int) -> dict[str, float]:
    """Each figure but the rounds is for one agent."""
    settings = {"parameters.N": agents, "log.enabled": "false"}
    summaries = [
        run(build, f"{name}.yaml", settings, pin=True).summary for _ in range(3 if agents < 1000 else 1)
    ]
    program = str(build / "dempc")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        command = [program, "run", str(EXAMPLES / f"{name}.yaml"), "--in-process", f"--out={folder}"]
        peak_kb = _peak_kb([*command, f"--set=parameters.N={agents}", "--steps=8"])
        links = subprocess.run(
            [program, "log", str(folder), "--stats", "--json"], capture_output=True, text=True, check=True
        )
    return {
        "work": median(summary["step_ms"]["mean"] for summary in summaries) / agents,
        "memory": peak_kb / agents,
        "bytes sent": sum(json.loads(line)["bytes"] for line in links.stdout.splitlines()) / agents / 8,
        "rounds": summaries[0]["rounds"]["mean"],
    }


def _growth(build: Path, name: str) -> list[Row]:
    small, large = (_burden(build, name, agents) for agents in (100, 1000))
    units = {"work": " ms", "memory": " kB", "bytes sent": "", "rounds": ""}
    found = []
    for measure, unit in units.items():
        most, whose = (2, "a step's") if measure == "rounds" else (1.3, "an agent's")
        ratio = large[measure] / small[measure]
        digits = 3 if measure == "work" else 0
        result = " / ".join(f"{one[measure]:,.{digits}f}{unit}" for one in (large, small)) + f" = {ratio:.2f}"
        found.append(
            Row(f"1,000 {name} against 100: {whose} {measure}", result, f"at most {most}", ratio <= most)
        )
    return found
