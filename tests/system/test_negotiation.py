"""The settings of the negotiation, and replay, seen from outside."""

from collections import Counter

import pytest
from checker import faults
from program import EXAMPLES, dempc, summary, table


def test_without_early_stop_every_iteration_has_a_row(run):
    folder = run("plates.yaml", "--in-process", settings={"negotiation.early_stop": "false"})
    rows = table(folder / "iterations.csv")
    assert len(rows) == 20 * 2 * 5 * 10
    assert summary(folder)["conflicts"] == sum(row["accepted"] == "0" for row in rows) > 0
    for row in rows:
        rise = float(row["informed"]) - float(row["naive"])
        assert rise > 0 if row["accepted"] == "0" else rise < 1e-3 * float(row["naive"]) + 1e-6


def test_early_stop_shortens_the_settled_steps(run):
    rows = Counter(row["step"] for row in table(run("plates.yaml", "--in-process") / "iterations.csv"))
    assert rows["19"] < rows["0"] / 2


def test_one_level_never_changes(run):
    folder = run("plates.yaml", "--in-process", settings={"negotiation.levels": 1})
    assert {row["level"] for row in table(folder / "iterations.csv")} == {"1"}
    assert summary(folder)["level_changes"] == 0 < summary(folder)["conflicts"]


def test_a_coloured_start_alternates_along_the_chain(run):
    folder = run("plates.yaml", "--in-process", settings={"negotiation.start_levels": "coloured", "steps": 1})
    levels = "".join(row["level"] for row in table(folder / "iterations.csv")[:10])
    assert levels in ("12" * 5, "21" * 5)


@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
@pytest.mark.parametrize("scenario", ["plates.yaml", "vehicles.yaml"])
def test_both_sync_modes_give_the_same_bytes_without_early_stop(run, scenario, method):
    settings = {
        "negotiation.early_stop": "false",
        "negotiation.method": method,
        "parameters.N": 4,
        "steps": 6,
    }
    barrier = run(scenario, "--in-process", settings=settings)
    neighbours = run(scenario, "--in-process", settings=settings | {"negotiation.sync": "neighbours"})
    for name in ("trajectory.csv", "iterations.csv"):
        assert (barrier / name).read_bytes() == (neighbours / name).read_bytes()


def test_a_settled_coalition_stops_solving(run):
    def solves(steps):
        settings = {"negotiation.method": "coalition", "steps": steps}
        return summary(run("plates.yaml", "--in-process", settings=settings))["solves"]

    assert solves(120) - solves(70) < solves(5) / 5


def test_a_coalition_wakes_when_the_costs_change(run):
    cost = "if_else(t < 90, 0, 1) * mean(overlap(x, j.x) for j in adjacent) + u^2"
    settings = {"negotiation.method": "coalition", "steps": 92, "models.plate.cost": cost}
    assert summary(run("plates.yaml", "--in-process", settings=settings))["stationary_cost"] <= 1.01 * 0.15625


HEAD_ON = {"parameters.N": 2, "parameters.radius": 0.8, "steps": 3, "agents.car.initial.vx": "[1, -1]"}


def test_first_plans_that_clash_are_untangled(run):
    settings = HEAD_ON | {"negotiation.iterations": 1}
    assert faults(run("vehicles.yaml", "--in-process", settings=settings)) == []


def test_a_start_that_must_end_in_a_crash_names_both_agents():
    overrides = [f"--set={key}={value}" for key, value in (HEAD_ON | {"parameters.radius": 0.3}).items()]
    error = dempc("check", EXAMPLES / "vehicles.yaml", *overrides, expect=2).stderr
    assert "car1" in error
    assert "car2" in error
    assert ">= gap^2" in error


@pytest.mark.parametrize("flags", [["--in-process"], []])
@pytest.mark.parametrize("method", ["hierarchy", "coalition"])
def test_replay_confirms_a_run(run, method, flags):
    folder = run(
        "vehicles.yaml", *flags, settings={"negotiation.method": method, "parameters.N": 3, "steps": 4}
    )
    assert dempc("replay", folder).stdout.count("the same") == 3


def test_replay_shows_the_first_difference(run):
    folder = run("plates.yaml", "--in-process", settings={"steps": 2})
    scenario = folder / "scenario.yaml"
    scenario.write_text(scenario.read_text().replace("u^2", "2 * u^2"))
    assert dempc("replay", folder, "--agent", "plate7", expect=1).stdout.startswith(
        "plate7: differs in step 0"
    )
    assert "plate11" in dempc("replay", folder, "--agent", "plate11", expect=2).stderr
