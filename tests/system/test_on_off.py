"""Inputs that take only listed values."""

import itertools
import math
import random
import signal

import numpy as np
import pytest
import wire
from checker import faults
from fleets import PATIENT, await_step, ends, flags, send_signal, trajectory
from program import EXAMPLES, dempc, series, summary
from scipy.optimize import lsq_linear

METHODS = ["hierarchy", "coalition", "joint", "central"]


def test_the_heat_pumps_cost_little_and_give_the_same_bytes_as_processes(run):
    folder = run("heat_pumps.yaml", "--in-process")
    assert summary(folder)["closed_loop_cost"] <= 21.48
    assert faults(folder) == []
    apart = run("heat_pumps.yaml", settings=PATIENT)
    assert trajectory(apart) == trajectory(folder)
    assert dempc("replay", apart).stdout.count("the same") == 6


def test_the_feeder_holds_while_a_pump_is_suspended_and_another_is_killed(spawn, tmp_path):
    launcher = spawn("run", EXAMPLES / "heat_pumps.yaml", *flags({"network.timeout": 0.4}), "--out", tmp_path)
    await_step(tmp_path, "house1", 2)
    send_signal(tmp_path, "house2", signal.SIGSTOP)
    send_signal(tmp_path, "house4", signal.SIGKILL)
    await_step(tmp_path, "house1", 20)
    send_signal(tmp_path, "house2", signal.SIGCONT)
    ends(launcher)
    assert summary(tmp_path)["degraded_steps"] > 0
    assert faults(tmp_path) == []


class Generated:
    """One agent with nonlinear dynamics, a cost of switching, and perhaps a second input."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.values, self.horizon = draw.choice([([0, 1], 14), ([-1, 0, 1], 9), ([0, 0.3, 0.5, 2], 7)])
        self.keep, self.bend, self.price, self.wear = (round(draw.uniform(0.1, 0.9), 2) for _ in range(4))
        self.swing, self.most = round(draw.uniform(0.3, 1.5), 2), round(draw.uniform(1.2, 3), 2)

    def scenario(self):
        model = {
            "states": {"x": {"initial": 0.5, "max": self.most}, "y": {}},
            "inputs": {"u": {"values": self.values}},
            "next": {"x": f"{self.keep} * x + u - {self.bend} * sin(y)", "y": "0.7 * y + 0.3 * x"},
            "cost": f"(y - 1 - sin({self.swing} * t))^2 + {self.price} * u^2 + "
            f"{self.wear} * abs(u - prev(u))",
        }
        timing = {"sample_time": 1, "horizon": self.horizon, "steps": 1, "terminal": "free"}
        return timing | {"models": {"unit": model}, "agents": {"unit": {"model": "unit"}}}

    def costs(self, inputs):
        x, y, before, cost = 0.5, 0, 0, 0
        for t, u in enumerate(np.transpose(inputs)):
            cost = (
                cost + (y - 1 - np.sin(self.swing * t)) ** 2 + self.price * u**2 + self.wear * abs(u - before)
            )
            x, y, before = self.keep * x + u - self.bend * np.sin(y), 0.7 * y + 0.3 * x, u
            cost = np.where(x <= self.most + 1e-7, cost, np.inf)
        return cost


def planned(folder, agent):
    """The plan that the agent followed in its last step."""
    saved = wire.records(folder / f"journals/{agent}.mcap", "/checkpoint", "Checkpoint")[-1].plan
    return np.array(saved)


@pytest.mark.parametrize("seed", range(24))
def test_one_agent_is_within_a_hundredth_of_enumeration(run, written, seed):
    case = Generated(seed)
    plan = planned(run(written(case.scenario()), "--in-process"), "unit").reshape(-1, case.horizon + 1)
    best = case.costs(list(itertools.product(case.values, repeat=case.horizon))).min()
    assert set(plan[-1]) <= set(case.values)
    assert best - 1e-9 <= case.costs(plan[-1, :-1]) <= 1.01 * best


@pytest.mark.parametrize("seed", range(8))
def test_a_burner_with_a_valve_is_within_a_hundredth_of_enumeration(run, written, seed):
    draw, horizon = random.Random(seed), 8
    keep, idle, wear, swing = (round(draw.uniform(0.2, 0.9), 2) for _ in range(4))
    model = {
        "states": {"x": {"initial": 0.5}},
        "inputs": {"lit": {"values": [0, 1]}, "flow": {"min": 0, "max": 2}},
        "next": {"x": f"{keep} * x + flow"},
        "constraints": ["0.6 * lit <= flow <= 2 * lit"],
        "cost": f"(x - 1.2 - sin({swing} * t))^2 + 0.1 * flow^2 + {idle / 2} * lit + "
        f"{wear / 4} * abs(lit - prev(lit))",
    }
    timing = {"sample_time": 1, "horizon": horizon, "steps": 1, "terminal": "free"}
    folder = run(
        written(timing | {"models": {"one": model}, "agents": {"one": {"model": "one"}}}), "--in-process"
    )
    *_, lit, flow = planned(folder, "one").reshape(-1, horizon + 1)[:, :-1]

    times = np.arange(horizon)
    matrix = np.vstack(
        [np.tril(keep ** (times[:, None] - times - 1.0), -1), math.sqrt(0.1) * np.eye(horizon)]
    )
    wanted = np.concatenate([1.2 + np.sin(swing * times) - 0.5 * keep**times, np.zeros(horizon)])

    def cost(lit, flow=None):
        lit = np.array(lit)
        if flow is None:
            flow = lsq_linear(matrix, wanted, (0.6 * lit, 2 * lit + 1e-12), method="bvls").x
        return (
            np.sum((matrix @ flow - wanted) ** 2)
            + idle / 2 * lit.sum()
            + wear / 4 * abs(np.diff(lit, prepend=0)).sum()
        )

    best = min(map(cost, itertools.product([0, 1], repeat=horizon)))
    assert best - 1e-5 <= cost(lit, flow) <= 1.01 * best


def pumps(**more):
    """Tanks that drain, each with a pump that must run for three samples once it is on."""
    model = {
        "states": {"level": {"initial": 1, "min": 0.5, "max": 3, "soft": 10}},
        "inputs": {"on": {"values": [0, 1]}},
        "next": {"level": "level + 0.6 * on - 0.2 * sqrt(max(level, 0.01))"},
        "constraints": ["on >= prev(on) - prev(on, 2)", "on >= prev(on, 2) - prev(on, 3)"],
        "cost": "(level - 1.8)^2 + 0.1 * on",
    }
    model["constraints"] += more.pop("constraints", [])
    agents = {"tank": {"model": "tank", "count": 3}}
    timing = {"sample_time": 1, "horizon": 10, "steps": 24, "terminal": "free"}
    return timing | {"models": {"tank": model}, "agents": agents} | more


@pytest.mark.parametrize("total", [False, True], ids=["pairs", "pairs and a total"])
@pytest.mark.parametrize("method", METHODS)
def test_least_run_times_and_constraints_between_agents_hold(run, written, method, total):
    scenario = pumps(constraints=["on + j.on <= 1 for j in row"], links={"row": {"chain": "tank"}})
    scenario["negotiation"] = {"method": method}
    if total:
        scenario["totals"] = {"mains": {"sum": "on", "over": "tank", "max": 2}}
        if method in METHODS[:2]:
            assert "'joint' can" in dempc("check", written(scenario), expect=2).stderr
            return
    folder = run(written(scenario), "--in-process")
    assert faults(folder) == []
    assert all(min(series(folder, f"tank{number}", "level")[8:]) > 0.4 for number in (1, 2, 3))


@pytest.mark.parametrize(
    "total",
    [{"max": 1}, {"max": 1, "soft": 20}, {"cost": "3 * max(0, mains - 1)^2"}, {"min": 1, "max": 2}],
    ids=str,
)
def test_any_kind_of_total_costs_about_what_it_does_centrally(run, written, total):
    assert_like_central(run, written(pumps(totals={"mains": {"sum": "on", "over": "tank"} | total})))


def assert_like_central(run, path):
    joint, central = (run(path, "--in-process", settings={"negotiation.method": one}) for one in METHODS[2:])
    assert faults(joint) == faults(central) == []
    assert summary(joint)["closed_loop_cost"] <= 1.1 * summary(central)["closed_loop_cost"]


def test_continuous_members_make_room_for_a_pump(run, written):
    scenario = pumps(totals={"mains": {"sum": "on", "over": ["tank", "fan"], "max": 2}})
    scenario["models"]["fan"] = {"inputs": {"on": {"min": 0, "max": 0.6}}, "cost": "0.2 * (on - 0.6)^2"}
    scenario["agents"]["fan"] = {"model": "fan", "count": 4}
    folder = run(written(scenario), "--in-process")
    assert faults(folder) == []
    assert summary(folder)["closed_loop_cost"] <= 1.1 * 22.86  # that of `central`, which takes a minute
    assert series(folder, "", "mains") == pytest.approx([2] * 24, abs=1e-4)


def test_coupled_dynamics_go_with_values(run, written):
    scenario = pumps(
        links={"row": {"chain": "tank"}}, totals={"mains": {"sum": "on", "over": "tank", "max": 1}}
    )
    scenario["models"]["tank"]["next"]["level"] += " + 0.05 * sum(j.level - level for j in row)"
    assert_like_central(run, written(scenario))


@pytest.mark.parametrize("method", METHODS)
def test_plans_on_a_grid_come_to_rest_at_their_goals(run, written, method):
    model = {
        "parameters": {"goal": 0},
        "states": {"x": {}},
        "inputs": {"move": {"values": [-1, 0, 1]}},
        "next": {"x": "x + move"},
        "constraints": ["abs(x - j.x) >= 1 for j in row"],
        "cost": "(x - goal)^2 + 0.1 * move^2",
    }
    agents = {"cart": {"model": "cart", "count": 2, "initial": {"x": [0, 1]}, "parameters": {"goal": [5, 7]}}}
    scenario = {"sample_time": 1, "horizon": 4, "steps": 14, "models": {"cart": model}, "agents": agents}
    folder = run(
        written(scenario | {"links": {"row": {"chain": "cart"}}, "negotiation": {"method": method}}),
        "--in-process",
    )
    assert faults(folder) == []
    assert [series(folder, name, "x")[-1] for name in ("cart1", "cart2")] == [5, 7]


def test_a_bound_that_changes_leaves_only_the_values_within_it(run, written):
    model = {"inputs": {"u": {"values": [0, 1, 2], "max": "2.5 - 0.4 * t"}}, "cost": "-u"}
    scenario = {"sample_time": 1, "horizon": 2, "steps": 5, "terminal": "free", "models": {"one": model}}
    folder = run(written(scenario | {"agents": {"one": {"model": "one"}}}), "--in-process")
    assert series(folder, "one", "u")[:5] == [2, 2, 1, 1, 0]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("inputs.running.values=[]", "a list of 1 to 64 numbers"),
        ("inputs.running.values=1", "a list of 1 to 64 numbers"),
        (f"inputs.running.values={list(range(65))}", "a list of 1 to 64 numbers"),
        ("inputs.running.values=[0, temperature]", "may not use 'temperature'"),
        ("inputs.running.values=[0, 1 / 0]", "must be finite"),
        ("inputs.running.min=2", "none of the values of 'running' of house1"),
        ("states.temperature.values=[20]", "unknown key 'values'"),
    ],
)
def test_bad_values_are_refused(setting, cause):
    assert (
        cause
        in dempc("check", EXAMPLES / "heat_pumps.yaml", f"--set=models.house.{setting}", expect=2).stderr
    )
