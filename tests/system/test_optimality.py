"""Convex fleets that defeat a guess at their scales, and what a run says when it has no optimum to show."""

import numpy as np
import pytest
import scipy.optimize
from checker import sound_cost
from program import ROOT, dempc, summary, table

CASES = ROOT / "tests/system/scenarios/cases"


def fleet(model, horizon, steps, *, count=1, parameters=None, **more):
    agents = {"a": {"model": "m", "count": count, "parameters": parameters or {}}}
    top = {"sample_time": 1, "horizon": horizon, "steps": steps, "terminal": "free"}
    return top | {"models": {"m": model}, "agents": agents} | more


LATE_GATE = fleet(
    {
        "states": {"h": {}},
        "inputs": {"q": {}},
        "next": {"h": "h + (prev(q) - 0.1 * (t >= 10)) / 2"},
        "cost": "250 * h^2 + 20 * (q - prev(q))^2",
    },
    horizon=15,
    steps=30,
)

STOCKS = fleet(
    {
        "parameters": {"sells": 0},
        "states": {"held": {"initial": 12}},
        "inputs": {"bought": {"min": 0, "initial": 4}},
        "next": {
            "held": "held + prev(bought, 2) - sum(j.bought for j in buyer) - sells * (4 + 4 * (t >= 5))"
        },
        "cost": "(held - 12)^2 + (bought - prev(bought))^2 / 2",
    },
    horizon=15,
    steps=40,
    count=4,
    parameters={"sells": "i == 1"},
    links={"buyer": {"chain": "a", "directed": True}},
)

INFLOW = " + ".join(f"(delay == {delay}) * prev(q, {delay})" for delay in (1, 2, 3, 7))
CANAL = fleet(
    {
        "parameters": {"place": 0, "surface": 1, "delay": 1, "offtake": 0},
        "states": {"h": {"min": -0.3, "max": 0.3, "soft": 1e4}},
        "inputs": {"q": {"min": -1, "max": 2}},
        "next": {"h": f"h + 240 / surface * ({INFLOW} - sum(j.q for j in lower) - offtake * (t >= 2400))"},
        "cost": "250 * h^2 + 20 * (q - prev(q))^2",
    },
    horizon=36,
    steps=30,
    count=8,
    parameters={
        "place": "i",
        "surface": [397, 653, 503, 1530, 1614, 2000, 1241, 1400],
        "delay": [1, 3, 1, 2, 7, 3, 2, 2],
        "offtake": [0, 0, 0.1, 0.1, 0, 0.2, 0, 0.1],
    },
    sample_time=240,
    links={"lower": {"chain": "a", "where": "j.place > place"}},
)

# The branch flow model: active and reactive power, squared current, and squared voltage.
DROP = "2 * (R * p + X * q) - (R^2 + X^2) * c"
FLOW = {"min": -6, "max": 6}
BUS = fleet(
    {
        "parameters": {"R": 0.00228, "X": 0.00116},
        "inputs": {"p": FLOW, "q": FLOW, "p_on": FLOW, "q_on": FLOW, "c": {"min": -1, "max": 50}}
        | {"v": {"min": 0.8649, "max": 1.1025}, "v_in": {"min": 0.8, "max": 1.2}},
        "let": {"demand": "0.7 + 0.3 * cos(pi * (t - 19) / 12)"},
        "constraints": [
            "p - p_on == 0.12 * demand + R * c",
            "q - q_on == 0.08 * demand + X * c",
            f"v_in - v == {DROP}",
            "c * v_in == p^2 + q^2",
        ],
        "cost": 0,
    },
    horizon=24,
    steps=1,
)

FEEDER = {"sample_time": 1, "horizon": 4, "steps": 1, "terminal": "free"} | {
    "models": {
        "grid": {
            "parameters": {"place": 0},
            "inputs": {"v": {"min": 1, "max": 1}},
            "cost": "(60 + 30 * cos(pi * (t - 17) / 12)) * sum(j.p for j in outward)",
        },
        "bus": {
            "parameters": {"place": 0, "R": 0.02, "X": 0.015},
            "states": {"stored": {"initial": 0.2, "min": 0, "max": 0.5}},
            "inputs": {"p": {}, "q": {}, "c": {"min": 0}, "v": {"min": 0.81, "max": 1.1}}
            | {"charge": {"min": -0.1, "max": 0.1}},
            "next": {"stored": "stored + charge"},
            "let": {"v_in": "sum(j.v for j in inward)"},
            "constraints": [
                "p - sum(j.p for j in outward) == 1 + charge + R * c",
                "q - sum(j.q for j in outward) == 0.5 + X * c",
                f"v_in - v == {DROP}",
                "c * v_in >= p^2 + q^2",
            ],
            "cost": "5 * charge^2",
        },
    },
    "agents": {"grid": {"model": "grid"}, "bus": {"model": "bus", "count": 2, "parameters": {"place": "i"}}},
    "links": {
        "inward": {"chain": ["grid", "bus"], "directed": True},
        "outward": {"chain": ["grid", "bus"], "where": "j.place > place"},
    },
}


@pytest.mark.parametrize("method", ["joint", "central"])
@pytest.mark.parametrize(
    ("scenario", "right"),
    [(LATE_GATE, 0.106548), (STOCKS, 127.2807), (CANAL, 54.83506), (BUS, 0), (FEEDER, 100.5493)],
    ids=["late gate", "stocks", "canal", "bus", "feeder"],
)
def test_a_fleet_has_its_right_cost(run, written, scenario, right, method):
    folder = run(written(scenario), "--in-process", settings={"negotiation.method": method})
    assert sound_cost(folder) == pytest.approx(right, rel=1e-5)


def best_bill(net):
    """Of the battery below, by HiGHS. The unknowns are charging, discharging and buying in each sample."""
    ones, stored = np.ones(len(net)), np.tril(np.ones((len(net), len(net)))) / 12
    change = np.hstack([0.92 * stored, -stored / 0.92, 0 * stored])
    unit = np.eye(len(net))
    found = scipy.optimize.linprog(
        np.concatenate([0.08 * ones, -0.08 * ones, 0.24 * ones]),
        np.vstack([change, -change, np.hstack([unit, -unit, -unit])]),
        np.concatenate([3 * ones, 3 * ones, -net]),
        bounds=[(0, 3)] * (2 * len(net)) + [(0, None)] * len(net),
    )
    return (found.fun + 0.08 * net.sum()) / 12


def test_a_tariff_is_solved_as_a_linear_programme_however_it_is_spelt(run, written):
    angle = 2 * np.pi * np.arange(576) / 288
    right = best_bill(0.5 + 4 * np.minimum(0, np.cos(angle)) + 0.2 * np.sin(50 * angle))
    for bill in (
        "0.32 * max(g, 0) + 0.08 * min(g, 0)",
        "0.32 * max(g, 0) - 0.08 * max(-g, 0)",
        "g * if_else(g >= 0, 0.32, 0.08)",
        "max(0.32 * g, 0.08 * g)",
    ):
        battery = {
            "states": {"e": {"initial": 3, "min": 0, "max": 6}},
            "inputs": {"c": {"min": 0, "max": 3}, "d": {"min": 0, "max": 3}},
            "let": {"a": "pi * t / 144", "g": "0.5 + 4 * min(0, cos(a)) + 0.2 * sin(50 * a) + c - d"},
            "next": {"e": "e + (0.92 * c - d / 0.92) / 12"},
            "cost": f"({bill}) / 12",
        }
        folder = run(written(fleet(battery, horizon=576, steps=1)), "--in-process")
        assert summary(folder)["solver_fallbacks"] == summary(folder)["unconverged_steps"] == 0, bill
        assert float(table(folder / "iterations.csv")[0]["cost"]) == pytest.approx(right, rel=1e-5), bill


@pytest.mark.parametrize(
    ("count", "method"), [(1, "joint"), (1, "hierarchy"), (1, "coalition"), (3, "joint"), (3, "central")]
)
def test_a_problem_without_an_optimum_is_not_sound_and_warns_once(written, tmp_path, count, method):
    model = {"inputs": {"u": {"min": 1}, "w": {}}, "cost": "(w - 1)^2 - log(u)"}
    totals = {"totals": {"all": {"sum": "w", "over": "a", "max": 1}}} if count > 1 else {}
    scenario = written(
        fleet(model, horizon=3, steps=3, count=count, negotiation={"method": method}, **totals)
    )
    said = dempc("run", scenario, "--in-process", "--out", tmp_path / "run").stderr
    assert summary(tmp_path / "run")["unconverged_steps"] == 3
    assert "NOT SOUND" in said
    (warning,) = (line for line in said.splitlines() if line.startswith("warning"))
    assert "does not converge" in warning


HOUSE = {"sample_time": 3600, "horizon": 24, "steps": 96} | {
    "signals": {name: {"file": str(CASES / "day.csv")} for name in ("price", "out", "low")},
    "models": {
        "house": {
            "states": {"air": {"initial": 293.15, "min": "low", "max": 298.15}, "wall": {"initial": 291.15}},
            "inputs": {"heat": {"min": 0, "max": 12000}},
            "ode": {
                "air": "(heat - 1000 * (air - wall) - 60 * (air - out)) / 2e6",
                "wall": "(1000 * (air - wall) - 120 * (wall - out)) / 2e8",
            },
            "cost": "price * heat / 3000",
        }
    },
    "agents": {"house": {"model": "house"}},
}


def test_a_wall_that_cannot_settle_is_told_to_end_free(run, written):
    assert "Write 'terminal: free'" in dempc("check", written(HOUSE)).stderr
    assert "terminal" not in dempc("check", written(HOUSE | {"terminal": "rest"})).stderr
    assert sound_cost(run(written(HOUSE | {"terminal": "free"}), "--in-process")) == pytest.approx(
        16.848, rel=1e-4
    )


def test_tanks_that_cannot_rest_together_are_told_to_end_free(written, tmp_path):
    # Each lag settles only in the limit, and one input cannot stop all three within two samples.
    tank = {
        "states": {name: {"initial": start} for name, start in zip("xyz", (1, 2, 3), strict=True)},
        "inputs": {"u": {"min": -1, "max": 1}},
        "next": {"x": "0.9 * x + u", "y": "0.8 * y + 0.1 * sum(j.x for j in pipe)", "z": "0.7 * z + 0.1 * y"},
        "cost": "x^2 + y^2 + z^2 + u^2",
    }
    scenario = fleet(tank, horizon=2, steps=3, count=2, links={"pipe": {"chain": "a"}})
    del scenario["terminal"]
    assert "have no feasible plan, against 0 without that" in dempc("check", written(scenario)).stderr
    said = dempc("run", written(scenario | {"terminal": "rest"}), "--in-process", cwd=tmp_path).stderr
    assert "cannot come to rest within the horizon; if it need not, write 'terminal: free'" in said
