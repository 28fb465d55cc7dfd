"""Where processes listen, and whom they admit there."""

import socket
import subprocess

import pytest
import wire
import zmq
from fleets import ENDLESS, PATIENT, PLATES, ByHand, await_text, ends, free_endpoint, processes
from program import dempc, require, summary
from zmq.utils.monitor import recv_monitor_message


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.parametrize("words", [["coordinator"], ["agent", "--name=plate1", "--out=there"]])
def test_a_name_that_stands_for_loopback_is_pointed_out(spawn, tmp_path, words):
    (tmp_path / "hosts").write_text("127.0.1.1 hub\n")
    private = [
        "unshare",
        "--mount",
        "--map-root-user",
        "sh",
        "-c",
        'mount --bind hosts /etc/hosts && exec "$@"',
        "-",
    ]
    require(subprocess.run([*private, "true"], cwd=tmp_path, check=False).returncode == 0, "mounts")
    place = ["--bind=hub:*"] + ["--coordinator", free_endpoint()] * (words[0] == "agent")
    process = spawn(words[0], PLATES, *words[1:], *place, prefix=private, cwd=tmp_path)
    assert "hub stands for 127.0.1.1" in await_text(process, "no other machine can reach")


def test_an_agent_on_all_addresses_is_found_where_it_calls_from_over_ipv6(spawn, tmp_path):
    require(has_ipv6(), "IPv6 on loopback")
    dempc("keys", PLATES, "--out", tmp_path / "keys")
    fleet = ByHand(spawn, tmp_path, PATIENT | {"parameters.N": 2}, common=["--keys", tmp_path / "keys"])
    fleet.endpoint = fleet.endpoint.replace("127.0.0.1", "[::1]")
    agents = [fleet.agent(name, "--bind=0.0.0.0") for name in ("plate1", "plate2")]
    for process in (*agents, fleet.coordinator()):
        ends(process)
    assert (summary(fleet.folder)["steps"], summary(fleet.folder)["degraded_steps"]) == (20, 0)


def test_an_agent_without_peers_admits_nobody(spawn, tmp_path):
    keys, settings = tmp_path / "keys", ENDLESS | {"parameters.N": 1}
    dempc("keys", PLATES, "--set=parameters.N=1", "--out", keys)
    fleet = ByHand(spawn, tmp_path, settings, common=["--keys", keys])
    fleet.start(agents=1)
    with zmq.Context() as context, context.socket(zmq.SUB) as stranger:
        stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
        stranger.curve_serverkey = wire.public_key(keys, "plate1")
        outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        with stranger.get_monitor_socket(outcomes) as monitor:
            stranger.connect(processes(fleet.folder)["plate1"]["endpoint"])
            assert monitor.poll(30_000)
            assert recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH
            stranger.disable_monitor()
