"""Coupled dynamics and totals under `joint` and `central`, against a centralised controller's costs."""

import signal
from collections import defaultdict
from pathlib import Path

import pytest
from checker import faults, sound_cost
from fleets import PATIENT, await_step, ends, flags, send_signal, trajectory
from program import EXAMPLES, dempc, summary, table

SCENARIOS = Path(__file__).parent / "scenarios"
MICROGRID = SCENARIOS / "microgrid.yaml"
FAN = SCENARIOS / "cases" / "shared_fan.yaml"
JOINT, CENTRAL = ({"negotiation.method": method} for method in ("joint", "central"))


def sums(folder, variable):
    by_step = defaultdict(float)
    for row in table(folder / "trajectory.csv"):
        if row["variable"] == variable:
            by_step[row["step"]] += float(row["value"])
    return list(by_step.values())


@pytest.mark.parametrize(
    ("scenario", "settings", "right"),
    [
        ("oscillators.yaml", {}, 1.079433),
        ("four_tanks.yaml", {}, 4.043631),
        ("chargers.yaml", {}, 98.48029),
        ("building.yaml", {}, 45.01756),
        (SCENARIOS / "cases" / "fuse.yaml", JOINT, 307.861),
        (FAN, {}, 24544.85),
    ],
    ids=["oscillators", "four_tanks", "chargers", "building", "fuse", "shared_fan"],
)
def test_processes_reach_the_centralised_cost(run, scenario, settings, right):
    assert sound_cost(run(scenario, settings=PATIENT | settings)) == pytest.approx(right, rel=1e-4)


def test_a_hundred_chargers_reach_the_centralised_cost(run):
    folder = run("chargers.yaml", "--in-process", settings={"parameters.N": 100, "log.enabled": "false"})
    assert sound_cost(folder) == pytest.approx(475.6683, rel=1e-4)


@pytest.mark.parametrize("terminal", ["free", "rest"])
def test_joint_and_central_agree_on_every_kind_of_coupling(run, terminal):
    joint, central = (
        run(MICROGRID, settings=PATIENT | method | {"terminal": terminal}) for method in (JOINT, CENTRAL)
    )
    # With a rest, `central` settles the stationary point before it looks at the path, and pays for that.
    least = 1 - 1e-4 if terminal == "free" else 0.8
    assert least <= sound_cost(joint) / sound_cost(central) <= 1 + 1e-4
    dempc("replay", central)


@pytest.mark.parametrize("sync", ["barrier", "neighbours"])
@pytest.mark.parametrize("scenario", [MICROGRID, "vehicles.yaml"], ids=["microgrid", "vehicles"])
@pytest.mark.long
def test_processes_give_the_same_bytes_and_replay(run, scenario, sync):
    settings = PATIENT | JOINT | {"negotiation.sync": sync, "steps": 5}
    folder, twin = run(scenario, settings=settings), run(scenario, "--in-process", settings=settings)
    assert trajectory(folder) == trajectory(twin)
    assert (folder / "iterations.csv").read_bytes() == (twin / "iterations.csv").read_bytes()
    assert summary(folder)["rounds"]["max"] >= summary(folder)["rounds"]["mean"] > 10
    assert "differs" not in dempc("replay", folder).stdout
    shown = dempc("log", folder, "--kind=sweep", "--step=1").stdout
    assert "a table of" in shown
    assert "complete this Newton step" in shown
    assert dempc("report", folder).stderr == ""


def test_logs_hold_no_tables_and_a_replay_says_whose_log_it_needs(run):
    folder = run("building.yaml", "--in-process", settings={"steps": 2})
    sent = sum(int(line.split()[3]) for line in dempc("log", folder, "--stats").stdout.splitlines()[1:-1])
    assert sum(log.stat().st_size for log in (folder / "logs").iterdir()) < sent / 5
    (folder / "logs" / "room1.mcap").unlink()
    assert "log of room1" in dempc("replay", folder, "--agent=room9", expect=2).stderr


@pytest.mark.parametrize(("example", "steps"), [("plates", 30), ("wind_farm", 6), ("vehicles", 40)])
def test_joint_is_as_good_as_the_better_of_the_searches(run, example, steps):
    costs = {}
    for method in ("hierarchy", "coalition", "joint"):
        folder = run(
            f"{example}.yaml", "--in-process", settings={"negotiation.method": method, "steps": steps}
        )
        costs[method] = summary(folder)["closed_loop_cost"]
    best = min(costs["hierarchy"], costs["coalition"])
    assert sound_cost(folder) <= best + 1e-5 * abs(best)


def test_a_total_that_cannot_be_kept_is_broken_least_and_reported(tmp_path):
    settings = flags({"models.zone.inputs.air.min": "0.03 * (t >= 3000) * (t < 6000)"})
    said = dempc("run", FAN, "--in-process", *settings, "--out", tmp_path).stderr
    air = sums(tmp_path, "air")
    assert air[10:20] == pytest.approx([0.12] * 10, abs=1e-6)
    assert max(air[:10] + air[20:]) <= 0.075
    assert summary(tmp_path)["breached_steps"] == 10
    assert said.count("no plans keep the total 'fan'") == said.count("keep the total 'fan' again") == 1
    assert "NOT SOUND" in said


def test_a_total_holds_while_members_are_killed(spawn, tmp_path):
    settings = {"steps": 150, "network.timeout": 0.4, "models.zone.parameters.gain": 0}
    settings["models.zone.cost"] = "(air - 0.03 - 0.02 * sin(t / 900 + gain))^2"
    launcher = spawn("run", FAN, *flags(settings), "--out", tmp_path)
    for step, name in ((3, "zone3"), (30, "zone1")):
        await_step(tmp_path, name, step)
        send_signal(tmp_path, name, signal.SIGKILL)
    ends(launcher)
    assert summary(tmp_path)["degraded_steps"] > 0
    assert 0.0749 < max(sums(tmp_path, "air")) <= 0.075 + 1e-9
    assert faults(tmp_path) == []
    assert "differs" not in dempc("replay", tmp_path).stdout


def test_a_total_holds_when_every_deadline_is_missed(run):
    settings = {
        "realtime": "true",
        "sample_time": 0.002,
        "steps": 20,
        "models.car.inputs.power": "{min: 0, max: 11}",
    }
    folder = run("chargers.yaml", "--in-process", settings=settings | {"models.car.cost": "-power"})
    assert summary(folder)["deadline_misses"] > 0
    assert max(sums(folder, "power")) <= 64 + 1e-6


@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
@pytest.mark.parametrize("example", ["oscillators", "chargers"])
def test_a_method_that_cannot_serve_names_one_that_can(example, method):
    said = dempc("check", EXAMPLES / f"{example}.yaml", f"--set=negotiation.method={method}", expect=2).stderr
    assert f"{example}.yaml:" in said
    assert "'joint' can" in said


def test_a_coupled_start_without_a_plan_is_refused():
    stuck = "--set=models.oscillator.states.p={initial: 0.5, max: 0.5 - t}"
    said = dempc("check", EXAMPLES / "oscillators.yaml", stuck, expect=2).stderr
    assert "has no feasible first plan" in said
    assert "a bound of 'p'" in said


def test_check_warns_where_held_neighbours_are_a_poor_match():
    for example in ("oscillators", "four_tanks", "building"):
        assert dempc("check", EXAMPLES / f"{example}.yaml").stderr == ""
    thin_walls = flags({"models.room.parameters.wall": 3000, "parameters.columns": 2})
    said = dempc("check", EXAMPLES / "building.yaml", *thin_walls).stderr
    assert "poor match for the joint ode: 'temperature' of room" in said


def test_check_advises_joint_only_where_no_method_is_named_and_it_is_much_better():
    carts = SCENARIOS / "row_of_carts.yaml"
    assert "'joint' would do much better" in dempc("check", carts).stdout
    assert "advice" not in dempc("check", carts, "--set=negotiation.method=hierarchy").stdout
    loose = "--set=models.cart.cost=(x - 3)^2 + 0.1 * u^2 + 0.01 * sum((x - j.x)^2 for j in row)"
    assert "advice" not in dempc("check", carts, loose).stdout


def test_agents_without_states_have_results_and_a_report(run):
    model = "{parameters: {gain: 0}, inputs: {air: {min: 0}}, cost: (air - gain / 1000)^2}"
    folder = run(FAN, "--in-process", settings={"models.zone": model, "steps": 3})
    assert sound_cost(folder) > 0
    assert sums(folder, "air") == pytest.approx([0.075] * 4, rel=1e-5)
    assert dempc("report", folder).stderr == ""
