"""A run folder that release f0b218b wrote still opens.

Its heaters ran as processes, with sensors and a total. An update lowered the total's limit from step 10, and
added heater4, which entered at step 21.
"""

import shutil

import dempc as package
import pytest
from program import PROGRAM, ROOT, dempc, summary, table
from recordings import assert_causal, in_browser, log_lines

STORED = ROOT / "tests/data/run-totals-sensors-update"
TABLES = ["trajectory.csv", "iterations.csv", "outputs.csv"]
STEPS, UPDATED, ENTERED = 24, 10, 21
LIMITS = [1.2] * UPDATED + [0.9] * (STEPS - UPDATED)
HEATERS = ["heater1", "heater2", "heater3", "heater4"]
APPLIED = {(name, step) for name in HEATERS for step in range(ENTERED if name == "heater4" else 0, STEPS)}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def stored_values(file, variable):
    rows = table(STORED / file)
    return {
        (row["agent"], int(row["step"])): float(row["value"]) for row in rows if row["variable"] == variable
    }


def test_its_log_reads_as_text(stored):
    story = dempc("log", stored)
    assert story.stderr == "" and story.stdout.count(" applies ") == len(APPLIED)
    everything = dempc("log", stored, "--all", "--plans")
    assert everything.stderr == "" and "malformed" not in everything.stdout


def test_its_log_reads_as_json(stored):
    lines = log_lines(stored, "--all")
    assert len(lines) == 7418
    assert_causal(lines)
    steps = {(line["process"], line["step"]): line["body"] for line in lines if line["kind"] == "step"}
    assert {key: steps[key]["input"]["u"] for key in APPLIED} == stored_values("trajectory.csv", "u")
    assert {key: steps[key]["sensors"][0] for key in APPLIED} == stored_values("outputs.csv", "thermometer")
    assert [steps["heater1", step]["edition"] for step in (UPDATED - 1, UPDATED)] == [0, 1]


def test_its_log_gives_statistics(stored):
    links = {(link["from"], link["to"]): link for link in log_lines(stored, "--stats")}
    assert (links["heater3", "heater4"]["messages"], links["heater3", "heater4"]["bytes"]) == (93, 11690)
    assert dempc("log", stored, "--stats").stdout.splitlines()[-1].split()[:3] == ["total", "3583", "457549"]


@pytest.mark.parametrize("source", [".", "logs"], ids=["whole", "logs alone"])
def test_it_rebuilds_to_the_same_tables(stored, tmp_path, source):
    for name in [*TABLES, "summary.json"]:
        (stored / name).unlink()
    dempc(
        "log", shutil.move(stored / source, tmp_path / "source"), "--rebuild", "--out", tmp_path / "rebuilt"
    )
    for name in TABLES:
        assert (tmp_path / "rebuilt" / name).read_bytes() == (STORED / name).read_bytes(), name
    for key, value in summary(STORED).items():
        assert summary(tmp_path / "rebuilt")[key] == pytest.approx(value), key


def test_its_report_shows_the_total_and_the_changes(stored):
    assert dempc("report", stored).stderr == ""
    script = 'return [valuesOf("supply", "supply"), valuesOf("supply", "max"), DATA.changes.listed]'
    supply, limits, changes = in_browser(stored / "report.html", script)
    assert supply[:STEPS] == pytest.approx(LIMITS, abs=1e-4)
    assert limits[:STEPS] == pytest.approx(LIMITS)
    assert [(one["step"], one["update"], one["entered"]) for one in changes] == [
        (UPDATED, "update 1", ""),
        (ENTERED, "", "heater4"),
    ]


def test_python_loads_it(stored, monkeypatch):
    monkeypatch.setenv("DEMPC_PROGRAM", str(PROGRAM))
    run = package.load(stored)
    assert (run.summary["status"], run.summary["steps"]) == ("completed", STEPS)
    assert run.scenario["parameters"] == {"N": 3, "limit": 1.2}
    assert list(run.variable("supply")["supply"]) == pytest.approx(LIMITS, abs=1e-6)
    assert list(run.variable("u").sum(axis="columns")) == pytest.approx(LIMITS, abs=1e-6)
    assert run.variable("thermometer").count().to_dict() == dict(zip(HEATERS, [24, 24, 24, 3], strict=True))
    assert len(run.log(kind="decision")) == 93 and set(run.iterations["agent"]) == set(HEATERS)
    assert run.report().is_file()
