"""A fleet on three machines, played by network namespaces that share nothing but a bridge."""

import json
import shutil
import subprocess

import pytest
from checker import faults
from fleets import ENDLESS, PATIENT, PLATES, VEHICLES, ends, flags, processes, trajectory
from namespaces import machines_at
from program import PROGRAM, dempc, require, summary, wait_for

ADDRESSES = {"hub": "10.77.0.1", "north": "10.77.0.2", "south": "10.77.0.3"}


def connections(machines, name):
    command = ["ss", f"--net={machines.space(name)}", "--tcp", "--numeric", "state", "established"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def status(machines):
    command = [*machines.on("hub")["prefix"], PROGRAM, "status", "--coordinator=hub:5555", "--json"]
    shown = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return {agent["name"]: agent for agent in shown["agents"]}


@pytest.fixture
def machines(tmp_path):
    with machines_at(tmp_path, ADDRESSES) as made:
        require(made, "root and network namespaces")
        yield made


def test_three_machines_with_keys_give_the_same_bytes(machines, spawn, run, tmp_path):
    dempc("keys", PLATES, "--out", tmp_path / "keys")
    holders = {
        "hub": ["coordinator", "plate1"],
        "north": [f"plate{n}" for n in range(2, 6)],
        "south": [f"plate{n}" for n in range(6, 11)],
    }
    for machine, names in holders.items():
        for name in names:
            shutil.copytree(tmp_path / "keys" / name, tmp_path / machine / "keys" / name)
    words = [PLATES, *flags(PATIENT), "--keys=keys"]
    share = ["run", *words, "--coordinator=hub:5555"]
    started = [
        spawn(*share, "--only=plate2..plate5", "--bind=0.0.0.0:5601", **machines.on("north")),
        spawn(
            *share, "--only=plate6..plate10", "--bind=0.0.0.0", "--advertise=south", **machines.on("south")
        ),
        spawn(
            "agent",
            *words,
            "--name=plate1",
            "--coordinator=hub:5555",
            "--bind=hub:5601",
            **machines.on("hub"),
        ),
        spawn("coordinator", *words, "--bind=0.0.0.0:5555", "--out=run", **machines.on("hub")),
    ]
    for process in started:
        ends(process)
    folder = tmp_path / "hub" / "run"
    assert trajectory(folder) == trajectory(run("plates.yaml", "--in-process"))
    assert processes(folder)["plate3"]["endpoint"] == "tcp://10.77.0.2:5602"
    assert processes(folder)["plate6"]["endpoint"].startswith("tcp://south:")


def test_vehicles_survive_a_silent_partition(machines, spawn, tmp_path):
    words = [VEHICLES, *flags({"parameters.N": 4, "network.timeout": 0.4}), "--insecure"]
    share = ["run", *words, "--coordinator=hub:5555", "--bind=0.0.0.0"]
    started = [
        spawn("coordinator", *words, "--bind=0.0.0.0:5555", "--out=run", **machines.on("hub")),
        spawn(*share, "--only=car1,car2", **machines.on("north")),
        spawn(*share, "--only=car3,car4", **machines.on("south")),
    ]
    folder = tmp_path / "hub" / "run"
    journal = "runs/*/journals/car3.mcap"
    processes(folder)
    wait_for(
        lambda: any(path.stat().st_size > 20_000 for path in (tmp_path / "south").glob(journal)), "a step"
    )
    machines.plug("south", False)
    wait_for(lambda: status(machines)["car3"]["state"] == "lost", "the south to be lost")
    wait_for(lambda: status(machines)["car1"]["step"] >= 20, "the north to go on")
    wait_for(
        lambda: ADDRESSES["south"] not in connections(machines, "hub"), "the dead connections to be ended"
    )
    machines.plug("south", True)
    for process in started:
        ends(process)
    assert summary(folder)["steps"] == 80
    assert summary(folder)["degraded_steps"] > 0
    assert faults(folder) == []


def test_a_fleet_without_keys_takes_updates_only_from_its_hub(machines, spawn, tmp_path):
    words = [PLATES, *flags(ENDLESS), "--coordinator=hub:5555"]
    spawn("coordinator", *words[:-1], "--insecure", "--bind=0.0.0.0:5555", "--out=run", **machines.on("hub"))
    share = ["--insecure", "--bind=0.0.0.0"]
    spawn("run", *words, *share, "--only=plate1..plate3", "--in-process", **machines.on("north"))
    processes(tmp_path / "hub" / "run")
    grown = [*words, "--set=parameters.N=4"]
    assert "only from its coordinator's machine" in ends(spawn("update", *grown, **machines.on("south")), 2)
    ends(spawn("update", *grown, **machines.on("hub")))
    spawn("agent", *grown, *share, "--name=plate4", **machines.on("south"))
    wait_for(lambda: status(machines)["plate4"]["state"] == "running", "plate4 to enter")
