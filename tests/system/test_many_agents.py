"""Threads, and processes that host many agents."""

import signal

import pytest
from changing import HEATERS, ROVERS
from checker import faults
from fleets import PATIENT, PLATES, await_step, ends, flags, free_endpoint, processes, trajectory
from program import EXAMPLES, dempc, summary


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("plates.yaml", {"parameters.N": 70}),
        (
            "plates.yaml",
            {"parameters.N": 40, "negotiation.method": "coalition", "negotiation.sync": "neighbours"},
        ),
        ("chargers.yaml", {"parameters.N": 40, "steps": 6}),
        ("warehouse.yaml", {"parameters.side": 4, "steps": 2}),
    ],
)
def test_threads_change_no_byte(run, scenario, settings):
    one, three = (run(scenario, "--in-process", f"--threads={n}", settings=settings) for n in (1, 3))
    for name in ("trajectory.csv", "iterations.csv"):
        assert (one / name).read_bytes() == (three / name).read_bytes()
    dempc("replay", three)


def start_hosts(spawn, root, words, parts):
    endpoint = free_endpoint()
    host = ["run", *words, "--in-process", "--coordinator", endpoint]
    commands = [[*host, f"--only={part}", "--out", root / f"host{k}"] for k, part in enumerate(parts)]
    commands.append(["coordinator", *words, "--bind", endpoint, "--out", root / "hub"])
    return commands, [spawn(*command) for command in commands]


@pytest.mark.parametrize(
    ("scenario", "settings", "parts"),
    [
        (PLATES, {"parameters.N": 40}, ["plate1..plate15", "plate16", "plate17..plate40"]),
        (EXAMPLES / "chargers.yaml", {"steps": 8}, ["car1..car9", "car10..car20"]),
        (ROVERS, {}, ["rover1,rover3", "rover2,rover4"]),
        (
            HEATERS,
            {"agents.heater.joins": "[3, 0, 0]", "agents.heater.leaves": "[5, 9, 99]"},
            ["heater1,heater2", "heater3"],
        ),
    ],
)
def test_hosts_with_keys_give_the_same_bytes_as_one_process(spawn, run, tmp_path, scenario, settings, parts):
    words = [scenario, *flags(settings | PATIENT)]
    dempc("keys", *words, "--out", tmp_path / "keys")
    for process in start_hosts(spawn, tmp_path, [*words, "--keys", tmp_path / "keys"], parts)[1]:
        ends(process)
    assert len({one["pid"] for one in processes(tmp_path / "hub").values()}) == len(parts) + 1
    assert trajectory(tmp_path / "hub") == trajectory(run(scenario, "--in-process", settings=settings))


def test_the_agents_of_a_killed_host_resume(spawn, tmp_path):
    settings = {
        "parameters.N": 6,
        "realtime": "true",
        "sample_time": 0.1,
        "steps": 40,
        "network.timeout": 0.5,
    }
    commands, started = start_hosts(
        spawn, tmp_path, [PLATES, *flags(settings)], ["plate1..plate3", "plate4..plate6"]
    )
    await_step(tmp_path / "hub", "plate1", 3)
    started[0].send_signal(signal.SIGKILL)
    started[0].wait()
    assert "resuming" in ends(spawn(*commands[0]))
    for process in started[1:]:
        ends(process)
    assert summary(tmp_path / "hub")["status"] == "completed"
    assert faults(tmp_path / "hub") == []
