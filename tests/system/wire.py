"""The project's Protobuf messages, and ZeroMQ sockets for tests that play a part in a fleet."""

import contextlib
import functools
import subprocess
import tempfile
from pathlib import Path

import zmq
from google.protobuf import descriptor_pb2, message_factory
from mcap.reader import make_reader
from program import ROOT


@functools.cache
def _classes():
    with tempfile.TemporaryDirectory() as scratch:
        compiled = Path(scratch) / "set"
        schemas = sorted(path.name for path in (ROOT / "proto").glob("*.proto"))
        subprocess.run(["protoc", f"-o{compiled}", *schemas], cwd=ROOT / "proto", check=True)
        files = descriptor_pb2.FileDescriptorSet.FromString(compiled.read_bytes()).file
    return message_factory.GetMessages(files)


def pb(name):
    return _classes()[f"dempc.pb.{name}"]


def records(path, topic, kind):
    """The messages on one topic of a closed log or journal."""
    with path.open("rb") as file:
        return [pb(kind).FromString(one.data) for *_, one in make_reader(file).iter_messages([topic])]


def steps_of(folder, agent):
    return records(folder / "journals" / f"{agent}.mcap", "/step", "Step")


def membership(folder, name):
    return pb("Membership").FromString((folder / "processes" / f"{name}.state").read_bytes())


def secret_key(keys, holder):
    return (keys / holder / "secret.key").read_bytes().strip()


def public_key(keys, holder):
    return zmq.curve_public(secret_key(keys, holder))


def client(kind, endpoint, secret=None, server=None):
    socket = zmq.Context.instance().socket(kind)
    socket.linger = 0
    if secret:
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        socket.curve_serverkey = server
    if kind == zmq.SUB:
        socket.subscribe(b"")
    socket.connect(endpoint)
    return socket


@contextlib.contextmanager
def server(kind, endpoint, secret=None):
    # Only the end of its context waits until a socket's port is free again.
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        if secret:
            socket.curve_secretkey, socket.curve_server = secret, True
        socket.bind(endpoint)
        yield socket


def envelope(sender, version=1, **body):
    return pb("Message")(version=version, sender=sender, **body).SerializeToString()


def answer(socket):
    assert socket.poll(30_000), "no answer"
    return pb("Message").FromString(socket.recv())
