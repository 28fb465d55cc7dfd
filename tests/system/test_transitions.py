"""Under `joint`, agents reach the optimum by moves that each keep the constraints between them."""

import random

import pytest
from checker import sound_cost
from fleets import PATIENT
from program import dempc, summary

JOINT = {"negotiation": {"method": "joint"}, "sample_time": 1, "steps": 12, "terminal": "free"}


def pumps(count, cost, constraints, parameters, shape="chain"):
    pump = {
        "parameters": parameters,
        "states": {"x": {"initial": 0}},
        "inputs": {"u": {"min": 0, "max": 2}},
        "next": {"x": "0.5 * x + u"},
        "cost": cost,
        "constraints": [f"{constraint} for j in near" for constraint in constraints],
    }
    agents = {"pump": {"model": "pump", "count": count}}
    return JOINT | {"models": {"pump": pump}, "agents": agents, "links": {"near": {shape: "pump"}}}


def pumps_that_start_late(count, ratio):
    """They are off up to step 6, where neither can move alone."""
    cost = "(u - want * (t >= 6) + (t < 6))^2 + 0.01 * x^2"
    return pumps(count, cost, [f"u <= {ratio} * j.u"], {"want": "i"}) | {"horizon": 4}


def generated_pumps(seed):
    draw = random.Random(seed)
    count = draw.choice([2, 2, 3, 5])
    kinds = {
        "ratio": f"u <= {draw.choice([1.2, 2, 4])} * j.u",
        "band": f"u - j.u <= {draw.choice([0.05, 0.3])}",
        "fuse": "u + j.u <= 1.5",
        "xband": "x - j.x <= 0.2",
        "disc": "u^2 + j.u^2 <= 2",
        "xratio": "x <= 1.5 * j.x + 0.01",
    }
    constraints = [kinds[kind] for kind in draw.sample(sorted(kinds), draw.choice([1, 1, 2]))]
    top = {"terminal": draw.choice(["free", "free", "rest"])}
    if draw.random() < 0.35:
        top["totals"] = {"all": {"sum": "u", "over": "pump", "max": 0.4 * count}}
    shape = draw.choice(["chain", "chain", "all"])
    top["horizon"] = draw.choice([3, 6])
    parameters = {"want": f"{draw.uniform(0.2, 0.6):.2f} * i", "turn": f"{draw.uniform(0, 2):.2f} * i"}
    wish = draw.choice(["sin(0.7 * t)", "(2 * (t >= 5) - 1)", "sin(0.5 * t + turn)"])
    return pumps(count, f"(u - want * {wish})^2 + 0.05 * x^2", constraints, parameters, shape) | top


def generated_stations(seed):
    """Two pumps each, one of which drains. Under `free` their shifted plans often break several limits."""
    draw = random.Random(seed)
    count = draw.choice([3, 4, 6])
    constraints = []
    for _ in range(draw.choice([2, 3])):
        own, other = draw.choice("uxw"), draw.choice("uxw")
        kinds = [
            f"{own} <= {draw.uniform(1.2, 4):.1f} * j.{own}",
            f"{own} - j.{own} <= {draw.uniform(0.03, 0.3):.2f}",
            f"{own} + {draw.uniform(0.3, 2):.1f} * j.{other} <= {draw.uniform(1, 3):.1f}",
            f"{own} <= {draw.uniform(1.5, 4):.1f} * j.{other} + {draw.choice([0.02, 0.1])}",
            f"(u - j.u)^2 + (w - j.w)^2 <= {draw.uniform(0.02, 0.3):.2f}",
        ]
        constraints.append(draw.choice(kinds))
    wish = f"want * sin({draw.uniform(0.4, 1):.2f} * t + turn)"
    cost = f"(u - {wish})^2 + (w - cos(0.6 * t + 2 * turn))^2 + 0.05 * x^2"
    parameters = {"want": f"{draw.uniform(0.2, 0.6):.2f} * i", "turn": f"{draw.uniform(0, 2):.2f} * i"}
    scenario = pumps(count, cost, constraints, parameters, draw.choice(["chain", "ring", "all"]))
    station = scenario["models"]["pump"]
    station["inputs"]["w"] = {"min": 0, "max": 1}
    station["next"]["x"] = f"{draw.choice([0.5, 0.9])} * x + u - 0.3 * w"
    return scenario | {"horizon": draw.choice([3, 5]), "steps": 8, "terminal": draw.choice(["free", "rest"])}


@pytest.mark.parametrize(("count", "ratio", "right"), [(2, 2, 12.66751), (2, 1.1, 14.8177), (5, 2, 116.297)])
def test_pumps_within_a_ratio_start_from_standstill(run, written, count, ratio, right):
    folder = run(written(pumps_that_start_late(count, ratio)), settings=PATIENT)
    assert sound_cost(folder) == pytest.approx(right, rel=1e-5)
    assert "differs" not in dempc("replay", folder).stdout


@pytest.mark.parametrize(
    "seed", [*range(1, 21), 33, 41, 55, 73, 94, 447, 480, 727, 793, 942, 1103, 1257, 2444, 3261]
)
def test_generated_pumps_reach_their_plans(run, written, seed):
    scenario = generated_pumps(seed)
    cost = sound_cost(run(written(scenario), "--in-process"))
    # With a rest `central` solves another problem, as it settles the stationary point before the path.
    # A sound run has then still reached the joint solve's plans.
    if scenario["terminal"] == "free":
        central = run(written(scenario | {"negotiation": {"method": "central"}}), "--in-process")
        assert cost == pytest.approx(summary(central)["closed_loop_cost"], rel=1e-4)


# By seed, from one centralised MPC on CasADi and Ipopt.
COSTS_OF_FREE_STATIONS = {
    1: 13.96141,
    2: 10.58643,
    7: 16.87249,
    8: 15.19365,
    20: 82.60572,
    70: 19.83468,
    97: 8.551432,
    107: 11.03560,
    142: 44.57502,
    170: 37.21711,
    948: 74.93453,
    952: 9.353276,
}


@pytest.mark.parametrize("seed", [*COSTS_OF_FREE_STATIONS, 3, 4, 5, 6, 9, 10, 31, 59, 469])
def test_generated_stations_reach_their_plans(run, written, seed):
    scenario = generated_stations(seed)
    cost = sound_cost(run(written(scenario), "--in-process"))
    if scenario["terminal"] == "free":
        assert cost == pytest.approx(COSTS_OF_FREE_STATIONS[seed], rel=1e-4)


def test_a_shifted_plan_that_breaks_an_equation_is_left_for_one_further_from_the_target(run, written):
    """The last input acts too late to matter, so it falls to -17 and must come back through a narrow band."""
    store = {
        "parameters": {"load": "0.1995 * i"},
        "states": {"x": {"initial": 0, "min": -50, "max": 50, "soft": 5}},
        "inputs": {"u": {"min": -1e4, "max": 1e4}, "flow": {}},
        "next": {"x": "x + flow - load * (t >= 2)"},
        "cost": "10 * x^2 + 0.01 * u^2 + 1.611 * max(u - 0.28, 0) + 0.341 * min(u - 0.28, 0)",
        "constraints": ["flow == 1.118 * prev(u) - 0.287 * x", "u - j.u <= 0.1 for j in near"],
    }
    scenario = JOINT | {
        "horizon": 8,
        "steps": 10,
        "models": {"store": store},
        "agents": {"store": {"model": "store", "count": 6}},
        "links": {"near": {"chain": "store"}},
        "totals": {"all": {"sum": "u", "over": "store", "max": 0.9}},
    }
    assert sound_cost(run(written(scenario), "--in-process")) == pytest.approx(726.35, rel=1e-4)


def test_agents_that_leave_each_other_no_room_stay_safe_and_say_so(run, written, tmp_path):
    scenario = pumps_that_start_late(2, 1)
    said = dempc("run", written(scenario), "--in-process", "--out", tmp_path / "stuck").stderr
    results = summary(tmp_path / "stuck")
    assert (results["unconverged_steps"], results["breached_steps"]) == (9, 0)
    assert said.count("pump1 at step 3: it found no safe way") == said.count("warning: pump1") == 1
    assert "'u <= 1 * j.u for j in near' with pump2, or write it as an equation" in said
    assert "NOT SOUND" in said
    assert "9 unconverged" in said

    scenario["models"]["pump"]["constraints"] = ["u == j.u for j in near"]
    assert sound_cost(run(written(scenario), "--in-process")) == pytest.approx(15.6008, rel=1e-5)
