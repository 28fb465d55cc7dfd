"""Equipment behind an MQTT broker as a plant."""

import contextlib
import json
import math
import ssl
import threading
import time
from collections.abc import Mapping
from typing import Any

from dempc._errors import Error
from dempc.plants._adapter import Adapter, extra

with extra("mqtt"):
    from paho.mqtt.client import Client, MQTTMessage
    from paho.mqtt.enums import CallbackAPIVersion

LARGEST_PAYLOAD = 1 << 20  # bytes
PARTING_SECONDS = 2
WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


def _number_in(payload: bytes | bytearray, keys: list[str]) -> float:
    try:
        value: Any = json.loads(payload) if keys else payload.decode()
        for key in keys:
            value = value[key]
        text = str(value).strip().lower()
        return WORDS[text] if text in WORDS else float(text)
    except (ValueError, LookupError, TypeError, RecursionError):
        return math.nan


class MqttPlant(Adapter):
    """`inputs` and `sensors` map the agent's names to topics, whose payloads are numbers as text.

    A sensor may also be `(topic, key, ...)`, the path to a number in a JSON payload. One counts as missing
    `stale_after` seconds after its last message, by default three samples. A retained message has no age, and
    is ignored.
    """

    def __init__(
        self,
        host: str,
        port: int | None = None,
        *,
        inputs: Mapping[str, str],
        sensors: Mapping[str, str | tuple[str, ...]],
        safe: Mapping[str, float] | None = None,
        stale_after: float | None = None,
        username: str | None = None,
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        super().__init__(inputs, safe, stale_after)
        if not host or any(mark in host for mark in "@/"):
            raise Error("give the broker's host name alone, and credentials as `username` and `password`")
        self._sensors = {name: [one] if isinstance(one, str) else list(one) for name, one in sensors.items()}
        for topic in (*inputs.values(), *(source[0] for source in self._sensors.values())):
            if not topic or "+" in topic or "#" in topic:
                raise Error(f"{topic!r} is not the name of one topic")
        port = port or (8883 if tls else 1883)
        self._broker = f"the MQTT broker at {host}:{port}"
        self._heard: dict[str, tuple[float, float]] = {}  # when, and what
        self._owed: dict[str, float] = {}  # safe values that no later input has replaced
        self._turn = threading.Lock()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if username is not None:
            client.username_pw_set(username, password)
        if tls is not None:
            client.tls_set_context(tls)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._note(
            self._broker, "cannot connect; check the address and TLS"
        )
        client.reconnect_delay_set(1, 2)
        client.connect_async(host, port, keepalive=5)
        client.loop_start()

    def close(self) -> None:
        """Waits a little for a connection if safe values are due."""
        deadline = time.monotonic() + PARTING_SECONDS
        while self._owed and not self._client.is_connected() and time.monotonic() < deadline:
            time.sleep(0.05)
        if self._owed and not self._client.is_connected():
            self._note(self._broker, "no connection at the end, so the safe values may not have arrived")
        self._write(dict(self._owed), lasting=True)
        self._client.disconnect()
        # paho raises this if its thread ends while it looks at it. The thread has then stopped, as wanted.
        with contextlib.suppress(AttributeError):
            self._client.loop_stop()

    def measure(self) -> Mapping[str, float]:
        self._expect_realtime()
        heard = dict(self._heard)
        return {
            name: value for name, (when, value) in heard.items() if self._is_fresh(time.monotonic() - when)
        }

    def _write(self, values: Mapping[str, float], *, lasting: bool) -> None:
        with self._turn:
            for topic, value in values.items():
                self._owed.pop(topic, None)
                if lasting:
                    self._owed[topic] = value
                self._publish(topic, value)

    def _publish(self, topic: str, value: float) -> None:
        # With a higher quality of service, stale inputs would queue up while the broker is away.
        if self._client.is_connected():
            self._client.publish(topic, str(float(value)).removesuffix(".0"), qos=0)

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self._note(self._broker, f"refuses the connection: {reason}" if reason.is_failure else None)
        if not reason.is_failure:
            for topic in {source[0] for source in self._sensors.values()}:
                client.subscribe(topic)
            with self._turn:
                for topic, value in self._owed.items():
                    self._publish(topic, value)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        for name, (topic, *keys) in self._sensors.items():
            if topic == message.topic and not message.retain:
                value = (
                    _number_in(message.payload, keys) if len(message.payload) <= LARGEST_PAYLOAD else math.nan
                )
                self._note(f"the topic {topic}", f"holds no number for {name}" if math.isnan(value) else None)
                self._heard[name] = (time.monotonic(), value)
