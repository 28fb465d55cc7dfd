"""Links with `within`."""

import math
import re
import signal

import pytest
from changing import ROVERS, least_gap, values
from checker import faults
from fleets import PATIENT, await_step, ends, flags, send_signal, trajectory
from program import dempc, series, summary
from recordings import in_browser, log_lines


def distance_to_goal(folder, number):
    goal = (-2.5 * math.cos(1.4 * number), -2.5 * math.sin(1.4 * number))
    return math.dist(goal, [series(folder, f"rover{number}", name)[-1] for name in "xy"])


@pytest.mark.parametrize(
    ("method", "sync"),
    [("hierarchy", "barrier"), ("coalition", "neighbours"), ("joint", "barrier"), ("central", "neighbours")],
)
def test_strangers_meet_keep_their_gap_and_part(run, method, sync):
    settings = {"negotiation.method": method, "negotiation.sync": sync} | PATIENT
    folder = run(ROVERS, settings=settings)
    assert faults(folder) == []
    assert least_gap(folder) < 0.6
    assert max(distance_to_goal(folder, number) for number in range(1, 5)) < 0.05
    assert summary(folder)["degraded_steps"] == 0
    assert trajectory(folder) == trajectory(run(ROVERS, "--in-process", settings=settings))
    dempc("replay", folder)


def test_an_agent_hears_only_those_that_are_near(run):
    folder = run(ROVERS, settings={"negotiation.objective": "local"} | PATIENT)
    east, north = values(folder, "x"), values(folder, "y")
    heard = {
        (line["step"], line["from"])
        for line in log_lines(folder, "--agent=rover1")
        if line["channel"] == "received" and line["kind"] == "commit" and line["process"] == "rover1"
    }
    near = {
        (step, other)
        for step in range(22)
        for other in ("rover2", "rover3", "rover4")
        if math.hypot(east[step][other] - east[step]["rover1"], north[step][other] - north[step]["rover1"])
        <= 2.5
    }
    assert near <= heard
    assert 0 < len(near) < 22
    assert not [step for step, _ in heard if step in (0, 21)]


def test_a_cost_counts_the_neighbours_of_each_step(run):
    folder = run(ROVERS, "--in-process", settings={"models.rover.let.crowd": "sum(1 for j in near)"})
    east, north = values(folder, "x"), values(folder, "y")
    expected = [
        sum(
            math.hypot(east[k][j] - east[k]["rover2"], north[k][j] - north[k]["rover2"]) <= 2.5
            for j in east[k]
        )
        - 1
        for k in range(22)
    ]
    assert series(folder, "rover2", "crowd")[:22] == expected
    assert len(set(expected)) > 2


def test_check_names_a_radius_that_would_do():
    done = dempc("check", ROVERS, "--set=links.near.within=0.45", expect=2)
    radius = re.search(r"within: ([0-9.]+)' would do", done.stderr)[1]
    assert "warning" not in dempc("check", ROVERS, f"--set=links.near.within={radius}").stderr


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("links.near.within=0", "within"),
        ("links.near.within=far", "far"),
        ("models.rover.position=null", "position"),
        ("agents.rover.joins=-1", "joins"),
        ("agents.rover.leaves=[1, 2]", "leaves"),
        ("agents.rover.leaves=0", "leaves"),
    ],
)
def test_bad_input_names_its_cause(setting, cause):
    assert cause in dempc("check", ROVERS, f"--set={setting}", expect=2).stderr


@pytest.mark.parametrize("victim", ["rover2", "coordinator"])
def test_all_pairs_keep_their_gap_through_a_kill(spawn, tmp_path, victim):
    settings = {"realtime": "true", "sample_time": 0.15, "steps": 50, "network.timeout": 0.5}
    launcher = spawn("run", ROVERS, "--out", tmp_path, *flags(settings))
    await_step(tmp_path, "rover1", 2)
    send_signal(tmp_path, victim, signal.SIGKILL)
    ends(launcher)
    assert faults(tmp_path) == []
    assert max(distance_to_goal(tmp_path, number) for number in range(1, 5)) < 0.05


def test_the_warehouse_is_crossed(run):
    folder = run("warehouse.yaml", "--in-process", settings={"parameters.side": 2})
    assert faults(folder) == []
    for name, shift in (("east4", (9, 0)), ("north1", (0, 9))):
        moved = [series(folder, name, axis)[-1] - series(folder, name, axis)[0] for axis in "xy"]
        assert math.dist(moved, shift) < 0.05
    page = dempc("report", folder).stdout.strip()
    assert in_browser(folder / page, 'return all("#playback canvas").length') > 0
