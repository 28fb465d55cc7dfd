"""Signals as people download them, through the whole program."""

import datetime
import os
import shutil
import subprocess
import zoneinfo
from pathlib import Path

import pytest
import yaml
from program import PROGRAM, dempc, table, wait_for

CASES = Path(__file__).parent / "scenarios/signals"


def follower(folder, signals, **keys):
    """A scenario whose one input follows the signal p."""
    model = {"parameters": {"aim": "p"}, "inputs": {"u": {}}, "cost": "(u - aim)^2"}
    scenario = {"format": 1, "sample_time": 3600, "horizon": 2, "steps": 4, "terminal": "free"}
    scenario |= {"signals": signals, "models": {"m": model}, "agents": {"a": {"model": "m"}}} | keys
    (folder / "follower.yaml").write_text(yaml.safe_dump(scenario, sort_keys=False), encoding="utf-8")
    return folder / "follower.yaml"


def column(folder, name, variable, agent=""):
    rows = table(folder / name)
    return [float(row["value"]) for row in rows if (row["agent"], row["variable"]) == (agent, variable)]


@pytest.mark.parametrize(
    "case", yaml.safe_load((CASES / "expected.yaml").read_text()), ids=lambda case: case["signal"]["file"]
)
def test_each_download_gives_its_right_values(run, tmp_path, case):
    signal = case["signal"] | {"file": str(CASES / case["signal"]["file"])}
    folder = run(
        follower(tmp_path, {"p": signal}, steps=len(case["right"]), **case["scenario"]), "--in-process"
    )
    assert column(folder, "outputs.csv", "p") == case["right"]
    assert column(folder, "trajectory.csv", "u", "a")[:-1] == pytest.approx(case["right"], abs=1e-5)


def test_check_says_how_each_signal_was_read(tmp_path):
    signal = {"file": str(CASES / "entsoe_spring.csv"), "column": "Day-ahead Price"}
    assert (
        "signal p: 5 values from 2022-03-27 00:00+01:00 to 2022-03-27 05:00+02:00, every 1 h\n"
        "  between 10.5 and 14.5, in 'EUR/MWh'; 10.5 at step 0\n"
        "  read from 'Day-ahead Price [EUR/MWh]' against 'MTU (CET/CEST)'\n"
    ) in dempc("check", follower(tmp_path, {"p": signal})).stdout


def test_a_run_folder_reads_the_same_with_other_zone_data(run, tmp_path):
    scenario = follower(tmp_path, {"p": {"file": str(CASES / "spring_local.csv")}}, timezone="Europe/Berlin")
    folder = run(scenario)
    (tmp_path / "zones/Europe").mkdir(parents=True)
    shutil.copy(Path(zoneinfo.TZPATH[0]) / "Asia/Tokyo", tmp_path / "zones/Europe/Berlin")
    elsewhere = {"env": os.environ | {"TZDIR": str(tmp_path / "zones")}}
    assert "1 h to 2 h apart" in dempc("check", scenario, **elsewhere).stdout
    logs = shutil.copytree(folder / "logs", tmp_path / "logs")
    for number, source in enumerate([folder, logs]):
        dempc("replay", source, **elsewhere)
        dempc("log", source, "--rebuild", "--out", tmp_path / f"again{number}", **elsewhere)
        assert column(tmp_path / f"again{number}", "outputs.csv", "p") == [10, 11, 12, 13]


@pytest.mark.parametrize("method", ["hierarchy", "joint", "central"])
def test_each_agent_may_follow_its_own_signal(run, tmp_path, method):
    signals = {"p": {"values": [1, 2, 3, 4]}, "q": {"values": [9, 8], "repeat": True}}
    model = {
        "parameters": {"aim": 0},
        "states": {"x": {}},
        "inputs": {"u": {}},
        "ode": {"x": "(1 - aim * x) / 3600"},
        "let": {"gap": "sum(j.aim - aim for j in next)"},
        "cost": "(u - aim - sum(j.aim for j in next))^2",
    }
    agents = {"a": {"model": "m", "count": 3, "parameters": {"aim": ["p", "q", 5]}}}
    links = {"next": {"chain": "a", "directed": True}}
    scenario = follower(tmp_path, signals, models={"m": model}, agents=agents, links=links)
    folder = run(scenario, settings={"negotiation.method": method})
    inputs = [column(folder, "trajectory.csv", "u", agent) for agent in ("a1", "a2", "a3")]
    assert inputs == [
        pytest.approx(right, abs=1e-4) for right in ([1, 2, 3, 4], [10, 10, 12, 12], [14, 13, 14, 13])
    ]
    assert column(folder, "outputs.csv", "gap", "a2") == [-8, -6, -6, -4]
    assert column(folder, "trajectory.csv", "x", "a1")[2] == pytest.approx(0.517881, abs=1e-5)


def test_processes_started_at_different_times_agree_on_now(spawn, tmp_path):
    first = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    rows = "".join(f"{(first + datetime.timedelta(seconds=k)).isoformat()},{k}\n" for k in range(600))
    (tmp_path / "p.csv").write_text("time,p\n" + rows)
    scenario = follower(tmp_path, {"p": {"file": "p.csv"}}, start="now", sample_time=1)
    hub = spawn("coordinator", scenario, "--bind=127.0.0.1:0", "--out", tmp_path / "hub")
    endpoint = hub.stderr.readline().split()[-1]
    start = datetime.datetime.fromisoformat(
        yaml.safe_load((tmp_path / "hub/scenario.yaml").read_text())["start"]
    )
    wait_for(lambda: (datetime.datetime.now(datetime.UTC) - start).total_seconds() > 1, "the next second")
    command = [PROGRAM, "agent", scenario, "--name=a", "--coordinator", endpoint, "--out", tmp_path / "a"]
    subprocess.run(command, check=True, timeout=60)
    assert hub.wait(60) == 0
    right = [(start - first).total_seconds() + step for step in range(4)]
    assert column(tmp_path / "hub", "trajectory.csv", "u", "a")[:4] == pytest.approx(right, abs=1e-5)
