"""The socket through which an agent reaches a plant."""

import ipaddress
import socket
import threading
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import zmq
from zmq.auth.thread import ThreadAuthenticator

from dempc._errors import Error
from dempc._plant import Plant
from dempc._program import PathLike
from dempc._protocol import Conversation, refusal

LARGEST_REQUEST = 1 << 20  # bytes
POLL_MS = 50
SILENT_SAMPLES = 2


class PlantServer:
    """Serves a plant to the agent that was started with `--plant ENDPOINT`.

    with dempc.PlantServer(Tank(), "127.0.0.1:6001") as server:
        server.serve()

    The port `*` takes any free one, which `endpoint` then tells. Binding beyond loopback needs `keys`, a
    folder made by `dempc keys`, with the name of the `agent`; or else `insecure`. `Plant.on_silence` is
    called after `silence` seconds without a request: by default two samples with `realtime`, else never.
    """

    def __init__(
        self,
        plant: Plant,
        endpoint: str = "127.0.0.1:*",
        *,
        agent: str | None = None,
        keys: PathLike | None = None,
        insecure: bool = False,
        silence: float | None = None,
    ) -> None:
        address = _bindable(endpoint, anywhere=insecure or keys is not None)
        self._plant = plant
        self._conversation = Conversation(plant, agent)
        self._silence = silence
        self._interrupted = threading.Event()
        with ExitStack() as resources:
            context = resources.enter_context(zmq.Context())
            self._socket = resources.enter_context(context.socket(zmq.REP))
            self._socket.linger = 200
            self._socket.ipv6 = "[" in address
            self._socket.maxmsgsize = LARGEST_REQUEST
            if keys is not None:
                self._admit_only(agent, Path(keys), resources)
            try:
                self._socket.bind(address)
            except zmq.ZMQError as error:
                raise Error(f"cannot bind {endpoint}: {error.strerror}") from error
            self._resources = resources.pop_all()
        self.endpoint: str = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def serve(self) -> None:
        """Answers until the run ends or `interrupt` is called. Raises what the plant raises."""
        heard: float | None = None
        try:
            while not self._conversation.stopped:
                if self._socket.poll(POLL_MS):
                    self._answer()
                    heard = time.monotonic()
                elif heard is not None and time.monotonic() - heard > self._longest_silence():
                    heard = None
                    self._conversation.forget_inputs()
                    self._plant.on_silence()
                if self._interrupted.is_set():
                    break
        finally:
            self._plant.on_stop()

    def interrupt(self) -> None:
        """Makes `serve` return. Any thread may call it."""
        self._interrupted.set()

    def close(self) -> None:
        self._resources.close()

    def _answer(self) -> None:
        request = b"".join(self._socket.recv_multipart())
        try:
            reply = self._conversation.answer(request)
        except Exception as error:
            self._socket.send(refusal(f"{type(error).__name__}: {error}"))
            raise
        self._socket.send(reply)

    def _longest_silence(self) -> float:
        if self._silence is not None:
            return self._silence
        return (
            SILENT_SAMPLES * self._conversation.sample_time if self._conversation.realtime else float("inf")
        )

    def _admit_only(self, agent: str | None, keys: Path, resources: ExitStack) -> None:
        if agent is None:
            raise Error("with keys, give the name of the plant's agent")
        folder = keys / f"{agent}.plant"
        try:
            secret = (folder / "secret.key").read_bytes().strip()
            words = (folder / "public.keys").read_bytes().split()
            admitted = dict(zip(words[::2], words[1::2], strict=True))[agent.encode()]
            self._socket.curve_secretkey = secret
        except (OSError, KeyError, ValueError, zmq.ZMQError) as error:
            raise Error(
                f"{folder} does not hold the keys of {agent}'s plant; `dempc keys` makes them"
            ) from error
        self._socket.curve_server = True
        authenticator = ThreadAuthenticator(self._socket.context)
        authenticator.configure_curve_callback(credentials_provider=_OneKey(admitted))
        authenticator.start()
        resources.callback(authenticator.stop)


class _OneKey:
    def __init__(self, admitted: bytes) -> None:
        self._admitted = admitted

    def callback(self, _domain: str, key: bytes) -> bool:
        return key == self._admitted


def _bindable(endpoint: str, *, anywhere: bool) -> str:
    host, _, port = endpoint.removeprefix("tcp://").rpartition(":")
    if not host or not (port == "*" or (port.isdecimal() and int(port) < 1 << 16)):
        raise Error(f"{endpoint!r} is not HOST:PORT or tcp://HOST:PORT")
    try:
        found = socket.getaddrinfo("0.0.0.0" if host == "*" else host.strip("[]"), None)
    except OSError as error:
        raise Error(f"cannot bind {endpoint}: the host name is not known") from error
    address = str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])
    if not anywhere and not ipaddress.ip_address(address).is_loopback:
        raise Error(
            f"binding {endpoint} would let anyone on the network move the plant; give keys or insecure"
        )
    if ipaddress.ip_address(address).is_loopback and host.strip("[]") not in (address, "localhost"):
        warnings.warn(
            f"on this machine the name {host} stands for {address}, which no other machine can reach",
            stacklevel=3,
        )
    return f"tcp://[{address}]:{port}" if ":" in address else f"tcp://{address}:{port}"
