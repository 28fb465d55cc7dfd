"""How much room logs and journals take, and what is left of a run that never ends."""

import re
import shutil

import pytest
import wire
from fleets import PATIENT, ByHand, await_step, await_text, ends, status
from program import dempc, require, summary, table, wait_for
from recordings import log_lines

NOISY = PATIENT | {"parameters.N": 2, "steps": 0, "models.plate.disturbance": "{x: 0.01}"}


def size_of(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


@pytest.mark.parametrize(
    ("example", "steps", "most"), [("vehicles.yaml", 80, 2.6e6), ("plates.yaml", 2000, 3.3e6)]
)
def test_logs_are_small_and_replay_exactly(run, example, steps, most):
    folder = run(example, settings=PATIENT | {"steps": steps}, timeout=600)
    assert size_of(folder / "logs") <= most
    assert dempc("replay", folder).stdout.count("the same") == summary(folder)["agents"]


def test_a_plan_stands_in_its_senders_log_alone_unless_asked(run):
    def received_plans(folder):
        return [
            one for one in wire.records(folder / "logs/car2.mcap", "/received", "Message") if one.commit.plan
        ]

    settings = {"parameters.N": 2, "steps": 2}
    shared = run("vehicles.yaml", "--in-process", settings=settings)
    whole = run("vehicles.yaml", "--in-process", settings=settings | {"log.self_contained": "true"})
    assert received_plans(whole) and not received_plans(shared)
    shown = [
        [line["body"] for line in log_lines(one, "--agent=car2", "--all", "--kind=commit")]
        for one in (shared, whole)
    ]
    assert shown[0] == shown[1]
    for folder in (shared, whole):
        (folder / "logs/car1.mcap").unlink()
    assert "needs the plans in the log of car1" in dempc("replay", shared, "--agent=car2", expect=2).stderr
    assert "the same" in dempc("replay", whole, "--agent=car2").stdout


def test_an_endless_run_keeps_its_newest_steps_in_bounded_room(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, NOISY | {"log.journal_mb": 0.8, "log.rotate_mb": 0.1, "log.keep": 1})
    started = fleet.start(agents=2)
    journals = tmp_path / "plate1/journals"
    wait_for((journals / "plate1.14.mcap").exists, "many parts", timeout=300)
    started["plate1"].kill()
    started["plate1"].wait()
    assert size_of(journals) <= 0.9e6 and size_of(tmp_path / "plate1/logs") < 0.5e6
    started["plate1"] = fleet.agent("plate1")
    resumed = int(re.search(r"step (\d+)", await_text(started["plate1"], "resuming at step"))[1])
    await_step(fleet.folder, "plate1", resumed + 5)
    started["coordinator"].terminate()
    assert "the tables and figures start at step" in ends(started["coordinator"])
    result = summary(fleet.folder)
    steps = [int(row["step"]) for row in table(fleet.folder / "trajectory.csv")]
    assert 0 < result["first_step"] == min(steps) < resumed < result["steps"] == max(steps)
    dempc("report", fleet.folder)


def test_a_restart_reads_only_the_end_of_the_journal(spawn, tmp_path):
    require(shutil.which("strace"), "strace")
    fleet = ByHand(spawn, tmp_path, NOISY)
    started = fleet.start(agents=2)
    journal = tmp_path / "plate1/journals/plate1.mcap"
    wait_for(lambda: journal.exists() and journal.stat().st_size > 1.5e6, "a long journal", timeout=300)
    reached = status(fleet.endpoint)["plate1"].step
    started["plate1"].kill()
    started["plate1"].wait()
    trace = tmp_path / "trace"
    again = fleet.agent("plate1", prefix=["strace", "-o", trace, "-P", journal, "-e", "trace=read,pread64"])
    assert int(re.search(r"step (\d+)", await_text(again, "resuming at step"))[1]) >= reached
    read = sum(map(int, re.findall(r"= (\d+)$", trace.read_text("utf-8"), re.M)))
    assert 0 < read < 0.7e6
