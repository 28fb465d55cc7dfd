"""`joins` and `leaves` in the file."""

from pathlib import Path

import pytest
from changing import HEATERS, ROVERS, steps_of, values
from checker import faults
from fleets import PATIENT, flags, trajectory
from program import dempc, summary
from recordings import in_browser, log_lines

COME_AND_GO = {"agents.heater.joins": "[0, 0, 3]", "agents.heater.leaves": "[6, 99, 99]"}


@pytest.mark.parametrize("method", ["joint", "central"])
def test_a_newcomer_gets_a_share_and_a_leavers_is_freed(run, method):
    settings = COME_AND_GO | PATIENT | {"negotiation.method": method}
    folder = run(HEATERS, settings=settings)
    assert faults(folder) == []
    assert [steps_of(folder, f"heater{n}") for n in (1, 2, 3)] == [[*range(6)], [*range(10)], [*range(3, 10)]]
    drawn = [inputs["heater2"] for inputs in values(folder, "u").values()]
    assert drawn == pytest.approx([0.6] * 3 + [0.4] * 3 + [0.6] * 4, abs=1e-4)
    assert trajectory(folder) == trajectory(run(HEATERS, "--in-process", settings=settings))
    dempc("replay", folder)


def test_a_newcomer_waits_for_room_in_a_total_and_says_why(tmp_path):
    words = flags(COME_AND_GO | {"parameters.least": 0.5})
    done = dempc("run", HEATERS, "--out", tmp_path, *words)
    assert "heater3 at step 3: it waits to enter the fleet" in done.stderr
    assert steps_of(tmp_path, "heater3") == [6, 7, 8, 9]
    assert faults(tmp_path) == []


def test_others_make_room_for_a_newcomer_that_needs_some(run):
    folder = run(HEATERS, "--in-process", settings=COME_AND_GO | {"parameters.least": 0.3})
    assert steps_of(folder, "heater3")[0] == 3
    assert faults(folder) == []


@pytest.mark.parametrize("method", ["hierarchy", "coalition", "joint"])
def test_a_newcomer_waits_until_its_place_is_free(tmp_path, method):
    late = "{model: rover, joins: 1, parameters: {turn: 0}, initial: {x: 2.1 * cos(1.4), y: 2.1 * sin(1.4)}}"
    settings = [f"agents.late={late}", "links.near.all=[rover, late]", f"negotiation.method={method}"]
    done = dempc("run", ROVERS, "--in-process", "--out", tmp_path, *(f"--set={one}" for one in settings))
    assert "with rover1" in done.stderr
    assert 1 < steps_of(tmp_path, "late")[0] < 6
    assert faults(tmp_path) == []


@pytest.mark.parametrize("sync", ["barrier", "neighbours"])
def test_a_chain_goes_on_around_those_that_are_not_there(run, sync):
    settings = PATIENT | {
        "parameters.N": 4,
        "negotiation.sync": sync,
        "agents.plate.joins": "[0, 4, 0, 0]",
        "agents.plate.leaves": "if_else(i == 3, 9, 100)",
    }
    folder = run("plates.yaml", settings=settings)
    assert faults(folder) == []
    assert (steps_of(folder, "plate2")[0], steps_of(folder, "plate3")[-1]) == (4, 8)
    assert summary(folder)["degraded_steps"] == 0
    assert trajectory(folder) == trajectory(run("plates.yaml", "--in-process", settings=settings))
    dempc("replay", folder)
    shown = in_browser(Path(dempc("report", folder).stdout.strip()), 'return all("#changes")[0].textContent')
    assert "plate2" in shown
    assert "plate3" in shown


def test_the_fleet_may_be_empty_for_a_while(run, tmp_path):
    settings = {"agents.heater.joins": "[0, 5, 20]", "agents.heater.leaves": "[2, 8, 30]"}
    folder = tmp_path / "processes"
    assert "warning" not in dempc("run", HEATERS, "--out", folder, *flags(settings | PATIENT)).stderr
    assert [line["step"] for line in log_lines(folder, "--agent=heater2", "--kind=measurement")][:3] == [
        5,
        6,
        7,
    ]
    assert [steps_of(folder, f"heater{n}") for n in (1, 2, 3)] == [[0, 1], [5, 6, 7], []]
    assert (summary(folder)["status"], summary(folder)["steps"]) == ("completed", 10)
    assert trajectory(folder) == trajectory(run(HEATERS, "--in-process", settings=settings))
