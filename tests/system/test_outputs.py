"""outputs.csv"""

import shutil
from collections import defaultdict

import pytest
from program import ROOT, dempc, summary, table
from recordings import log_lines

SHARERS = """
format: 1
sample_time: 1
horizon: 3
steps: 3
terminal: free
models:
  user:
    parameters: {wish: 2 * i}
    states: {x: {}}
    inputs: {u: {}}
    next: {x: u}
    let: {cost: (u - wish)^2}
    cost: cost
agents:
  user: {model: user, count: 2}
totals:
  load: {sum: u, over: user, max: 4}
"""


def outputs(folder):
    found = defaultdict(list)
    for row in table(folder / "outputs.csv"):
        found[row["agent"], row["variable"]].append(float(row["value"]))
    return found


# Each gives up half of what the total lacks, so the price is 2 * (wish - u) = 6 - load.
@pytest.mark.parametrize("method", ["joint", "central"])
@pytest.mark.parametrize(
    ("settings", "load"),
    [
        ({}, 4),
        ({"totals.load.max": 9}, 6),
        ({"totals.load": "{sum: u, over: user, min: 9}"}, 9),
        ({"totals.load.soft": 1}, 5),
        ({"totals.load.soft": 7}, 4),
        ({"totals.load": "{sum: u, over: user, cost: load^2}"}, 2),
        ({"totals.load.sum": "x"}, 4),
        ({"terminal": "rest"}, 4),
    ],
)
def test_a_price_is_what_one_more_unit_would_cost(run, tmp_path, method, settings, load):
    (tmp_path / "sharers.yaml").write_text(SHARERS)
    folder = run(
        tmp_path / "sharers.yaml", "--in-process", settings=settings | {"negotiation.method": method}
    )
    found = outputs(folder)
    assert found["", "load"][1:] == pytest.approx([load] * 2, abs=1e-3)
    assert found["", "load.price"] == pytest.approx([6 - load] * 3, abs=0.01)
    costs = [values for (_, name), values in found.items() if name in ("cost", "load.cost")]
    assert sum(map(sum, costs)) == pytest.approx(summary(folder)["closed_loop_cost"])
    assert found["user2", "cost.let"] == found["user2", "cost"]


def test_lets_totals_and_signals_agree_with_the_trajectory(run):
    folder = run("batteries.yaml", "--steps=8", settings={"parameters.N": 2})
    found = outputs(folder)
    powers = [
        row
        for row in table(folder / "trajectory.csv")
        if (row["agent"], row["variable"]) == ("home1", "power")
    ]
    bought = [demand + float(row["value"]) for demand, row in zip(found["", "demand"], powers, strict=True)]
    assert found["home1", "bought"] == pytest.approx(bought)
    assert found["", "feeder"] == pytest.approx(
        list(map(sum, zip(found["home1", "bought"], found["home2", "bought"], strict=True)))
    )
    assert any(line["body"].get("prices") for line in log_lines(folder, "--kind=step"))


@pytest.mark.parametrize("command", [["log", "--rebuild"], ["report"]])
def test_a_stored_run_is_given_its_outputs(tmp_path, command):
    stored = ROOT / "tests/data/run-format-1"
    folder = shutil.copytree(stored, tmp_path / "stored")
    dempc(*command, folder)
    costs = [sum(values) for (_, name), values in outputs(folder).items() if name == "cost"]
    assert sum(costs) == pytest.approx(summary(stored)["closed_loop_cost"])
    assert (folder / "summary.json").read_bytes() == (stored / "summary.json").read_bytes()
