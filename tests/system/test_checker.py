"""The checker notices each kind of fault, so its silence in other tests means something."""

import csv
import json

import pytest
from checker import faults
from program import summary, table


def change_cell(folder, place, column, value):
    rows = table(folder / "trajectory.csv")
    (row,) = (row for row in rows if (int(row["step"]), row["agent"], row["variable"]) == place)
    row[column] = value(float(row[column]))
    with (folder / "trajectory.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0].keys())
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture
def folder(run):
    return run("vehicles.yaml", "--in-process", settings={"parameters.N": 2, "steps": 2})


@pytest.mark.parametrize(
    ("place", "column", "value", "fault"),
    [
        ((0, "car1", "vy"), "value", lambda old: old + 1e-9, "the initial vy of car1"),
        ((2, "car1", "x"), "value", lambda old: old + 0.01, "step 1: the next x of car1"),
        ((1, "car2", "ay"), "value", lambda _: 1.00001, "car2 breaks 'ay <= (1)'"),
        ((1, "car1", "x"), "value", lambda old: -old, "car1 breaks '(x - j.x)^2"),
        ((1, "car1", "vx"), "stationary", lambda _: 0.01, "stationary point of step 1: the next x"),
        ((1, "car1", "x"), "time", lambda old: old + 1, "the wrong time"),
        ((1, "car1", "x"), "step", lambda _: 0, "in the place of"),
    ],
)
def test_a_changed_number_is_a_fault(folder, place, column, value, fault):
    change_cell(folder, place, column, value)
    assert any(fault in found for found in faults(folder))


def test_a_wrong_cost_is_a_fault(folder):
    assert faults(folder) == []
    results = summary(folder)
    for cost in ("closed_loop_cost", "stationary_cost"):
        (folder / "summary.json").write_text(json.dumps(results | {cost: results[cost] + 0.01}))
        assert [found.split()[0] for found in faults(folder)] == [cost]
