"""`dempc update` on live fleets."""

import json
import re
import shutil
import signal
from pathlib import Path

import pytest
import wire
import zmq
from changing import HEATERS, ROVERS, least_gap, steps_of, values
from fleets import ENDLESS, PLATES, ByHand, alive, await_step, ends, flags, processes, send_signal, status
from program import dempc, require, summary, wait_for
from recordings import in_browser

LIVE = {"steps": 0, "realtime": "true", "sample_time": 0.2}


class Live:
    """A fleet under `dempc run`."""

    def __init__(self, spawn, folder, scenario, settings):
        self.folder, self.scenario, self.settings = folder, scenario, settings
        self.launcher = spawn("run", scenario, "--out", folder, *flags(settings))
        self.first = next(name for name in processes(folder) if name != "coordinator")
        await_step(folder, self.first, 2)

    def update(self, changes):
        """The step from which it is in force."""
        self.settings = self.settings | changes
        done = dempc("update", self.scenario, self.folder, *flags(self.settings))
        return int(re.search(r"from step (\d+)", done.stdout)[1])

    def refusal(self, changes):
        return dempc("update", self.scenario, self.folder, *flags(self.settings | changes), expect=2).stderr

    def await_entry(self, name, keys=None):
        await_entry(processes(self.folder)["coordinator"]["endpoint"], name, keys)

    def go_on(self, steps=3):
        endpoint = processes(self.folder)["coordinator"]["endpoint"]
        await_step(self.folder, self.first, status(endpoint)[self.first].step + steps)

    def reserved(self):
        agents = json.loads(dempc("status", self.folder, "--json").stdout)["agents"]
        return {agent["name"]: agent["reserved"] for agent in agents if "reserved" in agent}

    def stop(self):
        self.go_on()
        self.launcher.send_signal(signal.SIGINT)
        return ends(self.launcher, 130)


def await_entry(endpoint, name, keys=None):
    wait_for(lambda: status(endpoint, keys)[name].state == "running", f"{name} to enter")


def test_agents_and_limits_change_for_all_at_one_step(spawn, tmp_path):
    fleet = Live(spawn, tmp_path, HEATERS, LIVE)
    lowered = fleet.update({"parameters.limit": 0.9})
    added = fleet.update({"parameters.N": 4})
    fleet.await_entry("heater4")
    fleet.go_on()
    removed = fleet.update({"parameters.N": 2})
    fleet.stop()

    inputs = values(tmp_path, "u")
    assert all(sum(one.values()) <= (1.2 if step < lowered else 0.9) + 1e-6 for step, one in inputs.items())
    assert sum(inputs[lowered - 1].values()) == pytest.approx(1.2, abs=1e-4)
    assert steps_of(tmp_path, "heater1") == list(range(summary(tmp_path)["steps"]))
    assert steps_of(tmp_path, "heater3") == list(range(removed))
    assert added <= steps_of(tmp_path, "heater4")[0] < steps_of(tmp_path, "heater4")[-1] == removed - 1
    assert inputs[removed - 1]["heater4"] == pytest.approx(0.225, abs=1e-4)
    assert inputs[removed + 1]["heater1"] == pytest.approx(0.45, abs=1e-4)
    assert summary(tmp_path)["closed_loop_cost"] == pytest.approx(
        sum((u - 1) ** 2 for one in inputs.values() for u in one.values())
    )

    assert "heater4" in dempc("replay", tmp_path).stdout
    logs = shutil.move(tmp_path / "logs", tmp_path / "moved")
    shown = in_browser(Path(dempc("report", logs).stdout.strip()), 'return all("#changes")[0].textContent')
    assert "heater4" in shown


def test_the_thread_that_controls_never_waits_for_an_update_to_be_stored(spawn, tmp_path):
    require(shutil.which("strace"), "strace")
    fleet = ByHand(spawn, tmp_path, LIVE, scenario=HEATERS)
    trace = tmp_path / "trace"
    strace = ["strace", "-f", "-y", "--seccomp-bpf", "-o", trace, "-e", "trace=execve,fsync,fdatasync"]
    started = [fleet.agent("heater1", prefix=strace), fleet.agent("heater2"), fleet.agent("heater3")]
    coordinator = fleet.coordinator()
    await_step(fleet.folder, "heater1", 2)
    dempc("update", HEATERS, *flags(LIVE | {"parameters.limit": 0.9}), "--coordinator", fleet.endpoint)
    wait_for((tmp_path / "heater1/updates/1/outcome.txt").exists, "the outcome to be stored")
    coordinator.send_signal(signal.SIGINT)
    for process in started:
        ends(process)
    calls = [line.split(maxsplit=1) for line in trace.read_text("utf-8").splitlines()]
    storing = {thread for thread, call in calls if "/updates/1" in call}
    assert storing and calls[0][0] not in storing


def test_a_bad_or_impossible_update_is_refused_whole(spawn, tmp_path):
    fleet = Live(spawn, tmp_path, HEATERS, LIVE | {"parameters.least": 0.3})
    assert "speed" in fleet.refusal({"models.heater.cost": "speed"})
    assert "horizon" in fleet.refusal({"horizon": 4})
    assert "states" in fleet.refusal({"models.heater.states.y": "{}", "models.heater.next.y": "y"})
    assert "goes on as it was" in fleet.refusal({"parameters.limit": 0.5, "models.heater.cost": "u^2"})
    assert "goes on as it was" in fleet.refusal({"models.heater.states.x": "{max: 0.1}"})
    accepted = fleet.update({"parameters.limit": 1.5})
    fleet.stop()
    for step, inputs in values(tmp_path, "u").items():
        assert sum(inputs.values()) <= (1.2 if step < accepted else 1.5) + 1e-6
    assert values(tmp_path, "u")[accepted - 1]["heater1"] == pytest.approx(0.4, abs=1e-4)
    dempc("replay", tmp_path)


def test_links_and_signals_change_and_a_removed_agent_returns(spawn, tmp_path):
    (tmp_path / "pull.csv").write_text("time,pull\n0,0.7\n", encoding="utf-8")
    folder = tmp_path / "run"
    fleet = Live(spawn, folder, PLATES, {"parameters.N": 3, "steps": 0})
    removed = fleet.update({"parameters.N": 2})
    added = fleet.update({"parameters.N": 3, "links.adjacent": "{ring: plate}"})
    fleet.await_entry("plate3")
    fleet.update({"signals.pull": f"{{file: {tmp_path}/pull.csv}}", "models.plate.cost": "(u - pull / 7)^2"})
    fleet.go_on(10)
    fleet.stop()
    last = values(folder, "u")[summary(folder)["steps"] - 2]
    assert last == pytest.approx({"plate1": 0.1, "plate2": 0.1, "plate3": 0.1}, abs=0.02)
    assert steps_of(folder, "plate1") == list(range(summary(folder)["steps"]))
    assert not any(
        "plate3" in inputs for step, inputs in values(folder, "u").items() if removed <= step < added
    )
    assert summary(folder)["degraded_steps"] == 0
    dempc("replay", folder)


@pytest.mark.parametrize("victim", ["rover1", "rover4", "coordinator"])
def test_an_update_outlives_a_restart(spawn, tmp_path, victim):
    fleet = Live(spawn, tmp_path, ROVERS, LIVE | {"parameters.N": 3, "network.timeout": 0.5})
    fleet.update({"parameters.N": 4})
    fleet.await_entry("rover4")
    earlier = processes(tmp_path)[victim]["pid"]
    send_signal(tmp_path, victim, signal.SIGKILL)
    wait_for(lambda: processes(tmp_path)[victim]["pid"] != earlier, "the restart")
    fleet.go_on(25)
    fleet.stop()
    assert least_gap(tmp_path) >= 0.5 - 1e-5
    assert values(tmp_path, "x")[steps_of(tmp_path, "rover4")[-1]]["rover4"] == pytest.approx(-1.94, abs=0.05)


def test_a_removed_agent_that_is_stopped_keeps_its_share_until_it_wakes(spawn, tmp_path):
    fleet = Live(spawn, tmp_path, HEATERS, LIVE | {"network.timeout": 0.4, "network.patience": 1})
    send_signal(tmp_path, "heater3", signal.SIGSTOP)
    assert "heater3" in fleet.refusal({"parameters.limit": 1})
    done = dempc("update", HEATERS, tmp_path, *flags(fleet.settings | {"parameters.N": 2}))
    assert "heater3 is lost" in done.stderr
    removed = int(re.search(r"from step (\d+)", done.stdout)[1])
    fleet.go_on(5)
    assert "Reserved: its share of 'supply'" in dempc("status", tmp_path).stdout
    assert fleet.reserved() == {"heater3": ["its share of 'supply'"]}
    pid = processes(tmp_path)["heater3"]["pid"]
    send_signal(tmp_path, "heater3", signal.SIGCONT)
    wait_for(lambda: not alive(pid), "heater3 to hear that it is removed")
    wait_for(lambda: not fleet.reserved(), "its share to be free")
    fleet.stop()

    inputs = values(tmp_path, "u")
    assert max(sum(one.values()) for one in inputs.values()) <= 1.2 + 1e-6
    # Its equipment goes on drawing 0.4 while it is stopped, whether or not it records that later.
    for step in range(removed, removed + 5):
        assert inputs[step]["heater1"] + inputs[step]["heater2"] <= 0.8 + 1e-4
    assert inputs[summary(tmp_path)["steps"] - 2] == pytest.approx({"heater1": 0.6, "heater2": 0.6}, abs=1e-4)
    dempc("replay", tmp_path)


def test_the_operator_releases_an_agent_that_will_never_answer(spawn, tmp_path):
    fleet = Live(spawn, tmp_path, ROVERS, LIVE | {"parameters.N": 3, "network.timeout": 0.4})
    assert "not been removed" in dempc("update", tmp_path, "--release", "rover3", expect=2).stderr
    assert "no such agent" in dempc("update", tmp_path, "--release", "rover9", expect=2).stderr
    assert "no scenario" in dempc("update", ROVERS, tmp_path, "--release", "rover3", expect=2).stderr
    assert "--release NAME" in dempc("update", expect=2).stderr
    send_signal(tmp_path, "rover3", signal.SIGSTOP)
    fleet.update({"parameters.N": 2})
    earlier = processes(tmp_path)["coordinator"]["pid"]
    send_signal(tmp_path, "coordinator", signal.SIGKILL)
    wait_for(lambda: processes(tmp_path)["coordinator"]["pid"] != earlier, "the restart")
    fleet.go_on()
    assert fleet.reserved() == {"rover3": ["its place"]}
    assert "rover3" in dempc("update", tmp_path, "--release", "rover3").stdout
    assert fleet.reserved() == {}
    fleet.go_on(25)
    fleet.stop()
    assert values(tmp_path, "x")[steps_of(tmp_path, "rover1")[-1]]["rover1"] == pytest.approx(
        -0.425, abs=0.05
    )


def test_the_key_of_a_removed_agent_fetches_no_later_update(spawn, tmp_path):
    keys, fewer = tmp_path / "keys", ENDLESS | {"parameters.N": 2}
    dempc("keys", PLATES, *flags(ENDLESS), "--out", keys)
    fleet = ByHand(spawn, tmp_path, ENDLESS, common=["--keys", keys])
    started = fleet.start()
    await_step(fleet.folder, "plate1", 2, keys)
    secrets = {name: wire.secret_key(keys, name) for name in ("plate1", "plate3")}

    def update(settings):
        dempc("update", PLATES, *flags(settings), "--coordinator", fleet.endpoint, "--keys", keys)

    def fetches(secret, number):
        with wire.client(zmq.DEALER, fleet.endpoint, secret, wire.public_key(keys, "coordinator")) as asker:
            asker.send(wire.envelope(0, service={"files_request": {"revision": 2 * (number - 1)}}))
            return bool(asker.poll(5000)) and b"scenario.yaml" in asker.recv()

    update(fewer)
    ends(started.pop("plate3"))
    update(fewer | {"models.plate.cost": "u^2"})
    assert fetches(secrets["plate3"], 1)
    assert fetches(secrets["plate1"], 2)
    assert not fetches(secrets["plate3"], 2)

    # It comes back with a new key, and the old one opens nothing.
    shutil.rmtree(keys / "plate3")
    for listed in keys.glob("*/public.keys"):
        listed.write_text(re.sub(r"(?m)^plate3 .*\n", "", listed.read_text("utf-8")), "utf-8")
    dempc("keys", PLATES, *flags(ENDLESS), "--out", keys)
    assert wire.secret_key(keys, "plate3") != secrets["plate3"]
    update(ENDLESS | {"models.plate.cost": "u^2"})
    assert not fetches(secrets["plate3"], 3)
    fleet.words = [PLATES, *flags(ENDLESS | {"models.plate.cost": "u^2"}), "--keys", keys]
    started["plate3"] = fleet.agent("plate3", out=tmp_path / "again")
    await_entry(fleet.endpoint, "plate3", keys)
    started["coordinator"].send_signal(signal.SIGINT)
    for name, process in started.items():
        ends(process, 130 if name == "coordinator" else 0)


def test_only_its_own_key_may_update_a_fleet_on_separate_machines(spawn, tmp_path):
    keys, grown = tmp_path / "keys", flags(ENDLESS | {"parameters.N": 4})
    dempc("keys", PLATES, *flags(ENDLESS), "--out", keys)
    fleet = ByHand(spawn, tmp_path, ENDLESS, common=["--keys", keys])
    started = fleet.start()
    await_step(fleet.folder, "plate1", 2, keys)
    update = ["update", PLATES, *grown, "--coordinator", fleet.endpoint]
    assert "no key for plate4" in dempc(*update, "--keys", keys, expect=2).stderr

    dempc("keys", PLATES, *grown, "--out", keys)
    stolen = shutil.copytree(keys / "coordinator.status", tmp_path / "stolen" / "coordinator.update")
    listed = (stolen / "public.keys").read_text("utf-8")
    (stolen / "public.keys").write_text(listed.replace("coordinator.status", "coordinator.update"), "utf-8")
    assert "only the key coordinator.update" in dempc(*update, "--keys", stolen.parent, expect=2).stderr

    dempc(*update, "--keys", keys)
    fleet.words = [PLATES, *grown, "--keys", keys]
    started["plate4"] = fleet.agent("plate4")
    await_entry(fleet.endpoint, "plate4", keys)
    await_step(fleet.folder, "plate4", status(fleet.endpoint, keys)["plate4"].step + 5, keys)
    started["coordinator"].send_signal(signal.SIGINT)
    for name, process in started.items():
        ends(process, 130 if name == "coordinator" else 0)
    assert len(steps_of(fleet.folder, "plate4")) >= 4
    assert steps_of(fleet.folder, "plate3")[0] == 0
