"""A separate CMake project against the installed library."""

import subprocess
from pathlib import Path

import pytest
from checker import faults
from fleets import PLATES, ByHand, ends, trajectory
from program import BUILD, table


def output(*command, expect=0):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == expect, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    output("cmake", "--install", BUILD, "--component", "library", "--prefix", folder)
    return folder


@pytest.fixture(scope="module")
def consumer(prefix, tmp_path_factory):
    build = tmp_path_factory.mktemp("consumer")
    output(
        "cmake",
        "-S",
        Path(__file__).parent / "consumer",
        "-B",
        build,
        "-GNinja",
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    output("cmake", "--build", build)
    return build / "consumer"


def test_only_the_public_interface_is_installed(prefix):
    assert [path.name for path in prefix.rglob("*.hpp")] == ["dempc.hpp"]
    (library,) = prefix.rglob("libdempc.so")
    symbols = output("nm", "--dynamic", "--defined-only", "--demangle", library).splitlines()
    assert [line for line in symbols if "dempc::v1::" not in line and not line.endswith(" DEMPC_1")] == []


def test_a_users_plant_runs_in_their_process_and_as_one_agent_of_a_fleet(consumer, spawn, tmp_path):
    *names, position = output(consumer, PLATES, tmp_path / "alone", "x").split()[-4:]
    assert names == ["x", "u", "20"]
    *_, last = (
        row
        for row in table(tmp_path / "alone" / "trajectory.csv")
        if (row["agent"], row["variable"]) == ("plate1", "x")
    )
    assert float(last["value"]) == float(position) == pytest.approx(float(last["stationary"]), abs=0.01)
    assert faults(tmp_path / "alone", outside_plants=["plate1"]) == []

    fleet = ByHand(spawn, tmp_path, {"parameters.N": 3})
    others = [fleet.coordinator(), fleet.agent("plate2"), fleet.agent("plate3")]
    output(consumer, PLATES, tmp_path / "member", "x", fleet.endpoint)
    for process in others:
        ends(process)
    assert trajectory(fleet.folder) == trajectory(tmp_path / "alone")


def test_bad_input_reaches_the_user_as_the_public_exception(consumer, tmp_path):
    assert "missing.yaml" in output(consumer, tmp_path / "missing.yaml", tmp_path / "a", "x", expect=2)
    assert "reports 'position'" in output(consumer, PLATES, tmp_path / "b", "position", expect=2)
