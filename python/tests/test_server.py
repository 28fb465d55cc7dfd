"""The plant's socket, with the test in the place of the agent."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import dempc
import program
import pytest
import zmq
from dempc._protocol import PlantReply, PlantRequest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from program import EXAMPLES, ROOT
from zmq.utils.monitor import recv_monitor_message


class Recorder(dempc.Plant):
    def __init__(self):
        self.calls = []
        self.silent = threading.Event()

    def measure(self):
        return {"x": self.time}

    def advance(self, start, end):
        self.calls.append((start, end, self.inputs["u"]))

    def apply(self, inputs):
        self.calls.append(inputs)

    def on_silence(self):
        self.silent.set()


@contextmanager
def served(plant, **options):
    with dempc.PlantServer(plant, **options) as server, ThreadPoolExecutor(1) as thread:
        serving = thread.submit(server.serve)
        try:
            yield server.endpoint
        finally:
            server.interrupt()
            serving.result()


@contextmanager
def client():
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo = 0, 30_000
        yield socket


def request(kind, step=0, **fields):
    fields = {"version": 1, "agent": "plate1", "sample_time": 0.01} | fields
    return PlantRequest(kind=kind, step=step, time=step, **fields).SerializeToString()


def ask(socket, message):
    socket.send(message)
    return PlantReply.FromString(socket.recv())


def test_the_packaged_descriptor_is_that_of_the_proto_file():
    subprocess.run(
        ["protoc", f"-I{ROOT / 'proto'}", "--descriptor_set_out=now.binpb", "plant.proto"], check=True
    )
    packaged, current = (path.read_bytes() for path in (ROOT / "python/dempc/plant.binpb", Path("now.binpb")))
    assert FileDescriptorSet.FromString(packaged) == FileDescriptorSet.FromString(current), "see _protocol.py"


def test_a_plant_is_served_over_ipv6():
    with served(Recorder(), endpoint="[::1]:*") as endpoint, client() as socket:
        socket.ipv6 = True
        socket.connect(endpoint)
        assert endpoint.startswith("tcp://[::1]:")
        assert ask(socket, request(PlantRequest.MEASURE, states=["x"])).states == {"x": 0}


def test_repeated_and_skipped_requests_move_the_plant_once():
    plant = Recorder()
    with served(plant) as endpoint, client() as socket:
        socket.connect(endpoint)
        for _ in range(2):
            ask(socket, request("APPLY", 0, inputs={"u": 5}))
        assert [ask(socket, request("MEASURE", step)).states["x"] for step in (1, 1, 0)] == [1, 1, 1]
        ask(socket, request("APPLY", 3, inputs={"u": 6}))
    assert plant.calls == [{"u": 5}, (0, 1, 5), (1, 3, 5), {"u": 6}]


def test_bad_requests_are_refused_and_change_nothing():
    plant = Recorder()
    with served(plant, agent="plate1") as endpoint, client() as socket:
        socket.connect(endpoint)
        assert "not a PlantRequest" in ask(socket, b"\xff\xff").error
        assert "version 1" in ask(socket, request("APPLY", version=2)).error
        assert "belongs to plate1" in ask(socket, request("APPLY", agent="plate2")).error
        assert "kind 9" in ask(socket, request(9)).error
        assert ask(socket, request("MEASURE")).error == ""
    assert plant.calls == []


def test_silence_by_the_clock_is_reported_and_the_agent_may_return():
    plant = Recorder()
    with served(plant) as endpoint, client() as socket:
        socket.connect(endpoint)
        ask(socket, request("APPLY", realtime=True, inputs={"u": 1}))
        assert plant.silent.wait(30)
        ask(socket, request("APPLY", realtime=True, inputs={"u": 1}))
    assert plant.calls == [{"u": 1}, {"u": 1}]


@pytest.mark.parametrize(("holder", "admitted"), [("plate1", True), ("plate2", False), (None, False)])
def test_with_keys_only_the_plants_own_agent_is_admitted(holder, admitted):
    program.dempc("keys", EXAMPLES / "plates.yaml", "--out", "keys")
    plant = Recorder()
    with served(plant, agent="plate1", keys="keys") as endpoint, client() as socket:
        if holder:
            socket.curve_secretkey = secret = Path(f"keys/{holder}/secret.key").read_bytes().strip()
            socket.curve_publickey = zmq.curve_public(secret)
            socket.curve_serverkey = zmq.curve_public(
                Path("keys/plate1.plant/secret.key").read_bytes().strip()
            )
        with socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED) as monitor:
            socket.connect(endpoint)
            socket.send(request("APPLY", inputs={"u": 1}))
            assert monitor.poll(30_000)
            assert (recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED) == admitted
            socket.disable_monitor()
        if admitted:
            socket.recv()
    assert plant.calls == ([{"u": 1}] if admitted else [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"endpoint": "0.0.0.0:*"}, "give keys or insecure"),
        ({"endpoint": "6001"}, "is not HOST:PORT"),
        ({"keys": "keys"}, "name of the plant's agent"),
        ({"keys": "keys", "agent": "plate1"}, "does not hold the keys"),
    ],
)
def test_an_unsafe_or_incomplete_server_is_refused(options, cause):
    with pytest.raises(dempc.Error, match=cause):
        dempc.PlantServer(Recorder(), **options)
