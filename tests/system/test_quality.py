"""A few seeds of each case in the benchmark's quality table."""

from statistics import median

import pytest
import quality
from checker import faults
from program import BUILD, summary, table


@pytest.mark.parametrize("backend", ["structured", "ipopt"])
@pytest.mark.long
def test_plates_run_as_written(run, backend):
    folder = run("plates.yaml", "--in-process", settings={"solver.backend": backend})
    assert faults(folder) == []
    assert summary(folder)["stationary_cost"] < 0.6 * 0.625


def test_hierarchy_leaves_the_aligned_start_and_settles():
    runs = [quality.plates_by_hierarchy(BUILD, seed) for seed in range(1, 11)]
    assert max(run.ratio for run in runs) < 3  # aligned plates cost four times the optimum
    assert median(run.ratio for run in runs) <= 1.65
    assert sum(run.late_conflicts == 0 for run in runs) >= 9


def test_the_unmoved_wind_farm_has_the_published_cost(run):
    fixed = {"models.turbine.inputs.push": "{min: 0, max: 0}", "steps": 1}
    assert summary(run("wind_farm.yaml", "--in-process", settings=fixed))["stationary_cost"] == pytest.approx(
        -38.1361, abs=5e-5
    )


@pytest.mark.parametrize("backend", ["structured", "ipopt"])
@pytest.mark.long
def test_wind_farm_runs_as_written(run, backend):
    folder = run("wind_farm.yaml", "--in-process", settings={"solver.backend": backend}, timeout=400)
    assert faults(folder) == []
    assert summary(folder)["stationary_cost"] <= -48.0


@pytest.mark.parametrize(
    ("count", "shape"), [(10, "chain"), (11, "chain"), (80, "chain"), (300, "chain"), (20, "ring")]
)
def test_coalitions_reach_the_optimum_of_the_plates(count, shape):
    for seed in (1, 2):
        assert 0.9999 <= quality.plates_by_coalition(BUILD, seed, count, shape) <= 1.01


def test_coalitions_on_a_grid():
    assert median(quality.plates_by_coalition(BUILD, seed, 36, "grid", 10) for seed in range(1, 6)) <= 1.01


def test_coalitions_match_dynamic_programming_on_trees():
    for seed in range(1, 5):
        assert 0.999 <= quality.random_tree(BUILD, seed) <= 1.01


def test_coalitions_on_the_wind_farm():
    assert median(quality.wind_farm(BUILD, seed, "coalition") for seed in range(1, 4)) <= -48.9


@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
@pytest.mark.parametrize("count", [2, 8, 16])
@pytest.mark.long
def test_vehicles_cross_without_touching(method, count):
    crossing = quality.vehicles(BUILD, 1, method, count)
    assert crossing.miss <= 0.05
    assert crossing.gap**2 >= 0.25 - 1e-6


@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
def test_ipopt_keeps_constraints_between_agents(run, method):
    settings = {"solver.backend": "ipopt", "negotiation.method": method, "negotiation.offers": 4}
    settings |= {"parameters.N": 2, "parameters.radius": 1, "steps": 8, "negotiation.iterations": 2}
    folder = run("vehicles.yaml", "--in-process", settings=settings)
    assert faults(folder) == []
    first_car = [
        row for row in table(folder / "trajectory.csv") if (row["agent"], row["variable"]) == ("car1", "x")
    ]
    assert float(first_car[-1]["stationary"]) == pytest.approx(1, abs=0.05)


def test_disturbed_plates_stay_near_their_targets(run):
    settings = {"models.plate.disturbance": "{x: 0.01, v: 0.01}", "steps": 1000, "log.enabled": "false"}
    rows = table(run("plates.yaml", "--in-process", settings=settings) / "trajectory.csv")
    assert max(abs(float(row["value"])) for row in rows if row["variable"] == "u") <= 0.25
    settled = [row for row in rows if row["variable"] == "x" and int(row["step"]) >= 30]
    errors = sorted(abs(float(row["value"]) - float(row["stationary"])) for row in settled)
    assert 0.001 < median(errors) < 0.02
    assert errors[len(errors) * 99 // 100] < 0.1
