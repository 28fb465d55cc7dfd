"""`dempc coordinator`, `dempc agent`, `dempc run --only` and `dempc status`."""

import json
import os
import signal

import pytest
import wire
import zmq
from checker import faults
from fleets import (
    ENDLESS,
    PATIENT,
    PLATES,
    ByHand,
    await_step,
    await_text,
    ends,
    flags,
    free_endpoint,
    processes,
    status,
    trajectory,
)
from program import dempc, summary, wait_for

THREE = PATIENT | {"parameters.N": 3}


def test_any_start_order_gives_the_same_bytes_in_the_coordinators_folder(spawn, run, tmp_path):
    settings = THREE | {"steps": 500}  # a journal that is fetched in several pieces
    fleet = ByHand(spawn, tmp_path, settings)
    early = fleet.agent("plate3")
    wait_for((tmp_path / "plate3" / "processes" / "plate3.state").exists, "the first agent")
    coordinator = fleet.coordinator()
    await_text(coordinator, "coordinating 3 agents")
    by_name = fleet.endpoint.replace("127.0.0.1", "localhost")
    share = spawn(
        "run",
        *fleet.words,
        "--only=plate1..plate2",
        "--coordinator",
        by_name,
        "--advertise=localhost",
        cwd=tmp_path,
    )
    for process in (early, share, coordinator):
        ends(process)
    assert trajectory(fleet.folder) == trajectory(run("plates.yaml", "--in-process", settings=settings))
    journal = "journals/plate3.mcap"
    assert (fleet.folder / journal).read_bytes() == (tmp_path / "plate3" / journal).read_bytes()
    assert (fleet.folder / journal).stat().st_size > 2 * 4096


def test_processes_without_a_folder_find_a_common_one(spawn, tmp_path):
    endpoint = free_endpoint()
    words = [PLATES, "--set=parameters.N=2"]
    started = [
        spawn("agent", *words, "--name", name, "--coordinator", endpoint, cwd=tmp_path)
        for name in ("plate1", "plate2")
    ]
    for process in [*started, spawn("coordinator", *words, "--bind", endpoint, cwd=tmp_path)]:
        ends(process)
    (folder,) = (tmp_path / "runs").iterdir()
    assert sorted(log.stem for log in (folder / "logs").iterdir()) == ["coordinator", "plate1", "plate2"]
    assert faults(folder) == []


def test_waiting_processes_say_for_whom(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, THREE)
    nowhere = free_endpoint()
    coordinator, first = fleet.coordinator(), fleet.agent("plate1")
    fleet.agent("plate2", "--advertise", nowhere)
    lonely = ByHand(spawn, tmp_path, THREE)
    await_text(lonely.agent("plate3"), f"plate3: cannot reach the coordinator at {lonely.endpoint}")
    await_text(coordinator, "waiting for plate3 to join")
    await_text(first, f"plate1: cannot reach plate2 at {nowhere}")
    assert not (fleet.folder / "fleet.json").exists()


def test_refusals_give_their_reason_and_leave_the_fleet_alone(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS | PATIENT)
    started = fleet.start()
    before = processes(fleet.folder)
    other_scenario = fleet.agent("plate1", "--seed=2", out=tmp_path / "a")
    namesake, housemate = fleet.agent("plate1", out=tmp_path / "b"), fleet.agent("plate1")
    assert "refuses plate1: it has a different scenario" in ends(other_scenario, 2)
    assert f"already taken by the process at {before['plate1']['endpoint']}" in ends(namesake, 2)
    assert "plate1 is already taken" in ends(housemate, 2)
    with wire.client(zmq.DEALER, fleet.endpoint) as newer:
        newer.send(wire.envelope(0, version=2, service={"presence": {"name": "plate1"}}))
        assert "protocol version 2" in wire.answer(newer).service.refusal.reason
    assert "already in use" in ends(fleet.coordinator(out=tmp_path / "c"), 2)
    assert not (tmp_path / "c").exists()
    assert processes(fleet.folder) == before
    assert all(process.poll() is None for process in started.values())


def test_an_agent_that_is_stopped_leaves_and_is_let_in_again_at_once(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS | PATIENT)
    started = fleet.start()
    await_step(fleet.folder, "plate2", 2)
    started["plate2"].terminate()
    ends(started["plate2"])
    left = status(fleet.endpoint)["plate2"]
    assert left.state == "left"
    await_step(fleet.folder, "plate1", left.step + 3)

    elsewhere = free_endpoint()
    started["plate2"] = fleet.agent("plate2", "--bind", elsewhere)
    await_text(started["plate2"], "resuming at step")
    await_step(fleet.folder, "plate2", left.step + 10)
    assert processes(fleet.folder)["plate2"]["endpoint"] == elsewhere
    started["coordinator"].terminate()
    for process in started.values():
        ends(process)
    assert summary(fleet.folder)["status"] == "interrupted"
    assert summary(fleet.folder)["steps"] > left.step + 3
    assert faults(fleet.folder) == []


def test_sigterm_to_all_is_clean_and_the_folders_are_not_used_again(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS)
    started = fleet.start()
    for name in ("plate1", "plate2", "plate3"):
        await_step(fleet.folder, name, 3)
    for process in started.values():
        process.terminate()
    for process in started.values():
        ends(process)
    assert summary(fleet.folder)["steps"] >= 2
    results = trajectory(fleet.folder)

    assert "never overwrites" in ends(fleet.coordinator(), 2)
    fleet.coordinator(out=tmp_path / "next")
    assert "another --out" in ends(fleet.agent("plate1"), 2)
    assert trajectory(fleet.folder) == results


def test_status_shows_a_live_fleet(spawn, tmp_path):
    health = os.environ | {"DEMPC_HEALTH_FILE": str(tmp_path / "alive")}
    dempc("status", "--health", env=health, expect=1)
    folder = tmp_path / "runs" / "live"
    launcher = spawn("run", PLATES, *flags(ENDLESS | PATIENT), "--out", folder, env=health)
    for name in ("plate1", "plate2", "plate3"):
        await_step(folder, name, 2)
    dempc("status", "--health", env=health)

    shown = json.loads(dempc("status", folder, "--json").stdout)
    assert [(one["name"], one["state"]) for one in shown["agents"]] == [
        (f"plate{n}", "running") for n in (1, 2, 3)
    ]
    assert all(one["step"] >= 2 and one["level"] in (1, 2) and one["cost"] >= 0 for one in shown["agents"])
    assert dempc("status", cwd=tmp_path).stdout.splitlines()[3].split()[:2] == ["plate2", "running"]
    launcher.send_signal(signal.SIGINT)
    ends(launcher, 130)
    assert "is over: interrupted" in dempc("status", folder, expect=1).stderr


@pytest.mark.parametrize("words", [["coordinator"], ["agent", "--name=plate1", "--coordinator=localhost:1"]])
def test_binding_beyond_loopback_needs_keys_or_consent(tmp_path, words):
    refused = dempc(words[0], PLATES, *words[1:], "--bind=0.0.0.0:*", expect=2, cwd=tmp_path)
    assert "--keys DIR" in refused.stderr
    assert list(tmp_path.iterdir()) == []
