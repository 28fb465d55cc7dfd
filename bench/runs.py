"""Runs a scenario in one process and reads its results."""

import csv
import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Results:
    summary: dict[str, Any]
    trajectory: list[dict[str, str]]
    iterations: list[dict[str, str]]


def flags_of(settings: Mapping[str, object]) -> list[str]:
    return [f"--set={key}={value}" for key, value in settings.items()]


def run(
    build: Path,
    scenario: str | Path,
    settings: Mapping[str, object],
    *,
    pin: bool = False,
    mode: Sequence[str] = ("--in-process",),
) -> Results:
    """With `pin`, on one core."""
    prefix = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))] if pin else []
    overrides = flags_of(settings)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        command = [str(build / "dempc"), "run", str(EXAMPLES / scenario), *mode, f"--out={folder}"]
        done = subprocess.run([*prefix, *command, *overrides], capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"{scenario} with {dict(settings)} failed:\n{done.stderr}")
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        return Results(summary, _rows(folder / "trajectory.csv"), _rows(folder / "iterations.csv"))


def on_all_cores(job: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(job, items))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
