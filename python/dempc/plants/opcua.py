"""Equipment behind an OPC UA server as a plant."""

import asyncio
import contextlib
import datetime
import logging
import threading
from collections.abc import Coroutine, Mapping
from typing import Any, TypeVar
from urllib.parse import urlsplit

from dempc._errors import Error
from dempc.plants._adapter import Adapter, extra

with extra("opcua"):
    from asyncua import Client, ua

Result = TypeVar("Result")
SECONDS_BETWEEN_TRIES = 0.5


def _as_variant(value: float, kind: Any) -> Any:
    is_real = kind in (ua.VariantType.Double, ua.VariantType.Float)
    return ua.Variant(
        float(value) if is_real else bool(value) if kind == ua.VariantType.Boolean else round(value), kind
    )


class OpcUaPlant(Adapter):
    """`inputs` and `sensors` map the agent's names to node ids, such as `ns=2;s=Room1.Heat`.

    A value counts as missing if its status is not good, or its source timestamp is over `stale_after` seconds
    old, by default three samples. `security` is `POLICY,MODE,CERTIFICATE,KEY,SERVER_CERTIFICATE`, as in
    `Basic256Sha256,SignAndEncrypt,own.der,own.pem,server.der`.
    """

    def __init__(
        self,
        url: str,
        *,
        inputs: Mapping[str, str],
        sensors: Mapping[str, str],
        safe: Mapping[str, float] | None = None,
        stale_after: float | None = None,
        username: str | None = None,
        password: str | None = None,
        security: str | None = None,
        application_uri: str | None = None,
        timeout: float = 2.0,
    ) -> None:
        super().__init__(inputs, safe, stale_after)
        if "@" in url or urlsplit(url).scheme != "opc.tcp" or not urlsplit(url).hostname:
            raise Error(
                "give the server as opc.tcp://HOST:PORT, and credentials as `username` and `password`"
            )
        for node in (*inputs.values(), *sensors.values()):
            try:
                ua.NodeId.from_string(node)
            except ua.UaError as error:
                raise Error(f"{node!r} is not a node id, such as ns=2;s=Room1.Heat") from error
        self._url, self._sensors, self._timeout = url, dict(sensors), timeout
        self._login, self._security, self._application_uri = (username, password), security, application_uri
        self._client: Any = None
        self._kinds: dict[str, Any] = {}
        self._owed: dict[str, float] = {}  # safe values that no later input has replaced
        self._tried = threading.Event()
        # At that level the library prints whole requests, with the credentials in them.
        if (
            password is not None
            and (library := logging.getLogger("asyncua")).getEffectiveLevel() < logging.WARNING
        ):
            library.setLevel(logging.WARNING)
        self._loop = asyncio.new_event_loop()
        self._keeping = self._loop.create_task(self._keep_connected())
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        self._tried.wait(3 * timeout)

    def close(self) -> None:
        if self._thread.is_alive():
            if self._owed and self._client is None:
                self._note(self._url, "no connection at the end, so the safe values may not have arrived")
            self._loop.call_soon_threadsafe(self._keeping.cancel)
            self._thread.join()
            self._loop.close()

    def measure(self) -> Mapping[str, float]:
        self._expect_realtime()
        return self._call(self._read()) or {}

    def _write(self, values: Mapping[str, float], *, lasting: bool) -> None:
        self._call(self._send(values, lasting=lasting))

    def _call(self, work: Coroutine[Any, Any, Result]) -> Result | None:
        try:
            return asyncio.run_coroutine_threadsafe(
                asyncio.wait_for(work, self._timeout), self._loop
            ).result()
        except (OSError, ua.UaError) as error:
            self._note(self._url, f"a request failed: {type(error).__name__}")
            return None

    def _serve(self) -> None:
        with contextlib.suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._keeping)

    async def _keep_connected(self) -> None:
        while True:
            try:
                await self._hold_session()
            except Exception as error:  # whatever it was, the next try may do better
                self._note(self._url, f"no connection: {type(error).__name__}")
            self._tried.set()
            await asyncio.sleep(SECONDS_BETWEEN_TRIES)

    async def _hold_session(self) -> None:
        client = Client(self._url, timeout=self._timeout)
        username, password = self._login
        if username is not None:
            client.set_user(username)
            client.set_password(password or "")
        client.application_uri = self._application_uri or client.application_uri
        await client.set_security_string(self._security or "")
        async with client:
            for node in self._targets.values():
                self._kinds[node] = await client.get_node(node).read_data_type_as_variant_type()
            try:
                self._client = client
                await self._send(dict(self._owed), lasting=True)
                self._note(self._url, None)
                self._tried.set()
                while True:
                    await asyncio.sleep(SECONDS_BETWEEN_TRIES)
                    await client.nodes.server_state.read_value()
            finally:
                self._client = None

    async def _read(self) -> dict[str, float]:
        if (client := self._client) is None:
            return {}
        found = await client.read_attributes([client.get_node(node) for node in self._sensors.values()])
        now = datetime.datetime.now(datetime.UTC)
        values = {}
        for (name, node), data in zip(self._sensors.items(), found, strict=True):
            stamp = data.SourceTimestamp
            if not data.StatusCode.is_good() or not isinstance(data.Value.Value, int | float):
                self._note(node, "holds no number" if data.StatusCode.is_good() else data.StatusCode.name)
            elif stamp is not None and not self._is_fresh(
                (now - stamp.replace(tzinfo=datetime.UTC)).total_seconds()
            ):
                self._note(node, "is stale by its timestamp; if that marks only changes, raise `stale_after`")
            else:
                self._note(node, None)
                values[name] = float(data.Value.Value)
        return values

    async def _send(self, values: Mapping[str, float], *, lasting: bool) -> None:
        self._owed = {node: value for node, value in self._owed.items() if node not in values}
        self._owed |= values if lasting else {}
        if (client := self._client) is None or not values:
            return
        nodes = [ua.NodeId.from_string(node) for node in values]
        written = [ua.DataValue(_as_variant(value, self._kinds[node])) for node, value in values.items()]
        statuses = await client.uaclient.write_attributes(nodes, written, ua.AttributeIds.Value)
        for node, status in zip(values, statuses, strict=True):
            self._note(f"writing {node}", None if status.is_good() else status.name)
