"""Fixtures for tests that drive the built program."""

import itertools
import os
import signal
import subprocess

import pytest
from program import EXAMPLES, PROGRAM, dempc


@pytest.fixture
def run(tmp_path):
    """run("plates.yaml", "--in-process", settings={"parameters.N": 4}) gives the run's folder."""
    numbers = itertools.count(1)

    def completed_run(scenario, *flags, settings=None, timeout=120):
        folder = tmp_path / f"run{next(numbers)}"
        overrides = [f"--set={key}={value}" for key, value in (settings or {}).items()]
        dempc("run", EXAMPLES / scenario, "--out", folder, *overrides, *flags, timeout=timeout)
        return folder

    return completed_run


@pytest.fixture
def spawn():
    """Starts the program in a process group of its own, which is ended with the test."""
    started = []

    def start(*arguments, prefix=(), **options):
        options.setdefault("stderr", subprocess.PIPE)
        command = [*prefix, PROGRAM, *map(str, arguments)]
        started.append(subprocess.Popen(command, text=True, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        for stream in filter(None, (process.stdout, process.stderr)):
            stream.close()
