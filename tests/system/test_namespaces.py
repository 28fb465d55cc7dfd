"""A fleet on three machines, played by network namespaces that share nothing but a bridge."""

import json
import os
import shutil
import subprocess

import pytest
from checker import faults
from fleets import PATIENT, PLATES, VEHICLES, ends, flags, processes, trajectory
from program import PROGRAM, dempc, require, summary, wait_for

ADDRESSES = {"hub": "10.77.0.1", "north": "10.77.0.2", "south": "10.77.0.3"}


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


class Machines:
    def __init__(self, root):
        self.root, self.made = root, []
        (root / "hosts").write_text("".join(f"{address} {name}\n" for name, address in ADDRESSES.items()))

    def space(self, name):
        return f"dempc-{os.getpid()}-{name}"

    def add(self, name):
        """False if namespaces cannot be made here."""
        made = subprocess.run(["ip", "netns", "add", self.space(name)], check=False).returncode == 0
        self.made += [name] * made
        return made

    def connect(self):
        switch = self.space("switch")
        ip(f"-n {switch} link add name lan up type bridge")
        for name, address in ADDRESSES.items():
            assert self.add(name)
            cable = f"type veth peer name eth0 netns {self.space(name)}"
            ip(f"-n {switch} link add name {name} up master lan {cable}")
            for words in (f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(f"-n {self.space(name)} {words}")
            (self.root / name).mkdir()

    def on(self, name):
        """Options for `spawn`. The hosts file is mounted for that process alone."""
        script = 'mount --bind "$0" /etc/hosts && exec "$@"'
        prefix = ["ip", "netns", "exec", self.space(name), "sh", "-c", script, self.root / "hosts"]
        return {"prefix": prefix, "cwd": self.root / name}

    def plug(self, name, connected):
        """Off the bridge, its packets vanish while its own link stays up."""
        ip(f"-n {self.space('switch')} link set {name} {'master lan' if connected else 'nomaster'}")

    def connections(self, name):
        command = ["ss", f"--net={self.space(name)}", "--tcp", "--numeric", "state", "established"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def status(self):
        command = [*self.on("hub")["prefix"], PROGRAM, "status", "--coordinator=hub:5555", "--json"]
        shown = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        return {agent["name"]: agent for agent in shown["agents"]}


@pytest.fixture
def machines(tmp_path):
    made = Machines(tmp_path)
    try:
        require(
            os.geteuid() == 0 and shutil.which("ip") and made.add("switch"), "root and network namespaces"
        )
        made.connect()
        yield made
    finally:
        for name in made.made:
            ip(f"netns delete {made.space(name)}")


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
    wait_for(lambda: machines.status()["car3"]["state"] == "lost", "the south to be lost")
    wait_for(lambda: machines.status()["car1"]["step"] >= 20, "the north to go on")
    wait_for(
        lambda: ADDRESSES["south"] not in machines.connections("hub"), "the dead connections to be ended"
    )
    machines.plug("south", True)
    for process in started:
        ends(process)
    assert summary(folder)["steps"] == 80
    assert summary(folder)["degraded_steps"] > 0
    assert faults(folder) == []
