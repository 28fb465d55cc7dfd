"""Fleets of real processes, watched and disturbed from outside."""

import atexit
import json
import os
import socket
from pathlib import Path

import wire
import zmq
from program import EXAMPLES, wait_for

PLATES = EXAMPLES / "plates.yaml"
VEHICLES = EXAMPLES / "vehicles.yaml"

# A loaded machine must not make anyone count as lost where a test compares bytes.
PATIENT = {"network.timeout": 30}
# A fleet that runs until it is stopped, and hardly loads the machine.
ENDLESS = {"parameters.N": 3, "steps": 0, "realtime": "true", "sample_time": 0.05}


def flags(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def free_port():
    """A loopback port that the system gives to no one else, though a server can bind it."""
    holder = socket.socket()
    holder.bind(("127.0.0.1", 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    atexit.register(holder.close)
    return holder.getsockname()[1]


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def processes(folder):
    """fleet.json by name, once it is there."""
    wait_for((folder / "fleet.json").exists, "fleet.json")
    return {one["name"]: one for one in json.loads((folder / "fleet.json").read_text("utf-8"))["processes"]}


def send_signal(folder, name, number):
    os.kill(processes(folder)[name]["pid"], number)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text("utf-8").rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def status(endpoint, keys=None):
    """The agents' entries by name."""
    pair = (wire.secret_key(keys, "coordinator.status"), wire.public_key(keys, "coordinator")) if keys else ()
    with wire.client(zmq.DEALER, endpoint, *pair) as asker:
        asker.send(wire.envelope(-1, service={"status_request": True}))
        return {agent.name: agent for agent in wire.answer(asker).service.status.agents}


def await_step(folder, agent, step, keys=None):
    endpoint = processes(folder)["coordinator"]["endpoint"]
    wait_for(lambda: status(endpoint, keys)[agent].step >= step, f"step {step} of {agent}")


def await_text(process, text):
    """Reads the process's standard error up to the first line that has `text`."""
    seen = []
    for line in process.stderr:
        seen.append(line)
        if text in line:
            return line
    raise AssertionError(f"{text!r} is not in:\n{''.join(seen)}")


def ends(process, code=0):
    """Waits for the process, and gives the rest of its standard error."""
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == code, errors
    return errors


def trajectory(folder):
    return (folder / "trajectory.csv").read_bytes()


class ByHand:
    """A fleet whose processes are started one by one, each with a folder of its own as on its own machine."""

    def __init__(self, spawn, root, settings, scenario=PLATES, common=()):
        self.spawn, self.root, self.endpoint = spawn, root, free_endpoint()
        self.words = [scenario, *flags(settings), *common]
        self.folder = root / "coordinator"

    def coordinator(self, out=None, **options):
        out = out or self.folder
        return self.spawn("coordinator", *self.words, "--bind", self.endpoint, "--out", out, **options)

    def agent(self, name, *more, out=None, **options):
        place = ["--coordinator", self.endpoint, "--out", out or self.root / name]
        return self.spawn("agent", *self.words, "--name", name, *place, *more, **options)

    def start(self, agents=3):
        """The coordinator and the plates, by name, once they are running."""
        started = {f"plate{number}": self.agent(f"plate{number}") for number in range(1, agents + 1)}
        started["coordinator"] = self.coordinator()
        processes(self.folder)
        return started
