"""Rows on fleets of processes, on loopback."""

import json
import math
import subprocess
import time
from collections import Counter
from pathlib import Path
from statistics import mean, median, stdev
from typing import Any

from live_fleets import await_step, finished_plates, output_of, plates, processes_of, resident_mb
from table import Row

STEPS = 100
TURNS = 3


def rows(build: Path) -> list[Row]:
    steps = [_step(build, agents, sync) for agents in (10, 80) for sync in ("barrier", "neighbours")]
    steps += [_processor_time(build, agents) for agents in (10, 80)]
    return [*steps, _logging(build), _start(build), *_memory(build)]


def _median_step_ms(folder: Path) -> float:
    return float(json.loads((folder / "summary.json").read_text(encoding="utf-8"))["step_ms"]["median"])


def _log(build: Path, folder: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in output_of(build / "dempc", "log", folder, "--json").splitlines()]


def _rounds(build: Path, folder: Path, agents: int) -> tuple[float, float, int]:
    """The barrier rounds and the exchanges of the median step, and a plan's bytes.

    A round in which only some agents take part counts as that share of a round.
    """
    sent = [entry for entry in _log(build, folder) if entry["channel"] == "sent"]
    published = [entry for entry in sent if entry["to"] is None and entry["kind"] != "heartbeat"]

    def per_agent(entries: list[dict[str, Any]]) -> float:
        counts = Counter(entry["step"] for entry in entries)
        return median(counts[step] for step in range(STEPS)) / agents

    releases = [entry for entry in sent if entry["kind"] == "release"]
    return per_agent(releases), per_agent(published), int(median(entry["bytes"] for entry in published))


def _bare_round_ms(build: Path, agents: int, size: int) -> dict[str, float]:
    rounds = 4
    lines = output_of(build / "bench" / "bench_rounds", agents, STEPS // 2, rounds, size).splitlines()
    return {kind: float(milliseconds) / rounds for kind, milliseconds in map(str.split, lines)}


def _step(build: Path, agents: int, sync: str) -> Row:
    steps, bare = [], []
    for turn in range(TURNS):
        with finished_plates(
            build, {"parameters.N": agents, "negotiation.sync": sync, "steps": STEPS}
        ) as folder:
            steps.append(_median_step_ms(folder))
            if turn == 0:
                barriers, exchanges, size = _rounds(build, folder, agents)
        each = _bare_round_ms(build, agents, size)
        bare.append(barriers * each["barrier"] + exchanges * each["exchange"])
    ratio = median(steps) / median(bare)
    most = 1.8 if (agents, sync) == (80, "barrier") else 2
    return Row(
        f"Median step of {agents} processes, `sync: {sync}`, against its bare ZeroMQ rounds",
        f"{median(steps):.2f} ms against {median(bare):.2f} ms for {barriers:.3g} barrier rounds and "
        f"{exchanges:.3g} exchanges: {ratio:.2f} times",
        f"at most {most} times",
        ratio <= most,
    )


def _logging(build: Path) -> Row:
    """Two runs differ by a tenth by chance, so it takes many pairs, in both orders."""

    def step_ms(enabled: bool) -> float:
        with finished_plates(build, {"steps": 120, "log.enabled": str(enabled).lower()}) as folder:
            return _median_step_ms(folder)

    pairs = [
        {enabled: step_ms(enabled) for enabled in order} for order in [(True, False), (False, True)] * 30
    ]
    logs = [math.log(pair[True] / pair[False]) for pair in pairs]
    added, error = math.expm1(mean(logs)), stdev(logs) / math.sqrt(len(logs))
    return Row(
        "What logging adds to the median step of 10 processes",
        f"{added:.1%} ± {error:.1%}",
        "at most 5%",
        added <= 0.05,
    )


def _spawn_seconds(command: list[str], count: int) -> float:
    began = time.monotonic()
    for process in [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(count)]:
        process.wait()
    return time.monotonic() - began


def _start(build: Path) -> Row:
    def seconds() -> float:
        began = time.time_ns()
        with finished_plates(build, {"parameters.N": 80, "steps": 1}) as folder:
            log = _log(build, folder)
        applied = max(entry["time_ns"] for entry in log if entry["channel"] == "step" and entry["step"] == 0)
        return float(applied - began) / 1e9

    taken = median(seconds() for _ in range(TURNS))
    idle = _spawn_seconds(["true"], 80)
    loaded = _spawn_seconds([str(build / "dempc"), "--version"], 80)
    return Row(
        "From the launch of 80 processes until all have applied their first input",
        f"{taken:.2f} s; 80 idle processes take {idle:.2f} s, and 80 of `dempc --version` {loaded:.2f} s",
        "at most 3 s",
        taken <= 3,
    )


def _processor_time(build: Path, agents: int) -> Row:
    """What the model of a large fleet in docs/performance.md rests on."""

    def used_us(folder: Path, role: str) -> float:
        threads = [thread for one in processes_of(folder, role) for thread in one.glob("task/*/schedstat")]
        return sum(int(thread.read_text("utf-8").split()[0]) for thread in threads) / 1000

    with plates(build, {"parameters.N": agents, "steps": 0}) as (launcher, folder):
        first = await_step(build, launcher, folder, 20)
        before = {role: used_us(folder, role) for role in ("coordinator", "agent")}
        time.sleep(3)
        shares = (await_step(build, launcher, folder, first + 1) - first) * agents
        coordinator, agent = ((used_us(folder, role) - used) / shares for role, used in before.items())
    result = f"{coordinator:.0f} µs in the coordinator, {agent:.0f} µs in the agent"
    return Row(f"Processor time for each agent in a settled step of {agents} processes", result, "", None)


def _memory(build: Path) -> list[Row]:
    with plates(build, {"parameters.N": 80, "steps": 0}) as fleet:
        largest = resident_mb(build, *fleet, 20)
    with plates(build, {"parameters.N": 4, "steps": 0}) as fleet:
        early, late = (resident_mb(build, *fleet, step) for step in (1_000, 10_000))
    return [
        Row(
            "Resident memory of the largest of 80 agent processes",
            f"{largest:.1f} MB",
            "at most 25 MB",
            largest <= 25,
        ),
        Row(
            "Resident memory of an agent process at steps 1,000 and 10,000",
            f"{early:.1f} MB and {late:.1f} MB",
            "flat: within 2%",
            late <= 1.02 * early,
        ),
    ]
