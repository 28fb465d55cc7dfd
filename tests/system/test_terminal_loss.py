"""Runs whose terminal goes away, or that are told to stop at a bad moment."""

import fcntl
import math
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from checker import faults
from fleets import ENDLESS, PATIENT, PLATES, await_step, ends, flags, free_endpoint
from plant_stub import STOP, drifting, serve
from program import EXAMPLES, summary, wait_for

BOTH_WAYS = pytest.mark.parametrize("how", [[], ["--in-process"]], ids=["processes", "in-process"])
LINKED = [Path(__file__).parent / "scenarios/linked_batteries.yaml", "--set=parameters.N=100"]
LINKED += ["--set=negotiation.method=coalition"]


@BOTH_WAYS
@pytest.mark.parametrize("stream", ["full disk", "closed pipe", "full pipe", "closed"])
def test_a_warning_that_cannot_be_written_ends_nothing(spawn, tmp_path, stream, how):
    reading, writing = os.pipe()
    os.write(writing, bytes(fcntl.fcntl(writing, fcntl.F_GETPIPE_SZ)))
    endpoint = free_endpoint()
    words = [*flags(PATIENT | {"parameters.N": 3, "steps": 6}), f"--plant=plate2={endpoint}", *how]
    with Path("/dev/full").open("wb") as full, os.fdopen(reading) as reader, os.fdopen(writing) as writer:
        if stream == "closed pipe":
            reader.close()
        options = {"stderr": full if stream == "full disk" else writer}
        if stream == "closed":
            options["preexec_fn"] = lambda: os.close(2)
        launcher = spawn("run", PLATES, *words, "--out", tmp_path, **options)
        serve(endpoint, lambda one: {"states": {"x": math.nan, "v": 0}} if one.step == 2 else drifting(one))
        assert launcher.wait(60) == 0
    assert (summary(tmp_path)["status"], summary(tmp_path)["steps"]) == ("completed", 6)


@BOTH_WAYS
def test_a_hangup_stops_the_plant_and_leaves_the_results(spawn, tmp_path, how):
    endpoint = free_endpoint()
    launcher = spawn("run", PLATES, *flags(ENDLESS), f"--plant=plate2={endpoint}", "--out", tmp_path, *how)

    def hang_up(request):
        if request.step >= 5:
            os.killpg(launcher.pid, signal.SIGHUP)
        return drifting(request)

    assert serve(endpoint, hang_up)[-1].kind == STOP
    ends(launcher, 130)
    assert summary(tmp_path)["status"] == "interrupted" and summary(tmp_path)["steps"] >= 4
    assert faults(tmp_path, outside_plants=["plate2"]) == []


def test_under_nohup_a_hangup_changes_nothing(spawn, tmp_path):
    words = [*flags(ENDLESS | {"steps": 20}), "--out", tmp_path]
    launcher = spawn("run", PLATES, *words, prefix=["nohup"], stdout=subprocess.DEVNULL)
    await_step(tmp_path, "plate1", 1)
    os.killpg(launcher.pid, signal.SIGHUP)
    ends(launcher)
    assert summary(tmp_path)["steps"] == 20


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text("utf-8").rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@pytest.mark.parametrize(
    "words",
    [
        ["run", *LINKED, "--in-process"],
        ["check", *LINKED],
        ["run", EXAMPLES / "vehicles.yaml", "--set=horizon=2000", "--in-process"],
    ],
    ids=["building", "checking", "solving"],
)
def test_a_busy_command_obeys_sigterm(spawn, tmp_path, words):
    process = spawn(*words, cwd=tmp_path, stdout=subprocess.DEVNULL)
    wait_for(lambda: processor_seconds(process.pid) > 0.5, "the work to begin")
    before = processor_seconds(process.pid)
    process.terminate()
    # By the process's own time, so that a loaded machine does not count.
    while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        assert processor_seconds(process.pid) < before + 2
        time.sleep(0.02)
    assert process.wait() in (130, -signal.SIGTERM)
