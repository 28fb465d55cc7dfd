"""Fleets of processes on loopback, watched from outside."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from runs import EXAMPLES, flags_of


def output_of(*command: object) -> str:
    return subprocess.run([str(word) for word in command], capture_output=True, text=True, check=True).stdout


@contextmanager
def plates(build: Path, settings: Mapping[str, object]) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    """The launcher of a fleet of plates, and its run folder."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        command = [str(build / "dempc"), "run", str(EXAMPLES / "plates.yaml"), f"--out={folder}"]
        command += flags_of(settings)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as launcher:
            try:
                yield launcher, folder
            finally:
                launcher.kill()


@contextmanager
def finished_plates(build: Path, settings: Mapping[str, object]) -> Iterator[Path]:
    with plates(build, settings) as (launcher, folder):
        if launcher.wait() != 0:
            raise RuntimeError(f"plates.yaml with {dict(settings)} exited with {launcher.returncode}")
        yield folder


def await_step(build: Path, launcher: subprocess.Popen[bytes], folder: Path, step: int) -> int:
    """The step that all agents have reached, once that is `step` or more."""
    while launcher.poll() is None:
        if (folder / "fleet.json").exists():
            status = json.loads(output_of(build / "dempc", "status", folder, "--json"))
            if (reached := int(min(agent["step"] for agent in status["agents"]))) >= step:
                return reached
        time.sleep(0.1)
    raise RuntimeError(f"the fleet exited with {launcher.returncode}")


def processes_of(folder: Path, role: str) -> list[Path]:
    processes = json.loads((folder / "fleet.json").read_text(encoding="utf-8"))["processes"]
    return [Path(f"/proc/{process['pid']}") for process in processes if process["role"] == role]


def resident_mb(build: Path, launcher: subprocess.Popen[bytes], folder: Path, step: int) -> float:
    """Of the largest agent, once all have reached `step`."""
    await_step(build, launcher, folder, step)
    states = [(process / "status").read_text("utf-8") for process in processes_of(folder, "agent")]
    return max(int(re.findall(r"VmRSS:\s*(\d+)", state)[0]) for state in states) * 1024 / 1e6
