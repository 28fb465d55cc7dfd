"""Fixtures for tests that drive the built program."""

import itertools
import os
import signal
import subprocess

import pytest
import yaml
from containers import make_base_image, remove_images, unique_name, works
from program import EXAMPLES, PROGRAM, dempc, require

COSTLY_FIXTURES = {"consumer", "controller", "prefix"}


def pytest_configure():
    """Under nohup or in the background these are ignored, which the programs that we start would inherit."""
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slowest go first, and those that share a costly fixture go to one worker, which makes it once."""
    for item in items:
        if item.get_closest_marker("image"):
            item.add_marker(pytest.mark.xdist_group("image"))
        elif COSTLY_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    items.sort(key=lambda item: (not item.get_closest_marker("image"), not item.get_closest_marker("long")))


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
