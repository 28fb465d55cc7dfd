"""The economic example, which sees prices over its horizon."""

from collections import defaultdict

from checker import faults
from program import EXAMPLES, dempc, summary, table


def by_hour(folder, variable):
    totals = defaultdict(float)
    for row in table(folder / "trajectory.csv"):
        if row["variable"] == variable:
            totals[int(row["step"])] += float(row["value"])
    return totals


def test_batteries_charge_before_the_price_rises_and_beat_idle_ones(run):
    active = run("batteries.yaml", settings={"steps": 24})
    idle = run(
        "batteries.yaml",
        "--in-process",
        settings={"steps": 24, "parameters.rating": 0, "parameters.allowed": 99},
    )
    assert faults(active) == []
    assert faults(idle) == []

    power, charge = by_hour(active, "power"), by_hour(active, "charge")
    cheap_night, cheap_noon, dear_morning, dear_evening = (2, 3, 4), (12, 13, 14), (7, 8), (17, 18, 19)
    assert all(power[hour] > 1 for hour in cheap_night + cheap_noon)
    assert all(power[hour] < -1 for hour in dear_morning + dear_evening)
    assert max(map(abs, by_hour(idle, "power").values())) < 1e-6

    # Emptying the batteries is no saving, so the charge that is gone counts at the top price.
    spent = 0.48 * max(0, charge[0] - charge[24])
    assert summary(active)["closed_loop_cost"] + spent < 0.9 * summary(idle)["closed_loop_cost"]


def test_the_run_folder_keeps_the_signals_and_runs_again(run):
    first = run("batteries.yaml", "--in-process", settings={"steps": 2, "parameters.N": 2})
    (kept,) = (first / "signals").iterdir()
    assert kept.read_bytes() == (EXAMPLES / "batteries.csv").read_bytes()
    again = run(first / "scenario.yaml")
    assert (again / "trajectory.csv").read_bytes() == (first / "trajectory.csv").read_bytes()
    assert "signal price: 73 values" in dempc("check", first / "scenario.yaml").stdout
