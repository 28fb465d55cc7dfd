"""Rows on thousands of agents, with a process on each of four machines."""

import filecmp
import json
import os
import resource
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from live_fleets import output_of
from namespaces import Machines, machines_at
from runs import EXAMPLES, flags_of
from table import Row

ADDRESSES = {f"m{number}": f"10.78.0.{number}" for number in (1, 2, 3, 4)}
STEPS = 5  # the first ones, in which the plates use all iterations


def rows(build: Path) -> list[Row]:
    return [*_fleet(build, "plates", "plate", 10_000), *_fleet(build, "chargers", "car", 2_000)]


def _run_across(
    machines: Machines, program: Path, words: list[str], parts: list[str]
) -> list[resource.struct_rusage]:
    """What each process has used, the coordinator first. That shares the first machine."""
    commands = [("m1", ["coordinator", "--bind=0.0.0.0:5555", "--out=run"])]
    for name, part in zip(ADDRESSES, parts, strict=True):
        commands.append(
            (
                name,
                [
                    "run",
                    "--in-process",
                    f"--only={part}",
                    "--coordinator=m1:5555",
                    "--bind=0.0.0.0",
                    "--out=own",
                ],
            )
        )
    with ExitStack() as stack:
        started = []
        for name, command in commands:
            place = machines.on(name)
            process = subprocess.Popen(
                [*place["prefix"], program, *command, *words], cwd=place["cwd"], stdout=subprocess.DEVNULL
            )
            stack.callback(process.kill)
            started.append(process)
        ended = [os.wait4(process.pid, 0) for process in started]
    if any(status != 0 for _, status, _ in ended):
        raise RuntimeError(f"{words[0]} failed across the machines")
    return [usage for _, _, usage in ended]


def _fleet(build: Path, example: str, group: str, count: int) -> list[Row]:
    label = f"{count:,} {example} across four network namespaces"
    program = build.resolve() / "dempc"
    settings = {"parameters.N": count, "steps": STEPS, "network.timeout": 60, "network.patience": 120}
    words = [str(EXAMPLES / f"{example}.yaml"), *flags_of(settings)]
    quarter = count // len(ADDRESSES)
    parts = [f"{group}{first + 1}..{group}{first + quarter}" for first in range(0, count, quarter)]
    with tempfile.TemporaryDirectory() as scratch, machines_at(Path(scratch), ADDRESSES) as machines:
        if machines is None:
            return [Row(label, "not measured: it needs root", "at most 4 GB", False)]
        root = machines.root
        output_of(program, "keys", *words, f"--out={root}/keys")
        used = _run_across(machines, program, [*words, f"--keys={root}/keys"], parts)
        output_of(program, "run", *words, "--in-process", f"--out={root}/twin")
        same = filecmp.cmp(root / "twin/trajectory.csv", root / "m1/run/trajectory.csv", shallow=False)
        summary, twin = (
            json.loads((root / run / "summary.json").read_text("utf-8")) for run in ("m1/run", "twin")
        )
    memory = sum(usage.ru_maxrss for usage in used) * 1024 / 1e9
    coordinator, *hosts = ((usage.ru_utime + usage.ru_stime) / summary["steps"] for usage in used)
    return [
        Row(
            f"{label}, with keys: the sum of the peaks of memory",
            f"{memory:.2f} GB, with {'the same' if same else 'other'} bytes",
            "at most 4 GB, with the bytes of one process",
            same and memory <= 4,
        ),
        Row(
            "Their mean step, and in one process",
            f"{summary['step_ms']['mean'] / 1000:.2f} s with {summary['rounds']['mean']:.0f} rounds, "
            f"and {twin['step_ms']['mean'] / 1000:.2f} s",
            "",
            None,
        ),
        Row(
            "Their processor time for each step, start and results included",
            f"{coordinator:.2f} s in the coordinator, {sum(hosts):.2f} s in the four hosts",
            "",
            None,
        ),
    ]
