"""`dempc report`, as a browser draws it."""

import json
import re
import shutil
from pathlib import Path

import pytest
import yaml
from program import EXAMPLES, dempc, summary, table
from recordings import in_browser, log_lines, rewrite


def report(folder, *flags):
    return Path(dempc("report", folder, *flags).stdout.strip())


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page.read_text(encoding="utf-8"), re.DOTALL)[1])


def test_the_charts_show_the_results_and_follow_the_controls(run):
    folder = run("plates.yaml", "--in-process", "--steps=6")
    shown = in_browser(
        report(folder),
        """const plane = () => all("#playback canvas")[0].toDataURL();
        const atTheEnd = plane();
        operate(all("input[type=range]")[0], 0);
        const found = {
          moved: plane() !== atTheEnd, readout: all("output")[0].textContent,
          sections: all("section").map((node) => node.id),
          x: valuesOf("x", "plate3"), target: valuesOf("x", "plate3, target"), bound: valuesOf("u", "max"),
          cost: valuesOf("Total cost at the stationary points", "cost"),
          conflicts: valuesOf("Conflicts", "conflicts"), changes: valuesOf("Level changes", "changes"),
        };
        operate(all("nav select")[0], "plate7");
        operate(all("nav input")[0], 4);
        return { ...found, focused: valuesOf("x", "plate7") };""",
    )
    rows, totals = table(folder / "trajectory.csv"), summary(folder)

    def column(agent, name):
        return [float(row[name]) for row in rows if (row["agent"], row["variable"]) == (agent, "x")]

    assert shown["sections"] == ["playback", "variables", "negotiation", "timeline", "faults", "scenario"]
    assert (shown["moved"], shown["readout"]) == (True, "step 0, t = 0 s")
    assert shown["x"] == pytest.approx(column("plate3", "value"), abs=1e-4)
    assert shown["target"] == pytest.approx(column("plate3", "stationary"), abs=1e-4)
    assert shown["focused"] == pytest.approx(column("plate7", "value")[4:], abs=1e-4)
    assert set(shown["bound"]) == {0.25}
    assert shown["cost"][-1] == pytest.approx(totals["stationary_cost"], abs=1e-4)
    assert (sum(shown["conflicts"]), shown["changes"][-1]) == (totals["conflicts"], totals["level_changes"])


def test_the_wind_farm_is_placed_by_its_model_or_by_a_flag(run):
    folder = run("wind_farm.yaml", "--in-process", "--steps=2", settings={"negotiation.method": "coalition"})
    assert in_browser(report(folder), "return DATA.frames.x[1]") == 650
    assert data_of(report(folder, "--position", "2 * east, drift"))["frames"]["x"][1] == 1300
    assert "eastt" in dempc("report", folder, "--position", "eastt, 0", expect=2).stderr


def test_logs_alone_or_journals_alone_are_enough(run):
    folder = run("vehicles.yaml", "--in-process", "--steps=3", settings={"parameters.N": 3})
    whole = data_of(report(folder))
    assert data_of(report(shutil.move(folder / "logs", folder.with_name("logs")))) == whole
    assert data_of(report(folder)) == whole | {"timelines": []} != whole
    assert "has none" in in_browser(folder / "report.html", 'return all("#timeline")[0].textContent')
    shutil.rmtree(folder / "journals")
    assert "car1.mcap" in dempc("report", folder, expect=2).stderr


def test_names_stay_text(run, tmp_path):
    name = 'a<!--<script><img src=x onerror="document.body.dataset.error=1">&amp;é'
    scenario = yaml.safe_load((EXAMPLES / "plates.yaml").read_text(encoding="utf-8"))
    scenario["name"] = name
    scenario["agents"] = {"constructor": {"model": "plate"}}
    scenario["links"]["adjacent"] = {"chain": "constructor"}
    del scenario["models"]["plate"]["position"]
    text = "# </script><img src=x>\n" + yaml.safe_dump(scenario, sort_keys=False)
    (tmp_path / "odd.yaml").write_text(text, encoding="utf-8")
    page = report(run(tmp_path / "odd.yaml", "--in-process", "--steps=1"))
    script = (
        'return [all("h1")[0].firstChild.data, all("img").length, DATA.axes, valuesOf("x", "constructor")]'
    )
    assert in_browser(page, script) == [name, 0, ["agent", "x"], pytest.approx([0, 0], abs=1e-6)]


def test_the_log_and_the_report_show_who_was_missing_and_when(run):
    def lose_plate3(topic, step):
        if topic == "/step" and step.step in (1, 2):
            step.missing.append(2)
        if topic == "/step" and step.step == 3:
            step.deadline_missed, step.violation = True, 0.5

    folder = run("plates.yaml", "--in-process", "--steps=5")
    for kind in ("logs", "journals"):
        rewrite(folder / kind / "plate2.mcap", lose_plate3)
    faults = [(line["step"], line["body"]["missing"]) for line in log_lines(folder, "--faults")]
    assert faults == [(1, ["plate3"]), (2, ["plate3"]), (3, [])]
    assert "MISSING plate3" in dempc("log", folder, "--faults").stdout
    rows = in_browser(report(folder), 'return all("#faults tr").map((row) => row.innerText.split("\\t"))')
    assert [row[:3] for row in rows[1:]] == [
        ["1 to 2", "plate3", "missing"],
        ["3", "plate2", "deadline missed"],
        ["3", "plate2", "no feasible plan"],
    ]


def test_the_timeline_corrects_clocks_that_differ(run):
    folder = run("plates.yaml", "--steps=2", settings={"parameters.N": 3})
    rewrite(folder / "logs/plate2.mcap", skew_ns=-(10**13))
    rows = data_of(report(folder))["timelines"][0]["rows"]
    assert [row["process"] for row in rows] == [-1, 0, 1, 2]
    assert max(activity[1] for row in rows for activity in row["activities"]) < 100 * 10**6


@pytest.mark.parametrize(("agents", "steps"), [(300, 4), (1, 10_000)])
def test_large_runs_stay_small_and_keep_their_extremes(run, agents, steps):
    noise = {"parameters.N": agents, "models.plate.disturbance": "{x: 0.01}"}
    folder = run("plates.yaml", "--in-process", f"--steps={steps}", settings=noise)
    page = report(folder)
    assert page.stat().st_size < 10**7
    shown = in_browser(
        page, 'return extent(chartOf("x").data.datasets.flatMap((s) => s.data.map((p) => p.y)))'
    )
    rows = [row for row in table(folder / "trajectory.csv") if row["variable"] == "x"]
    values = [float(row[column]) for row in rows for column in ("value", "stationary")]
    assert shown == pytest.approx([min(values), max(values)], abs=1e-4)
