"""Calls the built program, and reads what it writes."""

import csv
import json
import os
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
BUILD = Path(os.environ.get("DEMPC_BUILD", ROOT / "build"))
PROGRAM = BUILD / "dempc"


def dempc(*arguments, expect=0, timeout=120, **options):
    """Runs the program to its end and checks the exit code."""
    command = [PROGRAM, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)
    assert done.returncode == expect, f"exit {done.returncode} from {command}:\n{done.stderr}"
    return done


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def series(folder, agent, variable):
    """A variable's values over the steps, from trajectory.csv or else outputs.csv."""
    for name in ("trajectory.csv", "outputs.csv"):
        rows = [row for row in table(folder / name) if (row["agent"], row["variable"]) == (agent, variable)]
        if rows:
            return [float(row["value"]) for row in rows]
    raise KeyError(f"{agent} has no {variable}")


def wait_for(condition, what, timeout=60):
    """The first true value of condition()."""
    end = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def require(available, what):
    """Skips aloud where root or Docker is missing, but fails in CI."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
