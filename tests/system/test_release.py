"""What the first release offered still works. consumer/released.cpp does the same for the C++ header."""

import inspect
import re

import dempc as package
import pytest
import wire
from program import ROOT, dempc, summary

RELEASE = ROOT / "tests" / "data" / "release-0.1"
SCENARIO = "--set --seed --steps"
FLAGS = {
    "agent": f"{SCENARIO} --name --coordinator --bind --advertise --out --plant --keys --insecure",
    "check": f"{SCENARIO} --all",
    "compose": f"{SCENARIO} --context --swarm --place --keys",
    "coordinator": f"{SCENARIO} --bind --out --keys --insecure",
    "keys": f"{SCENARIO} --out",
    "log": "--agent --step --phase --kind --conflicts --faults --all "
    "--plans --follow --json --stats --rebuild --out",
    "replay": "--agent",
    "report": "--out --position",
    "run": f"{SCENARIO} --out --in-process --plant --coordinator --only --bind --advertise --keys --insecure",
    "status": "--coordinator --keys --json --health",
    "sweep": "--set --steps --seeds --vary --case --jobs --out",
}


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command):
    assert set(FLAGS[command].split()) <= set(re.findall(r"--[a-z-]+", dempc(command, "--help").stdout))


def test_every_scenario_key_works_and_the_results_keep_their_form(run):
    folder = run(RELEASE / "every_key.yaml")
    assert summary(folder)["closed_loop_cost"] == pytest.approx(65.32995, rel=5e-3)
    released = ROOT / "tests" / "data" / "run-format-1"
    for key, value in summary(released).items():
        assert type(summary(folder)[key]) is type(value), key
    for name in ("trajectory.csv", "iterations.csv"):
        first, now = ((place / name).read_text("utf-8").partition("\n")[0] for place in (released, folder))
        assert now == first


def test_the_plant_protocol_keeps_its_bytes():
    request = wire.pb("PlantRequest")(
        version=1, agent="a", kind="APPLY", step=2, time=0.5, sample_time=0.25, realtime=True,
        states=["x"], inputs={"u": 1}, stationary={"x": 2},
    )  # fmt: skip
    assert request.SerializeToString().hex() == (
        "08011201611801200229000000000000e03f31000000000000d03f38014201784a0c0a"
        "017511000000000000f03f520c0a0178110000000000000040"
    )
    reply = wire.pb("PlantReply")(
        version=1, states={"x": 1}, parameters={"k": 2},
        forecasts={"p": {"times": [0], "values": [3]}}, error="e"
    )  # fmt: skip
    assert reply.SerializeToString().hex() == (
        "0801120c0a017811000000000000f03f1a0c0a016b11000000000000004022190a0170"
        "12140a080000000000000000120800000000000008402a0165"
    )
    assert [wire.pb("PlantRequest").Kind.Value(kind) for kind in ("MEASURE", "APPLY", "STOP")] == [0, 1, 2]


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (package.run, "scenario", "out settings seed steps in_process plants keys progress"),
        (package.load, "folder", ""),
        (package.Run, "folder", ""),
        (package.Run.variable, "self name column", ""),
        (package.Run.log, "self", "agent step phase kind conflicts"),
        (package.PlantServer, "plant endpoint", "agent keys insecure silence"),
        (package.Plant.advance, "self start end", ""),
        (package.Plant.apply, "self inputs", ""),
    ],
)
def test_a_python_call_still_binds(function, positional, keywords):
    names = positional.split()
    bound = inspect.signature(function).bind(*names, **{name: name for name in keywords.split()})
    assert all(name == value for name, value in bound.arguments.items())


def test_python_keeps_its_names():
    for owner, names in (
        (package, "Error ProgramNotFoundError RunError ScenarioError"),
        (package.Run, "summary scenario trajectory iterations report"),
        (package.Plant, "time inputs stationary measure parameters forecasts on_silence on_stop"),
        (package.PlantServer, "serve interrupt close __enter__"),
    ):
        assert set(names.split()) <= set(dir(owner))
