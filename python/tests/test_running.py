"""Running scenarios and loading their results."""

from pathlib import Path

import dempc
import numpy as np
import pandas as pd
import pytest
from checker import faults
from program import EXAMPLES, table

PLATES = EXAMPLES / "plates.yaml"


def followers():
    return {
        "format": 1,
        "sample_time": 0.5,
        "horizon": np.int64(4),
        "steps": 6,
        "signals": {"target": {"file": Path("target.csv")}},
        "models": {
            "follower": {
                "parameters": {"offset": 0},
                "states": {"nan": {"max": np.inf}},
                "inputs": {"on": {"min": -10, "max": 10}},
                "ode": {"nan": "on"},
                "cost": "(nan - target - offset)^2 + 1e-05 * max(on, 0)^2",
            }
        },
        "agents": {"NA": {"model": "follower"}, "b": {"model": "follower", "count": 2}},
    }


def test_the_tables_hold_the_files_numbers_exactly():
    run = dempc.run(PLATES, steps=3, seed=5, settings={"parameters.N": 11, "negotiation.early_stop": False})
    assert run.folder.parent == Path("runs").absolute()
    assert (run.summary["agents"], run.summary["seed"], run.summary["steps"]) == (11, 5, 3)
    assert run.scenario["negotiation"]["early_stop"] is False
    assert list(run.trajectory["value"]) == [
        float(row["value"]) for row in table(run.folder / "trajectory.csv")
    ]
    assert list(run.iterations["cost"]) == [
        float(row["cost"]) for row in table(run.folder / "iterations.csv")
    ]
    assert list(run.variable("x").columns) == [f"plate{i}" for i in range(1, 12)]
    assert list(run.variable("x").index) == [0, 1, 2, 3]
    with pytest.raises(KeyError, match="there are x, v, u"):
        run.variable("y")


def test_a_dict_with_numpy_values_and_a_relative_signal_file_runs():
    Path("target.csv").write_text("time,target\n0,1\n")
    run = dempc.run(followers(), settings={"agents.b.parameters.offset": np.array([0.5, 2])}, in_process=True)
    assert run.variable("nan").iloc[-1].to_dict() == pytest.approx({"NA": 1, "b1": 1.5, "b2": 3}, abs=1e-3)
    assert faults(run.folder) == []

    Path("target.csv").unlink()
    assert dempc.run(run.scenario, in_process=True).trajectory.equals(run.trajectory)


def test_the_log_agrees_with_the_iterations():
    dempc.run(PLATES, steps=2, out="my run", in_process=True)
    run = dempc.load("my run")
    decisions = run.log(agent="plate7", step=0, kind="decision")
    rows = run.iterations.query("agent == 'plate7' and step == 0")
    assert len(rows) > 0
    assert list(decisions["body.naive"]) == list(rows["naive"])
    assert run.log(step=99).empty
    assert "<html" in run.report().read_text(encoding="utf-8")


def test_a_bad_scenario_raises_the_programs_message():
    with pytest.raises(dempc.ScenarioError, match=r"plates\.yaml:\d+:.*did you mean 'method'"):
        dempc.run(PLATES, settings={"negotiation.metod": "coalition"})


def test_the_programs_warnings_and_progress_reach_the_caller(capsys):
    with pytest.warns(UserWarning, match="negotiation.levels is 1"):
        dempc.run(PLATES, steps=1, settings={"negotiation.levels": 1}, in_process=True)
    dempc.run(PLATES, steps=1, settings={"negotiation.levels": 1}, in_process=True, progress=True)
    assert capsys.readouterr().err.count("negotiation.levels is 1") == 1


def test_a_missing_program_or_folder_is_explained(monkeypatch):
    monkeypatch.delenv("DEMPC_PROGRAM")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(dempc.ProgramNotFoundError, match=r"not on the PATH.*DEMPC_PROGRAM"):
        dempc.run(PLATES)
    with pytest.raises(FileNotFoundError, match="no run folder"):
        dempc.load("nowhere")


FOLLOWER = {
    "format": 1,
    "sample_time": 3600,
    "horizon": 1,
    "steps": 3,
    "terminal": "free",
    "models": {"m": {"inputs": {"u": {}}, "let": {"twice": "2 * u"}, "cost": "(u - p)^2"}},
    "agents": {"a": {"model": "m"}},
}


@pytest.mark.parametrize(
    "index",
    [
        None,
        [0, 3600, 7200],
        pd.to_timedelta([0, 1, 2], unit="h"),
        pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin"),
        pd.period_range("2024-01-15", periods=3, freq="h"),
    ],
)
def test_a_series_is_a_signal(index):
    run = dempc.run(FOLLOWER | {"signals": {"p": pd.Series([1.5, 2.125, 3], index)}}, in_process=True)
    assert run.variable("p")["p"].tolist() == [1.5, 2.125, 3]
    assert run.variable("twice")["a"].tolist() == pytest.approx([3, 4.25, 6], abs=1e-5)


def test_a_series_takes_a_signals_keys_and_a_start():
    index = pd.date_range("2024-03-31", periods=5, freq="h", tz="Europe/Berlin")
    signal = {"values": pd.Series([0, 1, None, 3, 4], index), "gaps": "linear"}
    scenario = FOLLOWER | {"signals": {"p": {"values": [0]}}, "start": index[1], "timezone": index.tz}
    run = dempc.run(scenario, settings={"signals.p": signal}, in_process=True)
    assert run.variable("p")["p"].tolist() == [1, 2, 3]
    again = dempc.run(run.scenario, in_process=True)
    assert again.outputs.equals(run.outputs)
    assert run.report(again).name == "comparison.html"
