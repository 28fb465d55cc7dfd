"""Free ends, earlier values, soft limits and equations in a fleet; and what is said when limits break."""

import signal
from pathlib import Path

import pytest
from checker import faults
from fleets import PATIENT, await_step, ends, flags, send_signal, trajectory
from program import EXAMPLES, dempc, summary, table

COURIERS = Path(__file__).parent / "scenarios" / "couriers.yaml"


@pytest.mark.parametrize("terminal", ["rest", "free"])
@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
def test_both_back_ends_serve_every_form(run, method, terminal):
    settings = {"negotiation.method": method, "terminal": terminal, "negotiation.offers": 4}
    settings |= {"negotiation.iterations": 2, "steps": 5}
    costs = []
    for backend in ("structured", "ipopt"):
        folder = run(COURIERS, "--in-process", settings=settings | {"solver.backend": backend})
        assert faults(folder) == []
        costs.append(summary(folder)["closed_loop_cost"])
    assert costs[0] == pytest.approx(costs[1], rel=0.02)


@pytest.mark.parametrize("sync", ["barrier", "neighbours"])
def test_a_free_fleet_gives_the_same_bytes_as_processes_and_replays(run, sync):
    settings = PATIENT | {"terminal": "free", "negotiation.method": "hierarchy", "negotiation.sync": sync}
    folder = run(COURIERS, settings=settings)
    assert trajectory(folder) == trajectory(run(COURIERS, "--in-process", settings=settings))
    assert {row["phase"] for row in table(folder / "iterations.csv")} == {"trajectory"}
    dempc("replay", folder)
    assert "prev(push, 2)=[" in dempc("log", folder, "--plans", "--step=0").stdout
    assert dempc("report", folder).stderr == ""


def test_what_prev_reads_survives_a_restart(spawn, tmp_path):
    settings = {"steps": 100, "network.timeout": 0.4, "models.courier.parameters.goal": 0}
    settings["models.courier.cost"] = "(x - 3 * sin(t / 2) - goal)^2 + (push - prev(push))^2"
    launcher = spawn("run", COURIERS, *flags(settings), "--out", tmp_path)
    await_step(tmp_path, "courier2", 3)
    send_signal(tmp_path, "courier2", signal.SIGKILL)
    ends(launcher)
    assert summary(tmp_path)["degraded_steps"] > 0
    assert faults(tmp_path) == []


def test_a_breach_warns_once_and_is_counted(tmp_path):
    model = "{states: {x: {max: 1}}, inputs: {u: {min: -1, max: 1}}, next: {x: x + u}, cost: -x"
    model += ", disturbance: {x: 0.1}}"
    settings = flags({"models.plate": model, "parameters.N": 1, "steps": 40})
    said = dempc("run", EXAMPLES / "plates.yaml", *settings, "--out", tmp_path).stderr
    rows = [row for row in table(tmp_path / "trajectory.csv") if row["variable"] == "x"][:-1]
    breached = sum(float(row["value"]) > 1 + 1e-6 for row in rows)
    assert summary(tmp_path)["breached_steps"] == breached > 5
    assert said.count("the closed loop breaks a bound of 'x'") == 1
    assert f"NOT SOUND    of 40 steps, 0 infeasible (no plan kept all limits), {breached} breached" in said


def test_a_breach_between_agents_names_both_once(tmp_path):
    settings = flags({"models.courier.disturbance": "{x: 0.05}", "steps": 40})
    said = dempc("run", COURIERS, "--in-process", *settings, "--out", tmp_path).stderr
    assert summary(tmp_path)["solver_fallbacks"] == 0, "a breach that no input can move is no task for Ipopt"
    assert said.count("the closed loop breaks 'x - j.x >= 0.4 for j in ahead' with courier2") == 1
    assert summary(tmp_path)["breached_steps"] > 0


def test_a_hidden_or_unread_signal_gets_a_warning():
    batteries = EXAMPLES / "batteries.yaml"
    hidden = dempc("check", batteries, "--set=models.home.parameters={size: 1, capacity: 8, price: 1}").stderr
    assert "the parameter 'price' of the model 'home' hides the signal 'price'" in hidden
    unread = dempc("check", batteries, "--set=signals.spare={file: batteries.csv, column: price}").stderr
    assert "nothing reads the signal 'spare'" in unread
