"""Sensors, drift and a plant that differs from its model."""

import math
import signal

import numpy as np
import pytest
from fleets import PATIENT, await_step, await_text, ends, flags, free_endpoint, send_signal, trajectory
from plant_stub import serve
from program import EXAMPLES, dempc, series, summary
from recordings import in_browser

ROOMS = EXAMPLES / "rooms/rooms.yaml"
MISMATCH = {"models.room.actual": "{efficiency: 0.7, surface: 0.6, wall: 16}", "horizon": 8, "steps": 40}


def cart(**more):
    model = {
        "parameters": {"load": 0, "gain": 1},
        "states": {"x": {}, "v": {}},
        "inputs": {"u": {"min": -3, "max": 3}},
        "next": {"x": "0.9 * x + 0.5 * v", "v": "-0.2 * x + 0.6 * v + gain * u + load"},
        "cost": "(x - 1)^2",
    }
    timing = {"sample_time": 1, "horizon": 6, "steps": 60}
    return timing | {"models": {"cart": model | more}, "agents": {"cart": {"model": "cart"}}}


SENSED = {
    "sensors": {"near": {"reads": "x", "noise": 0.1}, "far": {"reads": "2 * x + v - load", "noise": 0.3}},
    "drift": {"x": 0.02, "v": 0.05, "load": 0.01},
    "uncertainty": {"x": 0.5, "v": 0.4, "load": 0.3},
}


def textbook_estimates(readings, inputs):
    a = np.array([[0.9, 0.5, 0], [-0.2, 0.6, 1], [0, 0, 1]])
    mean, covariance = np.zeros(3), np.diag([0.5, 0.4, 0.3]) ** 2
    for reading, applied in zip(np.array(readings), inputs, strict=True):
        seen = np.isfinite(reading)
        c, r = np.array([[1, 0, 0], [2, 1, -1]])[seen], np.diag(np.array([0.1, 0.3])[seen] ** 2)
        gain = covariance @ c.T @ np.linalg.inv(c @ covariance @ c.T + r)
        mean, covariance = mean + gain @ (reading[seen] - c @ mean), (np.eye(3) - gain @ c) @ covariance
        yield mean
        mean = a @ mean + [0, applied, 0]
        covariance = a @ covariance @ a.T + np.diag([0.02, 0.05, 0.01]) ** 2


def assert_is_textbook(folder):
    def columns(*names):
        return np.transpose([series(folder, "cart", name) for name in names])

    expected = list(textbook_estimates(columns("near", "far"), series(folder, "cart", "u")))
    np.testing.assert_allclose(
        columns("x.estimate", "v.estimate", "load.estimate"), expected, rtol=0, atol=1e-9
    )


def test_a_linear_model_gets_the_textbook_filter(run, written):
    folder = run(
        written(cart(**SENSED, actual={"x": 0.4, "load": 0.2}, disturbance={"v": 0.05})), "--in-process"
    )
    assert_is_textbook(folder)
    truth, read = (np.array(series(folder, "cart", name)[:60]) for name in ("x", "near"))
    assert truth[0] == 0.4 and 0.07 < np.std(read - truth) < 0.13


def test_an_outside_plant_reports_sensors_of_which_any_may_be_missing(spawn, written, tmp_path):
    endpoint, folder = free_endpoint(), tmp_path / "run"
    path = written(cart(**SENSED) | {"steps": 12})
    launcher = spawn("run", path, *flags(PATIENT), f"--plant=cart={endpoint}", "--out", folder)
    trouble = {3: {"near": math.nan, "far": 1}, 4: {"near": 0.5}, 5: {}, 6: {"near": math.inf, "far": 2}}
    requests = serve(
        endpoint, lambda one: {"states": trouble.get(one.step, {"near": 0.1 * one.step, "far": 1})}
    )
    assert "the measurement of near is missing" in ends(launcher)
    assert list(requests[0].states) == ["near", "far"]
    assert_is_textbook(folder)
    assert series(folder, "cart", "x")[:-1] == series(folder, "cart", "x.estimate")


@pytest.mark.parametrize("terminal", ["rest", "free"])
@pytest.mark.parametrize("sensors", [{}, {"seen": {"reads": "x", "noise": 1e-3}}], ids=["states", "sensor"])
@pytest.mark.parametrize("wrong", [{"gain": 0.8}, {"load": -0.3}], ids=str)
def test_a_wrong_gain_or_an_unknown_load_leaves_no_offset(run, written, wrong, sensors, terminal):
    (name,) = wrong
    knowing = cart(actual=wrong, sensors=sensors, drift={name: 1e-3, "v": 1e-3}) | {"terminal": terminal}
    folder = run(written(knowing), "--in-process")
    assert series(folder, "cart", "x")[-10:] == pytest.approx([1] * 10, rel=0.005)
    assert series(folder, "cart", f"{name}.estimate")[-1] == pytest.approx(wrong[name], rel=0.01)
    blind = run(written(cart(actual=wrong) | {"terminal": terminal}), "--in-process")
    assert abs(series(blind, "cart", "x")[-1] - 1) > 0.02


def test_estimates_stay_within_their_bounds(run, written):
    model = {
        "parameters": {"hole": 0.2},
        "states": {"level": {"initial": 0.02, "min": 0}},
        "inputs": {"inflow": {"min": 0, "max": 1}},
        "next": {"level": "0.5 * level + inflow - hole * level"},
        "cost": "level^2",
        "sensors": {"gauge": {"reads": "level", "noise": 0.2}},
        "drift": {"level": 0.1, "hole": {"by": 0.5, "min": 0.19, "max": 0.21}},
    }
    scenario = cart() | {"models": {"cart": model}, "terminal": "free"}
    folder = run(written(scenario), "--in-process")
    levels, holes = (series(folder, "cart", f"{name}.estimate") for name in ("level", "hole"))
    assert min(series(folder, "cart", "gauge")) < -0.1
    assert (min(levels), min(holes), max(holes)) == (0, 0.19, 0.21)


@pytest.mark.parametrize("method", ["hierarchy", "coalition", "joint", "central"])
def test_an_estimate_reaches_the_peers(run, written, method):
    scenario = cart(drift={"load": 1e-3, "v": 1e-3}, cost="(x - 1 - sum(j.load for j in other))^2")
    scenario["agents"]["cart"] |= {"count": 2, "actual": {"load": [0.2, -0.3]}}
    folder = run(
        written(scenario | {"links": {"other": {"chain": "cart"}}, "negotiation": {"method": method}}),
        "--in-process",
    )
    assert [series(folder, name, "x")[-1] for name in ("cart1", "cart2")] == pytest.approx(
        [0.7, 1.2], rel=0.005
    )


def test_coupled_plants_follow_the_true_states_and_replay_exactly(run):
    folder = run(
        ROOMS,
        settings=PATIENT | MISMATCH | {"models.room.ode.wall": "sum(j.wall - wall for j in row) / 9000"},
    )
    assert dempc("replay", folder).stdout.count("the same") == 4
    assert series(folder, "room2", "wall") == pytest.approx([16] * 41, abs=1e-9)
    assert series(folder, "room2", "wall.estimate")[0] == 17.5
    one, many = (run(ROOMS, *how, settings=PATIENT | MISMATCH) for how in (["--in-process"], []))
    assert trajectory(one) == trajectory(many)
    errors = np.subtract(series(one, "room2", "air.estimate"), series(one, "room2", "air")[:-1])
    assert np.abs(errors).max() < 0.2


def test_a_restart_goes_on_with_the_same_belief(spawn, written, tmp_path):
    path = written(cart(**SENSED, actual={"load": 0.2}))
    launcher = spawn("run", path, "--out", tmp_path / "run", "--set=realtime=true", "--steps=4")
    await_step(tmp_path / "run", "cart", 2)
    send_signal(tmp_path / "run", "cart", signal.SIGKILL)
    await_text(launcher, "resuming at step")
    ends(launcher)
    assert summary(tmp_path / "run")["steps"] == 4
    assert_is_textbook(tmp_path / "run")


@pytest.mark.parametrize(
    ("change", "hidden"),
    [
        ({}, None),
        ({"drift": {"gain": 0.1, "load": 0.1}}, None),
        ({"next": {"x": "0.9 * x + u", "v": "0.5 * v + x"}}, "'v'"),
        (
            {
                "sensors": {"seen": {"reads": "v + load"}},
                "drift": {"load": 1},
                "next": {"x": "0.5 * x + u", "v": "v + x"},
            },
            "'v' and 'load'",
        ),
    ],
)
def test_check_names_what_the_sensors_cannot_reveal(written, change, hidden):
    scenario = cart(**{"sensors": {"seen": {"reads": "x", "noise": 0.1}}} | change) | {"terminal": "free"}
    warnings = dempc("check", written(scenario)).stderr
    assert f"cannot reveal {hidden}," in warnings if hidden else warnings == ""


def test_a_filter_that_has_stopped_listening_says_so(written, tmp_path):
    scenario = cart(sensors={"seen": {"reads": "x", "noise": 0.01}}, actual={"load": 0.3})
    warnings = dempc("run", written(scenario), "--in-process", cwd=tmp_path).stderr
    assert warnings.count("the sensor 'seen' has been over 4 standard deviations from its estimate") == 1


def test_the_report_draws_estimate_against_truth(run, written):
    folder = run(written(cart(**SENSED, actual={"x": 0.4, "load": 0.2})), "--in-process")
    dempc("report", folder)
    script = """return ["x", "load"].flatMap(
        (name) => ["cart", "cart, true"].map((one) => valuesOf(`${name}.estimate`, one)))"""
    estimate, truth, load, true_load = in_browser(folder / "report.html", script)
    assert estimate[:60] == pytest.approx(series(folder, "cart", "x.estimate"), abs=1e-3)
    assert truth == pytest.approx(series(folder, "cart", "x"), abs=1e-3)
    assert load[:60] == pytest.approx(series(folder, "cart", "load.estimate"), abs=1e-3)
    assert set(true_load) == {0.2}


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("sensors.thermometer.reads=air + heat", "write prev(heat)"),
        ("sensors.thermometer.reads=sum(j.air for j in row)", "a sensor may not use the link"),
        ("sensors.thermometer.reads=log(-air)", "not finite at the start"),
        ("sensors.thermometer.noise=-1", "not negative"),
        ("sensors.thermometer={noise: 1}", "'reads'"),
        ("drift.heat=1", "unknown key 'heat'"),
        ("drift.gains={by: 1, min: 2}", "outside the min and max"),
        ("drift.air={by: 1}", "the drift of 'air'"),
        ("uncertainty.leak=1", "unknown key 'leak'"),
        ("actual.walls=1", "did you mean 'wall'?"),
    ],
)
def test_bad_settings_are_refused(setting, cause):
    assert cause in dempc("check", ROOMS, f"--set=models.room.{setting}", expect=2).stderr


def test_drift_without_effect_is_refused(written):
    assert "'drift' has no effect" in dempc("check", written(cart(drift={"x": 1})), expect=2).stderr
