"""The OPC UA plant, against asyncua's server on loopback."""

import datetime
import logging

import dempc
import pytest
from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.sync import Server
from dempc.plants.opcua import OpcUaPlant
from equipment import PASSWORD, control_a_valve, make_certificate
from fleets import free_port
from program import wait_for

NAMES = {"inputs": {"valve": "ns=1;s=Valve"}, "sensors": {"level": "ns=1;s=Level"}, "safe": {"valve": -1}}


class Doorman:
    def get_user(self, _server, username=None, password=None, certificate=None):
        return User(UserRole.User) if (username, password) == ("rig", PASSWORD) else None


class Controller:
    """A server with encryption and a password."""

    def __init__(self, folder):
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        for name in ("server", "client"):
            make_certificate(folder, name)
        self.security = (
            f"Basic256Sha256,SignAndEncrypt,{folder}/client.der,{folder}/client.key.pem,{folder}/server.der"
        )
        self.server = server = Server()
        server.aio_obj.iserver.set_user_manager(Doorman())
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        server.tloop.post(server.aio_obj.load_certificate(folder / "server.der"))
        server.tloop.post(server.aio_obj.load_private_key(folder / "server.key.pem"))
        self.level = server.nodes.objects.add_variable("ns=1;s=Level", "Level", 1.5)
        self.valve = server.nodes.objects.add_variable("ns=1;s=Valve", "Valve", 0.0, ua.VariantType.Float)
        self.valve.set_writable()
        server.start()

    def plant(self, **more):
        login = {
            "username": "rig",
            "password": PASSWORD,
            "security": self.security,
            "application_uri": "urn:test:client",
        }
        return OpcUaPlant(self.url, **NAMES | login | {"stale_after": 600, "timeout": 10} | more)

    def set_level(self, value, age=0, status=ua.StatusCodes.Good):
        stamp = datetime.datetime.now(datetime.UTC) - datetime.timedelta(seconds=age)
        self.level.write_value(ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=stamp))


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    started = Controller(tmp_path_factory.mktemp("opcua"))
    yield started
    started.server.stop()


def test_a_run_reads_and_writes_and_leaves_the_safe_value(controller, caplog):
    caplog.set_level(logging.DEBUG)
    controller.set_level(1.5)
    with controller.plant() as plant:
        run = control_a_valve(plant)
        assert controller.valve.read_value() == -1
        plant.apply({"valve": 0.25})
        assert controller.valve.read_value() == 0.25
    assert run.variable("valve")["tank"].max() == pytest.approx(3, abs=1e-3)
    assert PASSWORD not in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"age": 601}, "stale"), ({"status": ua.StatusCodes.BadSensorFailure}, "BadSensorFailure")],
)
def test_a_stale_or_bad_value_is_missing(controller, change, cause):
    with controller.plant() as plant:
        controller.set_level(2.0)
        assert plant.measure() == {"level": 2}
        controller.set_level(3.0, **change)
        with pytest.warns(UserWarning, match=cause):
            assert plant.measure() == {}


@pytest.mark.filterwarnings("ignore:opc.tcp")
def test_it_reconnects_and_then_sends_the_safe_value(controller):
    server = controller.server
    controller.set_level(4.0)
    with controller.plant() as plant:
        plant.apply({"valve": 2})
        server.tloop.post(server.aio_obj.stop())
        wait_for(lambda: plant.measure() == {}, "the loss")
        plant.apply({"valve": 5})
        plant.on_silence()
        assert controller.valve.read_value() == 2
        server.start()
        wait_for(lambda: plant.measure() == {"level": 4}, "the new connection")
        wait_for(lambda: controller.valve.read_value() == -1, "the safe value")


def test_a_wrong_password_is_told_without_the_password(controller):
    with (
        pytest.warns(UserWarning, match="no connection: BadUserAccessDenied"),
        controller.plant(password="x") as plant,
    ):
        assert plant.measure() == {}


@pytest.mark.parametrize("url", ["", "127.0.0.1:4840", f"opc.tcp://rig:{PASSWORD}@127.0.0.1:4840"])
def test_the_address_must_be_given_and_plain(url):
    with pytest.raises(dempc.Error, match=r"opc\.tcp://HOST:PORT") as refusal:
        OpcUaPlant(url, **NAMES)
    assert PASSWORD not in str(refusal.value)
