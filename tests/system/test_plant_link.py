"""Agents whose plant is another process, here a few lines that speak proto/plant.proto."""

import math
import signal
import time

import pytest
import wire
import zmq
from checker import faults
from fleets import (
    ENDLESS,
    PLATES,
    await_step,
    await_text,
    ends,
    flags,
    free_endpoint,
    send_signal,
    trajectory,
)
from plant_stub import APPLY, drifting, reply, serve
from program import dempc, summary, table, wait_for

SMALL = {"parameters.N": 3, "steps": 6}
BOTH_WAYS = pytest.mark.parametrize("how", [[], ["--in-process"]], ids=["processes", "in-process"])


def column(folder, variable, key="value"):
    rows = table(folder / "trajectory.csv")
    return [float(row[key]) for row in rows if (row["agent"], row["variable"]) == ("plate2", variable)]


@pytest.fixture
def launch(spawn, tmp_path):
    """Starts a fleet in which plate2 has an outside plant. Gives the launcher and that endpoint."""

    def start(settings, *more, out=tmp_path / "run"):
        endpoint = free_endpoint()
        return spawn(
            "run", PLATES, *flags(settings), f"--plant=plate2={endpoint}", "--out", out, *more
        ), endpoint

    return start


def test_a_plant_in_lockstep_with_keys_gives_the_same_bytes_both_ways(launch, tmp_path):
    keys = tmp_path / "keys"
    dempc("keys", PLATES, "--out", keys)
    for name, how in (("many", []), ("one", ["--in-process"])):
        folder = tmp_path / name
        launcher, endpoint = launch(SMALL | {"network.timeout": 30}, "--keys", keys, *how, out=folder)
        requests = serve(endpoint, secret=wire.secret_key(keys, "plate2.plant"))
        assert "warning: plate2" not in ends(launcher)
        applied = [request for request in requests if request.kind == APPLY]
        assert [(one.agent, one.step, one.time) for one in applied] == [("plate2", k, k) for k in range(6)]
        assert [one.inputs["u"] for one in applied] == column(folder, "u")
        assert [one.stationary["x"] for one in applied] == column(folder, "x", "stationary")[:-1]
        assert list(requests[0].states) == ["x", "v"]
        assert column(folder, "x") == [0.01 * step for step in range(7)]
        assert faults(folder, outside_plants=["plate2"]) == []
    assert trajectory(tmp_path / "one") == trajectory(tmp_path / "many")


@BOTH_WAYS
def test_the_prediction_stands_in_for_what_is_late_missing_or_not_finite(launch, tmp_path, how):
    trouble = {1: {"states": {"x": math.nan, "v": 0.0}}, 2: {"states": {"v": 0.0}, "error": "no x"}, 3: None}
    launcher, endpoint = launch(SMALL | {"network.timeout": 1}, *how)
    serve(endpoint, lambda request: trouble.get(request.step, drifting(request)))
    errors = ends(launcher)
    assert "using the prediction" in errors
    assert "the plant of plate2 reports: no x" in errors
    positions = column(tmp_path / "run", "x")
    assert all(math.isfinite(positions[step]) and positions[step] != 0.01 * step for step in trouble)
    assert positions[4:] == [0.04, 0.05, 0.06]


@BOTH_WAYS
@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (
            {"states": {"pos": 0.0}},
            "the plant of plate2 reports 'pos', but the states of model 'plate' are x, v",
        ),
        ({"version": 2}, "speaks version 2 of the plant protocol"),
    ],
    ids=["name", "version"],
)
def test_a_plant_that_does_not_fit_stops_the_start(launch, how, fields, cause):
    launcher, endpoint = launch(SMALL, *how)
    with wire.server(zmq.REP, endpoint) as plant:

        def answer_or_end():
            if plant.poll(0):
                plant.recv()
                plant.send(reply(fields))
            return launcher.poll() is not None

        wait_for(answer_or_end, "the launcher to give up")
    assert cause in ends(launcher, 2)


def test_new_parameters_reach_the_model(launch, tmp_path):
    def stiffer(request):
        news = {2: {"parameters": {"k": 2.0}}, 3: {"parameters": {"mass": 1.0}}}
        return drifting(request) | news.get(request.step, {})

    launcher, endpoint = launch(SMALL | {"network.timeout": 30, "models.plate.cost": "(x - 0.1)^2"})
    serve(endpoint, stiffer)
    assert "model 'plate' has no parameter 'mass'" in ends(launcher)
    forces, positions = (column(tmp_path / "run", name, "stationary")[:6] for name in "ux")
    assert forces == pytest.approx(
        [k * x for k, x in zip([1, 1, 2, 2, 2, 2], positions, strict=True)], abs=1e-6
    )
    assert abs(positions[-1]) > 0.01


def test_either_side_may_start_late_or_restart(launch, tmp_path):
    folder = tmp_path / "run"
    launcher, endpoint = launch(SMALL | {"network.timeout": 30})
    await_text(launcher, f"plate2: waiting for its plant at {endpoint}")
    serve(
        endpoint,
        lambda request: None if request.step == 2 else drifting(request),
        until=lambda one: one.step == 2,
    )
    send_signal(folder, "plate2", signal.SIGKILL)
    serve(endpoint)
    ends(launcher)
    assert column(folder, "x") == [0.01 * step for step in range(7)]


@BOTH_WAYS
def test_a_plant_that_stalls_gets_no_inputs_of_the_time_between(launch, how):
    launcher, endpoint = launch(ENDLESS | {"steps": 25, "sample_time": 0.2, "network.timeout": 30}, *how)
    stalled = []

    def stalling(request):
        if request.step >= 3 and not stalled:
            stalled.append(request.step)
            time.sleep(3)
        return drifting(request)

    applied = [request.step for request in serve(endpoint, stalling) if request.kind == APPLY]
    ends(launcher)
    assert not set(applied) & set(range(stalled[0], stalled[0] + 14))
    assert applied == sorted(set(applied)) and applied[-1] > 20


def test_by_the_clock_a_suspended_agent_sends_no_stale_input(launch, tmp_path):
    folder = tmp_path / "run"
    launcher, endpoint = launch(ENDLESS | {"steps": 30, "network.timeout": 600})
    suspended = []

    def suspending(request):
        if request.step >= 3 and not suspended:
            suspended.append(request.step)
            send_signal(folder, "plate2", signal.SIGSTOP)
            await_step(folder, "plate1", min(request.step + 8, 30))
            send_signal(folder, "plate2", signal.SIGCONT)
        return drifting(request)

    requests = serve(endpoint, suspending)
    ends(launcher)
    assert all(request.realtime for request in requests)
    applied = [request.step for request in requests if request.kind == APPLY]
    assert applied == sorted(set(applied))
    assert suspended[0] + 5 not in applied
    assert applied[-1] > suspended[0]
    assert summary(folder)["steps"] == 30


def test_by_the_clock_a_silent_plant_holds_no_step_up(launch, tmp_path):
    launcher, endpoint = launch(ENDLESS | {"steps": 30, "network.timeout": 600})
    serve(endpoint, lambda request: drifting(request) if request.step == 0 else None)
    ends(launcher)
    assert summary(tmp_path / "run")["steps"] == 30
