"""`dempc report`, as a browser draws it."""

import json
import math
import re
import shutil
from collections import defaultdict
from itertools import combinations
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
        """const plane = () => all("#playback canvas")[2].toDataURL();
        const before = plane();
        operate(all("input[type=range]")[0], 3);
        const found = {
          moved: plane() !== before, readout: all("output")[0].textContent,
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

    assert shown["sections"] == [
        "outcome",
        "playback",
        "variables",
        "negotiation",
        "timeline",
        "faults",
        "scenario",
    ]
    assert (shown["moved"], shown["readout"]) == (True, "step 3, t = 3 s")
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
    script = """return [all("h1")[0].firstChild.data, all("img").length,
        all("h3").some((h) => h.firstChild.data === "Positions"), valuesOf("x", "constructor")]"""
    assert in_browser(page, script) == [name, 0, False, pytest.approx([0, 0], abs=1e-6)]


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
    shown, lines = in_browser(
        page,
        """const sets = chartOf("x").data.datasets;
        const shaded = sets.filter(({label}) => label === "least" || label === "most");
        const values = shaded.flatMap(({data}) => data.slice(0, DATA.overview.count).map(({y}) => y));
        return [extent(values), sets.length];""",
    )
    rows = [row for row in table(folder / "trajectory.csv") if row["variable"] == "x"]
    values = [float(row["value"]) for row in rows if int(row["step"]) < steps]
    assert shown == pytest.approx([min(values), max(values)], abs=1e-4)
    assert lines <= 13


def test_the_outcome_comes_first_with_units_dates_and_plans(run):
    folder = run("batteries.yaml", "--in-process", "--steps=12", settings={"timezone": "Asia/Kolkata"})
    shown = in_browser(
        report(folder),
        """operate(all("input[type=range]")[0], 5);
        const {x, y} = chartOf("feeder").scales;
        const found = {
          titles: all("#outcome h3").map((h) => h.firstChild.data), unit: y.options.title.text,
          dates: x.ticks.map(({label}) => label), readout: all("output")[0].textContent,
          feeder: valuesOf("feeder", "feeder"), limit: valuesOf("feeder", "max"),
          price: valuesOf("feeder.price", "price"), bought: valuesOf("bought", "home2"),
          plan: valuesOf("Plans for charge", "home2, plan"),
          bounds: chartOf("charge").data.datasets.map(({label}) => label).filter((l) => l.length === 3),
        };
        operate(all("nav select")[0], "home3");
        return {...found, ownBound: valuesOf("charge", "max")};""",
    )

    def output(agent, name, file="outputs.csv"):
        rows = table(folder / file)
        return [float(row["value"]) for row in rows if (row["agent"], row["variable"]) == (agent, name)]

    assert shown["titles"] == [
        "feeder",
        "feeder.price",
        "bought",
        "Cost of the fleet",
        "cost",
        "price",
        "demand",
    ]
    assert (shown["unit"], shown["dates"][:2]) == ("kW", ["6 Jan", "01:00"])
    assert shown["readout"] == "step 5, 6 Jan 2025 05:00"
    for key, right in [
        ("feeder", ("", "feeder")),
        ("price", ("", "feeder.price")),
        ("bought", ("home2", "bought")),
    ]:
        assert shown[key][:-1] == pytest.approx(output(*right), abs=1e-3)
    assert len(shown["plan"]) == 25
    assert shown["plan"][:2] == pytest.approx(output("home2", "charge", "trajectory.csv")[5:7], abs=1e-3)
    assert (set(shown["limit"]), shown["bounds"], set(shown["ownBound"])) == ({8.4}, ["min"], {7.5})


def test_the_margin_is_that_of_the_nearest_pair(run):
    folder = run("vehicles.yaml", "--in-process", "--steps=16", settings={"parameters.N": 3})
    places = defaultdict(lambda: defaultdict(list))
    for row in table(folder / "trajectory.csv"):
        if row["variable"] in ("x", "y") and row["step"] != "16":
            places[row["step"]][row["agent"]].append(float(row["value"]))
    nearest = [min(math.dist(*pair) for pair in combinations(at.values(), 2)) for at in places.values()]
    (margin,) = data_of(report(folder))["overview"]["margins"]
    assert margin["curve"]["value"] == pytest.approx([gap**2 - 0.25 for gap in nearest], abs=2e-3)
    assert margin["least"] == pytest.approx(min(nearest) ** 2 - 0.25, abs=1e-9)


def test_every_solve_lies_under_its_own_iteration(run):
    for timeline in data_of(report(run("plates.yaml", "--steps=2")))["timelines"]:
        spans = {(phase, iteration): (start, end) for phase, iteration, start, end in timeline["iterations"]}
        solves = [one for row in timeline["rows"] for one in row["activities"] if one[0] == 2]
        assert solves
        for _, start, length, phase, iteration, _ in solves:
            assert spans[phase, iteration][0] <= start <= start + length <= spans[phase, iteration][1] + 1


def test_runs_are_laid_over_each_other(run):
    folders = [
        run(
            "chargers.yaml",
            "--in-process",
            "--steps=6",
            settings={"parameters.N": 3, "negotiation.method": method},
        )
        for method in ("joint", "central")
    ]
    page = report(*folders)
    assert page == folders[0] / "comparison.html"
    shown = in_browser(
        page,
        """operate(all("#agents select")[0], "car2");
        const both = (title) => ["run1", "run2"].map((label) => valuesOf(title, label));
        return [both("Cost so far"), both("transformer.price"), both("power")];""",
    )
    assert [curve[-1] for curve in shown[0]] == pytest.approx(
        [summary(f)["closed_loop_cost"] for f in folders], abs=1e-3
    )
    for joint, central in shown[1:]:
        assert joint == pytest.approx(central, abs=0.01)
    assert "at most 8" in dempc("report", *folders * 5, expect=2).stderr
