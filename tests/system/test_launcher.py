"""`dempc run` with a process for each agent."""

import os
import signal
import subprocess

import pytest
import wire
from checker import faults
from fleets import (
    ENDLESS,
    PATIENT,
    PLATES,
    alive,
    await_step,
    ends,
    flags,
    processes,
    send_signal,
    trajectory,
)
from program import dempc, summary, wait_for


@pytest.mark.parametrize("sync", ["barrier", "neighbours"])
@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
@pytest.mark.parametrize(("scenario", "agents"), [("plates.yaml", 10), ("vehicles.yaml", 3)])
def test_one_process_and_many_give_the_same_bytes(run, scenario, agents, method, sync):
    settings = PATIENT | {
        "parameters.N": agents,
        "steps": 6,
        "negotiation.method": method,
        "negotiation.sync": sync,
    }
    one, many = run(scenario, "--in-process", settings=settings), run(scenario, settings=settings)
    assert trajectory(many) == trajectory(one)
    assert (many / "iterations.csv").read_bytes() == (one / "iterations.csv").read_bytes()
    assert summary(many)["degraded_steps"] == summary(many)["dropped_messages"] == 0


def test_eighty_processes(run):
    settings = PATIENT | {"parameters.N": 80, "steps": 3}
    many = run("plates.yaml", settings=settings)
    assert trajectory(many) == trajectory(run("plates.yaml", "--in-process", settings=settings))
    fleet = processes(many)
    assert (
        len({one["pid"] for one in fleet.values()}) == len({one["endpoint"] for one in fleet.values()}) == 81
    )
    assert [one["role"] for one in fleet.values()] == ["coordinator"] + ["agent"] * 80
    assert all(one["endpoint"].startswith("tcp://127.0.0.1:") for one in fleet.values())
    assert not any(alive(one["pid"]) for one in fleet.values())


def test_a_single_agent(run):
    assert faults(run("plates.yaml", settings={"parameters.N": 1})) == []


def test_two_runs_share_a_machine_and_get_folders_of_their_own(spawn, tmp_path):
    launchers = [
        spawn("run", PLATES, *flags(PATIENT), cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)
    ]
    folders = []
    for launcher in launchers:
        printed, progress = launcher.communicate(timeout=120)
        assert launcher.returncode == 0, progress
        assert "step 20/20" in progress
        assert "\033" not in progress
        folders.append(tmp_path / printed.rstrip("\n"))
    assert folders[0] != folders[1]
    assert trajectory(folders[0]) == trajectory(folders[1])


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_an_interrupt_leaves_the_results_so_far_and_no_process(spawn, tmp_path, send, number):
    launcher = spawn("run", PLATES, *flags({"parameters.N": 3, "steps": 0}), "--out", tmp_path)
    await_step(tmp_path, "plate1", 4)
    send_signal(tmp_path, "plate2", signal.SIGSTOP)
    send(launcher.pid, number)
    assert "cut short" not in ends(launcher, 130)
    assert summary(tmp_path)["status"] == "interrupted"
    assert summary(tmp_path)["steps"] >= 3
    assert faults(tmp_path) == []
    assert not any(alive(one["pid"]) for one in processes(tmp_path).values())


@pytest.mark.parametrize("how", [[], ["--in-process"]])
def test_an_interrupt_while_the_fleet_starts(spawn, tmp_path, how):
    launcher = spawn("run", PLATES, "--steps=0", "--out", tmp_path, *how)
    wait_for((tmp_path / "scenario.yaml").exists, "the run folder")
    os.killpg(launcher.pid, signal.SIGINT)
    ends(launcher, 130)
    assert summary(tmp_path)["status"] == "interrupted"


def test_an_interrupt_while_a_busy_machine_starts_the_processes(spawn, tmp_path):
    slow_forks = [
        "strace",
        "-o",
        tmp_path / "calls",
        "-e",
        "trace=clone",
        "-e",
        "inject=clone:delay_exit=1500ms",
    ]
    launcher = spawn("run", PLATES, "--steps=0", "--out", tmp_path / "run", prefix=slow_forks)
    wait_for((tmp_path / "run/scenario.yaml").exists, "the run folder")
    os.killpg(launcher.pid, signal.SIGINT)
    ends(launcher, 130)
    assert summary(tmp_path / "run")["status"] == "interrupted"
    assert 0 < (tmp_path / "calls").read_text().count("clone(") < 11


def test_the_launchers_death_leaves_no_process(spawn, tmp_path):
    launcher = spawn("run", PLATES, *flags(ENDLESS), "--out", tmp_path)
    pids = [one["pid"] for one in processes(tmp_path).values()]
    send_signal(tmp_path, "plate2", signal.SIGSTOP)
    assert all(map(alive, pids))
    launcher.kill()
    wait_for(lambda: not any(map(alive, pids)), "the fleet to vanish")


def test_an_agent_without_restarts_is_named_and_the_others_finish(spawn, tmp_path):
    settings = ENDLESS | {"steps": 30, "network.restarts": 1, "network.timeout": 0.4, "network.patience": 600}
    launcher = spawn("run", PLATES, *flags(settings), "--out", tmp_path)
    first = processes(tmp_path)["plate2"]["pid"]
    send_signal(tmp_path, "plate3", signal.SIGSTOP)  # holds the run open
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: processes(tmp_path)["plate2"]["pid"] != first, "the restart in fleet.json")
    send_signal(tmp_path, "plate2", signal.SIGKILL)
    send_signal(tmp_path, "plate3", signal.SIGCONT)
    assert "error: plate2 failed: it was killed by SIGKILL and has no restarts left" in ends(launcher, 1)
    assert summary(tmp_path)["status"] == "failed"
    assert wire.steps_of(tmp_path, "plate1")[-1].step == 30


def test_an_agent_that_is_stopped_by_hand_is_not_waited_for(spawn, tmp_path):
    settings = ENDLESS | {"steps": 30, "network.patience": 600}
    launcher = spawn("run", PLATES, *flags(settings), "--out", tmp_path)
    send_signal(tmp_path, "plate2", signal.SIGTERM)
    assert "error: plate2 failed: it was stopped" in ends(launcher, 1)
    assert wire.steps_of(tmp_path, "plate1")[-1].step == 30


def test_a_start_that_is_not_feasible_makes_no_folder(tmp_path):
    stuck = {"models.plate.states.x.min": 5, "models.plate.states.x.initial": 6}
    assert "plate1" in dempc("run", PLATES, *flags(stuck), "--out", tmp_path / "run", expect=2).stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--only", "plate1"], "--only needs --coordinator"),
        (["--only", "plate11", "--coordinator", "localhost:1"], "no agent 'plate11'"),
        (["--coordinator", "localhost"], "--coordinator needs a port"),
        (["--coordinator", "localhost:1", "--in-process", "--threads=2"], "--threads takes"),
        (["--coordinator", "localhost:1", "--bind", "localhost:65530"], "too few ports"),
        (["--plant", "localhost:1"], "AGENT=ENDPOINT"),
        (["--keys", "nowhere"], "`dempc keys SCENARIO`"),
    ],
)
def test_bad_flags_are_refused_before_anything_starts(tmp_path, words, cause):
    assert cause in dempc("run", PLATES, *words, expect=2, cwd=tmp_path).stderr
    assert list(tmp_path.iterdir()) == []
