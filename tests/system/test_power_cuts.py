"""Machines that lose power, reboot or never come back."""

import configparser
import re
import shlex
import shutil
import string

import pytest
import wire
from checker import faults
from fleets import ENDLESS, PATIENT, PLATES, ByHand, await_step, ends, flags, free_endpoint, status
from program import ROOT, dempc, require, summary, table, wait_for

NAMES = ["plate1", "plate2", "plate3"]


@pytest.mark.parametrize("victims", [["plate2"], ["coordinator"], ["coordinator", *NAMES]], ids="+".join)
@pytest.mark.parametrize("left", [b"", bytes(40)], ids=["empty", "zeros"])
def test_wiped_files_do_not_keep_a_process_down(spawn, tmp_path, victims, left):
    fleet = ByHand(spawn, tmp_path, ENDLESS | {"network.timeout": 0.5})
    started = fleet.start()
    for name in NAMES:
        await_step(fleet.folder, name, 3)
    reached = status(fleet.endpoint)["plate2"].step
    for name in victims:
        started[name].kill()
    for name in victims:
        started[name].wait()
        for file in ("scenario.yaml", f"processes/{name}.state"):
            (tmp_path / name / file).write_bytes(left)
        started[name] = fleet.coordinator() if name == "coordinator" else fleet.agent(name)
    for name in NAMES:
        await_step(fleet.folder, name, reached + 20)
    started["coordinator"].terminate()
    assert [name for name, process in started.items() if "is damaged" in ends(process)] == [
        name for name in started if name in victims
    ]
    assert summary(fleet.folder)["steps"] > reached + 15
    assert faults(fleet.folder) == []


def test_a_plan_is_on_the_disk_before_the_agent_goes_on(spawn, tmp_path):
    require(shutil.which("strace"), "strace")
    fleet = ByHand(spawn, tmp_path, ENDLESS | PATIENT | {"parameters.N": 2, "steps": 5, "sample_time": 0.2})
    trace = tmp_path / "trace"
    strace = ["strace", "-y", "-o", trace, "-e", "trace=pwrite64,fsync,fdatasync,/^rename"]
    for process in (fleet.agent("plate1", prefix=strace), fleet.agent("plate2"), fleet.coordinator()):
        ends(process)
    calls = trace.read_text("utf-8").splitlines()
    journal = "".join("s" if "sync(" in call else "w" for call in calls if "journals/plate1.mcap>" in call)
    assert re.fullmatch(r"(ws){6,}w+s", journal)
    renamed = [at for at, call in enumerate(calls) if call.startswith("rename") and "plate1.state" in call]
    assert renamed and all("sync(" in calls[at - 1] and "sync(" in calls[at + 1] for at in renamed)


class Service:
    """Does with a unit of packaging/systemd what systemd would."""

    def __init__(self, spawn, unit, folder, values):
        parser = configparser.ConfigParser(interpolation=None)
        parser.read(ROOT / "packaging/systemd" / unit)
        self.policy = parser["Service"]["Restart"]
        words = shlex.split(parser["Service"]["ExecStart"].replace("%i", folder.name))[1:]
        folder.mkdir()
        self.start = lambda: spawn(*(string.Template(word).substitute(values) for word in words), cwd=folder)
        self.process = self.start()

    def tend(self):
        code = self.process.poll()
        if code is not None and (self.policy == "always" or (self.policy == "on-failure" and code != 0)):
            self.process = self.start()


def test_the_units_bring_the_fleet_back_after_the_hub_reboots(spawn, tmp_path):
    scenario, keys, endpoint = tmp_path / "plates.yaml", tmp_path / "keys", free_endpoint()
    dempc("run", PLATES, *flags(ENDLESS), "--steps=1", "--in-process", "--out", tmp_path / "once")
    scenario.write_text(re.sub("steps: 1\n", "steps: 0\n", (tmp_path / "once/scenario.yaml").read_text()))
    dempc("keys", scenario, "--out", keys)
    values = {"SCENARIO": scenario, "KEYS": keys, "AGENT_BIND": "127.0.0.1"}
    values |= {"COORDINATOR": endpoint, "COORDINATOR_BIND": endpoint}
    hub = Service(spawn, "dempc-coordinator.service", tmp_path / "hub", values)
    agents = [Service(spawn, "dempc-agent@.service", tmp_path / name, values) for name in NAMES]

    def is_running():
        for agent in agents:
            agent.tend()
        return all(one.state == "running" and one.step >= 3 for one in status(endpoint, keys).values())

    for _ in range(2):
        wait_for(is_running, "the fleet")
        hub.process.terminate()
        ends(hub.process)
        hub.tend()
    finished = [path.parent for path in (tmp_path / "hub/runs").glob("*/summary.json")]
    assert [summary(folder)["steps"] >= 2 for folder in finished] == [True, True]


def test_the_tables_hold_the_others_when_one_machine_is_lost_for_good(spawn, tmp_path):
    settings = ENDLESS | {"steps": 40, "network.timeout": 0.4, "network.patience": 1}
    fleet = ByHand(spawn, tmp_path, settings)
    started = fleet.start()
    await_step(fleet.folder, "plate2", 3)
    started.pop("plate2").kill()
    assert "plate2 did not return" in ends(started.pop("coordinator"), 1)
    result = summary(fleet.folder)
    assert (result["status"], result["lost"], result["steps_of_others"]) == ("failed", {"plate2": 0}, 40)
    rows = table(fleet.folder / "trajectory.csv")
    for name in started:
        recorded = [record.state[0] for record in wire.steps_of(tmp_path / name, name)]
        assert [
            float(row["value"]) for row in rows if (row["agent"], row["variable"]) == (name, "x")
        ] == recorded
    assert {row["agent"] for row in rows} == set(started)
    dempc("report", fleet.folder)
    assert table(fleet.folder / "outputs.csv")
