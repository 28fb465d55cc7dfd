"""Fixtures for tests that drive the built program."""

import itertools
import os
import signal
import subprocess

import pytest
import yaml
from containers import make_base_image, remove_images, unique_name, works
from program import EXAMPLES, PROGRAM, dempc, require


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
def written(tmp_path):
    """written(DICT) gives the path of a scenario file with that content."""
    numbers = itertools.count(1)

    def write(content):
        path = tmp_path / f"scenario{next(numbers)}.yaml"
        path.write_text(yaml.safe_dump({"format": 1} | content, sort_keys=False), encoding="utf-8")
        return path

    return write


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


@pytest.fixture(scope="session")
def base_image(tmp_path_factory):
    """The name of a bare Debian image, which is removed at the end with all that was built on it."""
    require(os.geteuid() == 0 and works("docker", "info"), "root and Docker")
    name = unique_name()
    try:
        make_base_image(name, tmp_path_factory.mktemp("base"))
        yield name
    finally:
        remove_images(name)
