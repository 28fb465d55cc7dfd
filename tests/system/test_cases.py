"""Small models that each stand for a kind of silent failure, with their right closed-loop costs."""

import itertools
from pathlib import Path

import pytest
from checker import faults
from program import EXAMPLES, dempc, summary, table

SCENARIOS = Path(__file__).parent / "scenarios"
CASES = SCENARIOS / "cases"
FREE = {"terminal": "free"}


@pytest.fixture
def cost(run):
    def checked_cost(name, settings=None):
        folder = run(CASES / f"{name}.yaml", "--in-process", settings=settings)
        assert faults(folder) == []
        assert summary(folder)["violating_steps"] == summary(folder)["breached_steps"] == 0
        return summary(folder)["closed_loop_cost"]

    return checked_cost


@pytest.mark.parametrize(
    ("name", "settings", "right"),
    [
        *(("wide_bound", {"parameters.B": bound}, 1.618034) for bound in (10, 1e3, 1e5, 1e20)),
        *(("dear_slack", {"parameters.rho": price}, 0.3419) for price in (100, 1e6, 1e9)),
        ("dear_slack", {"solver.backend": "ipopt", "solver.starts": 1}, 0.3419),
        ("deadline", {}, 5.66),
        ("deadline", {"models.m.constraints": '[{keep: "E >= 50 * (t >= due * 3600)", soft: 5}]'}, 5.66),
        ("stiff_motor", {}, 35205),
        ("peak_charge", {}, 36.00),
        ("peak_charge", {"solver.backend": "ipopt", "solver.starts": 1}, 36.00),
        ("cruise", FREE, 11.559),
        ("counter", FREE, 47.875),
        ("batch_reactor", FREE, -35.81),
    ],
)
def test_a_case_has_its_right_cost(cost, name, settings, right):
    assert cost(name, settings) == pytest.approx(right, rel=2e-3)


@pytest.mark.parametrize("seed", range(1, 11))
def test_the_pendulum_swings_up_in_every_seed(run, seed):
    folder = run(CASES / "swing_up.yaml", "--in-process", settings={"seed": seed})
    assert summary(folder)["closed_loop_cost"] == pytest.approx(102_367, rel=0.02)


def test_the_stiff_motor_reaches_its_speed(run):
    rows = table(run(CASES / "stiff_motor.yaml", "--in-process") / "trajectory.csv")
    assert float(rows[-1]["value"]) == pytest.approx(149.87, abs=0.01)


def test_an_ode_that_no_integrator_follows_is_refused():
    wild = "--set=models.m.ode.w=1e5 * sin(98765 * t)"
    assert "even at best the ode of r" in dempc("check", CASES / "stiff_motor.yaml", wild, expect=2).stderr


def test_an_ode_that_gets_hard_far_from_its_start_is_reported_when_it_does(tmp_path):
    model = "{states: {x: {}}, inputs: {u: {}}, ode: {x: u - x^3}, cost: (x - 6)^2}"
    settings = [f"--set=models.m={model}", "--set=sample_time=0.1", "--set=solver.substeps=2"]
    done = dempc("run", CASES / "wide_bound.yaml", "--in-process", *settings, cwd=tmp_path)
    assert done.stderr.count("the ode is harder here than near the start") == 1


@pytest.mark.parametrize("command", [["check"], ["run", "--steps=1"], ["run", "--steps=1", "--in-process"]])
@pytest.mark.parametrize(("name", "state"), [("cruise", "s"), ("counter", "used")])
def test_a_costly_rest_is_named_with_its_cure(tmp_path, command, name, state):
    said = dempc(*command, CASES / f"{name}.yaml", cwd=tmp_path).stderr
    (warning,) = (line for line in said.splitlines() if line.startswith("warning"))
    assert f"'{state}' of" in warning
    assert "'terminal: free'" in warning


@pytest.mark.parametrize(
    "scenario",
    [*sorted(EXAMPLES.glob("*.yaml")), *sorted(SCENARIOS.glob("*.yaml"))]
    + [CASES / f"{name}.yaml" for name in ("swing_up", "deadline", "peak_charge", "fuse", "dear_slack")],
    ids=lambda path: path.stem,
)
def test_a_model_that_rests_well_gets_no_such_warning(scenario):
    assert "cannot rest" not in dempc("check", scenario).stderr


def test_a_batch_is_told_to_end_free():
    assert "write 'terminal: free'" in dempc("check", CASES / "batch_reactor.yaml", expect=2).stderr


def test_a_fuse_too_small_to_rest_on_is_refused_but_runs_free(cost, tmp_path):
    for command in ("check", "run"):
        said = dempc(command, CASES / "small_fuse.yaml", expect=2, cwd=tmp_path).stderr
        assert "small_fuse.yaml:18: " in said
        assert "'heat + j.heat <= 1 for j in fuse'" in said
    assert cost("small_fuse", FREE) > 0


@pytest.mark.parametrize(("tilt", "well"), [(1e-4, -1), (1, 1)])
@pytest.mark.parametrize("limits", ["{min: -1, max: 1}", "{}"])
def test_a_target_moves_to_another_well_only_if_that_is_worth_the_trip(run, tilt, well, limits):
    model = f"""{{states: {{x: {{initial: -1}}}}, inputs: {{u: {limits}}}, next: {{x: x + u}},
                 cost: 10 * (x^2 - 1)^2 - {tilt} * x + 20 * u^2}}"""
    folder = run(CASES / "wide_bound.yaml", "--in-process", settings={"models.m": " ".join(model.split())})
    assert float(table(folder / "trajectory.csv")[-1]["value"]) == pytest.approx(well, abs=0.02)


@pytest.mark.long
def test_no_settled_coalition_of_plates_swaps_sides(run):
    for seed in range(1, 101):
        settings = {"seed": seed, "steps": 100, "negotiation.method": "coalition", "log.enabled": "false"}
        rows = table(run("plates.yaml", "--in-process", settings=settings) / "trajectory.csv")
        targets = [
            float(row["stationary"]) for row in rows if (row["agent"], row["variable"]) == ("plate1", "x")
        ]
        assert max(abs(later - now) for now, later in itertools.pairwise(targets)) < 0.05, seed
