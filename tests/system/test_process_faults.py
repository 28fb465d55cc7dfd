"""Real processes that are killed, suspended or late."""

import signal
import time

import pytest
import wire
from checker import faults
from fleets import (
    ENDLESS,
    PLATES,
    VEHICLES,
    ByHand,
    await_step,
    await_text,
    ends,
    flags,
    processes,
    send_signal,
    status,
)
from program import summary, wait_for

BRISK = {"network.timeout": 0.4}


@pytest.mark.parametrize(("method", "sync"), [("hierarchy", "barrier"), ("coalition", "neighbours")])
def test_vehicles_survive_a_kill_a_suspension_and_a_lost_coordinator(spawn, tmp_path, method, sync):
    settings = BRISK | {"parameters.N": 4, "negotiation.method": method, "negotiation.sync": sync}
    launcher = spawn("run", VEHICLES, *flags(settings), "--out", tmp_path)
    before = processes(tmp_path)
    await_step(tmp_path, "car1", 2)
    send_signal(tmp_path, "car2", signal.SIGSTOP)  # the run cannot end before it goes on
    send_signal(tmp_path, "car1", signal.SIGKILL)
    await_step(tmp_path, "car3", 8)
    send_signal(tmp_path, "coordinator", signal.SIGKILL)
    wait_for(lambda: processes(tmp_path)["coordinator"] != before["coordinator"], "the new coordinator")
    send_signal(tmp_path, "car2", signal.SIGCONT)  # it is still listed, though it has not called
    ends(launcher)
    assert faults(tmp_path) == []
    assert summary(tmp_path)["steps"] == 80
    assert summary(tmp_path)["degraded_steps"] > 0
    after = processes(tmp_path)
    assert [name for name in before if before[name]["pid"] != after[name]["pid"]] == ["coordinator", "car1"]
    for kept in ("logs/car1.mcap", "logs/car1.1.mcap", "logs/coordinator.1.mcap"):
        assert (tmp_path / kept).exists()


def suspended_plate(spawn, folder, patience):
    """A launcher whose fleet has finished but for plate2."""
    settings = BRISK | {"parameters.N": 3, "steps": 400, "network.patience": patience}
    launcher = spawn("run", PLATES, *flags(settings), "--out", folder)
    send_signal(folder, "plate2", signal.SIGSTOP)
    await_text(launcher, f"waiting up to {patience} s for plate2 to return")
    return launcher


def test_a_finished_fleet_waits_for_an_agent_to_catch_up(spawn, tmp_path):
    launcher = suspended_plate(spawn, tmp_path, 60)
    send_signal(tmp_path, "plate2", signal.SIGCONT)
    ends(launcher)
    assert summary(tmp_path)["steps"] == 400
    assert faults(tmp_path) == []


def test_an_agent_that_never_returns_is_named(spawn, tmp_path):
    assert "error: plate2 did not return within 1 s" in ends(suspended_plate(spawn, tmp_path, 1), 1)
    assert summary(tmp_path)["status"] == "failed"


def test_a_coordinator_with_an_empty_folder_picks_the_fleet_up(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS | BRISK)
    started = fleet.start()
    for name in ("plate1", "plate2", "plate3"):
        await_step(fleet.folder, name, 2)
    started["coordinator"].kill()
    started["coordinator"].wait()
    started["coordinator"] = fleet.coordinator(out=tmp_path / "second")
    reached = wait_for(lambda: status(fleet.endpoint)["plate2"].step, "the fleet to call")
    await_step(tmp_path / "second", "plate2", reached + 10)
    started["coordinator"].terminate()
    for process in started.values():
        ends(process)
    assert summary(tmp_path / "second")["steps"] > reached
    assert faults(tmp_path / "second") == []


def test_agents_finish_without_their_coordinator_and_one_restarts_meanwhile(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS | BRISK | {"steps": 40, "network.patience": 1})
    started = fleet.start()
    for name in ("plate1", "plate2", "plate3"):
        await_step(fleet.folder, name, 1)
    started.pop("coordinator").kill()
    started["plate2"].kill()
    started["plate2"] = fleet.agent("plate2")
    for process in started.values():
        assert "the coordinator is gone" in ends(process)
    assert [record.step for record in wire.steps_of(tmp_path / "plate1", "plate1")] == list(range(41))
    assert wire.membership(tmp_path / "plate2", "plate2").presence.completed


def test_an_agent_does_not_resume_a_dead_run(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS | BRISK | {"steps": 1000, "network.patience": 0.5})
    started = fleet.start()
    await_step(fleet.folder, "plate1", 1)
    for process in started.values():
        process.kill()
        process.wait()
    assert "unfinished run" in ends(fleet.agent("plate1"), 1)
    assert [path.name for path in (tmp_path / "plate1" / "journals").iterdir()] == ["plate1.mcap"]


def test_steps_follow_the_clock_while_a_neighbour_is_suspended(spawn, tmp_path):
    # The timeout never comes, so only the deadlines can move the others on.
    settings = ENDLESS | {"steps": 20, "network.timeout": 600}
    began = time.monotonic()
    launcher = spawn("run", PLATES, *flags(settings), "--out", tmp_path)
    send_signal(tmp_path, "plate2", signal.SIGSTOP)
    await_step(tmp_path, "plate1", 20)
    assert time.monotonic() - began >= 20 * 0.05
    send_signal(tmp_path, "plate2", signal.SIGCONT)
    ends(launcher)
    assert summary(tmp_path)["steps"] == 20
    assert summary(tmp_path)["deadline_misses"] > 0
    assert faults(tmp_path) == []
