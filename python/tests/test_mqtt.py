"""The MQTT plant, against Mosquitto on loopback."""

import contextlib
import getpass
import logging
import math
import shutil
import ssl
import subprocess
import time
from types import SimpleNamespace

import dempc
import pytest
from dempc.plants.mqtt import MqttPlant
from equipment import PASSWORD, control_a_valve, make_certificate
from fleets import free_port
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from program import require, wait_for

NAMES = {"inputs": {"valve": "tank/valve"}, "sensors": {"level": "tank/level"}, "safe": {"valve": -1}}


class Broker:
    """With TLS and a password, and a device that notes what is written to the valve."""

    def __init__(self, folder):
        self.program = shutil.which("mosquitto", path="/usr/sbin:/usr/bin")
        require(self.program, "mosquitto")
        self.port = free_port()
        make_certificate(folder, "broker")
        subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "rig", PASSWORD], check=True)
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} 127.0.0.1",
            f"password_file {folder}/users",
        ]
        lines += [f"certfile {folder}/broker.pem", f"keyfile {folder}/broker.key.pem"]
        self.configuration = folder / "broker.conf"
        self.configuration.write_text("\n".join(lines) + "\n")
        self.tls = ssl.create_default_context(cafile=folder / "broker.pem")
        self.valve = []
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [self.program, "-c", self.configuration], stderr=subprocess.PIPE, text=True
        )
        assert any("running" in line for line in self.process.stderr)
        subscribed = []
        self.device = Client(CallbackAPIVersion.VERSION2)
        self.device.username_pw_set("rig", PASSWORD)
        self.device.tls_set_context(self.tls)
        self.device.on_message = lambda _client, _data, message: self.valve.append(float(message.payload))
        self.device.on_subscribe = lambda *_: subscribed.append(True)
        self.device.connect("127.0.0.1", self.port)
        self.device.subscribe("tank/valve")
        self.device.loop_start()
        wait_for(lambda: subscribed, "the device")

    def stop(self):
        self.process.kill()
        self.process.communicate()
        with contextlib.suppress(AttributeError):  # see MqttPlant.close
            self.device.loop_stop()

    def plant(self, **more):
        return MqttPlant(
            "127.0.0.1",
            self.port,
            **NAMES | {"username": "rig", "password": PASSWORD, "tls": self.tls} | more,
        )

    def tell(self, plant, payload, expected):
        def is_heard():
            self.device.publish("tank/level", payload)
            return plant.measure() == pytest.approx({"level": expected}, nan_ok=True)

        wait_for(is_heard, "the level")


@pytest.fixture
def broker(tmp_path):
    started = Broker(tmp_path)
    yield started
    started.stop()


def test_the_network_thread_may_end_while_the_plant_closes(broker, monkeypatch):
    class LateThread:
        """Ends the client's thread between paho's look at it and its join."""

        def __ne__(self, thread):
            disconnect()
            thread.join()
            ended.append(thread)
            return True

    ended = []
    plant = broker.plant(stale_after=60)
    disconnect = plant._client.disconnect
    wait_for(plant._client.is_connected, "the connection")
    with monkeypatch.context() as patch:
        patch.setattr(plant._client, "disconnect", lambda: None)
        patch.setattr("paho.mqtt.client.threading", SimpleNamespace(current_thread=LateThread))
        plant.close()
    assert len(ended) == 1


def test_a_run_reads_and_writes_and_leaves_the_safe_value(broker, caplog):
    caplog.set_level(logging.DEBUG)
    with broker.plant(stale_after=60) as plant:
        broker.tell(plant, "1.5", 1.5)
        control_a_valve(plant)
    wait_for(lambda: -1 in broker.valve, "the safe value")
    assert broker.valve[broker.valve.index(-1) - 1] == pytest.approx(3, abs=1e-3)
    assert PASSWORD not in caplog.text


@pytest.mark.filterwarnings("ignore:the topic tank/level")
def test_a_stale_retained_or_unreadable_value_is_missing(broker):
    broker.device.publish("tank/level", '{"data": {"m": 7}}', qos=1, retain=True).wait_for_publish()
    with broker.plant(sensors={"level": ("tank/level", "data", "m")}, stale_after=1) as plant:
        wait_for(lambda: plant.apply({"valve": 1}) or broker.valve, "the connection")
        assert plant.measure() == {}
        broker.tell(plant, '{"data": {"m": "ON"}}', 1)
        broker.tell(plant, '{"data": 3}', math.nan)
        broker.tell(plant, '{"data": {"m": 2}}', 2)
        wait_for(lambda: plant.measure() == {}, "the value to go stale")


@pytest.mark.filterwarnings("ignore:the MQTT broker")
def test_it_reconnects_and_then_sends_the_safe_value_and_no_old_input(broker):
    with broker.plant(stale_after=60) as plant:
        broker.tell(plant, "1", 1)
        broker.stop()
        time.sleep(0.1)
        plant.apply({"valve": 5})
        plant.on_silence()
        broker.start()
        broker.tell(plant, "2", 2)
        assert wait_for(lambda: broker.valve, "the safe value") == [-1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password": "not-" + PASSWORD}, "refuses the connection"),
        ({"tls": ssl.create_default_context()}, "cannot connect"),
    ],
    ids=["password", "certificate"],
)
def test_a_refusal_is_told_without_the_password(broker, change, cause):
    with pytest.warns(UserWarning, match=cause) as told, broker.plant(**change):
        wait_for(lambda: len(told), "the warning")
    assert not any(PASSWORD in str(one.message) for one in told)


@pytest.mark.parametrize("host", ["", f"rig:{PASSWORD}@127.0.0.1"])
def test_the_host_must_be_given_and_plain(host):
    with pytest.raises(dempc.Error, match="host name alone") as refusal:
        MqttPlant(host, **NAMES)
    assert PASSWORD not in str(refusal.value)
