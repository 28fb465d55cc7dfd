"""Keys, strangers and bad messages."""

import contextlib
import math
import shutil
import stat

import pytest
import wire
import zmq
from fleets import ENDLESS, PATIENT, PLATES, ByHand, await_step, ends, processes, status
from program import dempc, wait_for


@pytest.fixture
def keys(tmp_path):
    dempc("keys", PLATES, "--set=parameters.N=3", "--out", tmp_path / "keys")
    return tmp_path / "keys"


@pytest.fixture
def fleet(spawn, tmp_path, keys):
    return ByHand(spawn, tmp_path, ENDLESS, common=["--keys", keys])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_each_secret_is_private_and_in_one_file(keys):
    secrets = list(keys.glob("*/secret.key"))
    assert len(secrets) == 9
    for secret in secrets:
        assert stat.S_IMODE(secret.stat().st_mode) == 0o600
        assert [
            path for path, content in contents(keys).items() if secret.read_bytes().strip() in content
        ] == [secret]


def test_more_keys_change_none_that_exist(keys, tmp_path):
    moved = shutil.move(keys / "plate3" / "secret.key", tmp_path / "moved")
    before = contents(keys)
    assert "made 2 key pairs" in dempc("keys", PLATES, "--set=parameters.N=4", "--out", keys).stderr
    assert all(path.read_bytes().startswith(content) for path, content in before.items())
    shutil.move(moved, keys / "plate3" / "secret.key")
    dempc("run", PLATES, "--set=parameters.N=4", "--steps=2", "--keys", keys, "--out", tmp_path / "run")
    written = b"".join(contents(tmp_path / "run").values())
    assert not any(secret.read_bytes().strip() in written for secret in keys.glob("*/secret.key"))
    assert "has no key for plate5" in dempc("run", PLATES, "--keys", keys, expect=2, cwd=tmp_path).stderr


def test_a_client_with_no_key_or_a_foreign_one_receives_nothing_and_changes_nothing(fleet, keys):
    fleet.start()
    before = processes(fleet.folder)
    publisher, plate = before["plate1"]["endpoint"], wire.public_key(keys, "plate1")
    coordinator, foreign = wire.public_key(keys, "coordinator"), zmq.curve_keypair()[1]
    listeners = [
        wire.client(zmq.SUB, publisher),
        wire.client(zmq.SUB, publisher, foreign, plate),
        wire.client(zmq.SUB, publisher, wire.secret_key(keys, "plate1.plant"), plate),
    ]
    callers = [
        wire.client(zmq.DEALER, fleet.endpoint),
        wire.client(zmq.DEALER, fleet.endpoint, foreign, coordinator),
    ]
    forged = wire.membership(fleet.root / "plate1", "plate1").presence
    forged.life += 1
    forged.pid = 1
    for caller in callers:
        with contextlib.suppress(zmq.Again):  # it has been turned away already
            caller.send(wire.envelope(0, service={"presence": forged}), zmq.DONTWAIT)

    # Meanwhile a peer's key does hear the plans, so the others' silence means something.
    with wire.client(zmq.SUB, publisher, wire.secret_key(keys, "plate2"), plate) as peer:
        first = wire.answer(peer).tag.step
        while wire.answer(peer).tag.step < first + 10:
            pass
    for stranger in listeners + callers:
        assert stranger.poll(0) == 0
        stranger.close()
    assert processes(fleet.folder) == before
    assert '"dropped_messages":0' in dempc("status", fleet.folder, "--keys", keys, "--json").stdout


def test_one_agents_key_cannot_speak_for_another_to_the_coordinator(fleet, keys):
    fleet.start()
    before = processes(fleet.folder)
    forged = wire.membership(fleet.root / "plate1", "plate1").presence
    forged.life += 1
    pair = wire.secret_key(keys, "plate2"), wire.public_key(keys, "coordinator")
    with wire.client(zmq.DEALER, fleet.endpoint, *pair) as other:
        other.send(wire.envelope(0, tag={"step": 10**6}, arrive={"level": 1}))
        other.send(wire.envelope(0, service={"presence": forged}))
        assert wire.answer(other).service.refusal.reason == "it has the key of plate2"
    assert status(fleet.endpoint, keys)["plate1"].step < 10**6
    assert processes(fleet.folder) == before


def test_bad_messages_to_the_coordinator_are_dropped_and_counted(spawn, tmp_path):
    fleet = ByHand(spawn, tmp_path, ENDLESS | PATIENT)
    started = fleet.start()
    bad = [
        b"\xff" * 9,
        b"",
        b"\x08" * (33 << 20),
        wire.envelope(7, arrive={}),
        wire.envelope(0, service={"chunk": {}}),
    ]
    with wire.client(zmq.DEALER, fleet.endpoint) as sender:
        for message in bad:
            sender.send(message)
        sender.send_multipart([b"too", b"many", b"frames"])
        sender.send(wire.envelope(-1, service={"status_request": True}))
        assert wire.answer(sender).service.status.dropped == len(bad) + 1
    await_step(fleet.folder, "plate1", status(fleet.endpoint)["plate1"].step + 2)
    started["coordinator"].terminate()
    assert f"dropped {len(bad) + 1} bad messages" in ends(started["coordinator"])


def test_bad_messages_from_a_peer_are_counted_and_enter_no_plan(fleet, keys):
    started = fleet.start()
    await_step(fleet.folder, "plate3", 2, keys)
    started["plate3"].terminate()
    ends(started["plate3"])

    # In plate3's place and with its key, to its neighbour plate2.
    step = {"step": status(fleet.endpoint, keys)["plate2"].step + 2}
    marked = {"plan": [77.0] * 18, "level": 1}
    bad = [
        b"\x08" + b"\xff" * 20,
        b"\x08" * (33 << 20),
        wire.envelope(0, tag=step, commit=marked),  # for plate1
        wire.envelope(-1, receiver=1, tag=step, release={"stop": True}),  # for the coordinator
        wire.envelope(2, version=2, tag=step, commit=marked),
        wire.envelope(2, tag=step, commit={"plan": [math.nan] * 18, "level": 1}),
        wire.envelope(2, tag=step, commit={"plan": [0.0] * 5, "level": 1}),
        wire.envelope(2, tag={"step": 0}, commit={"plan": [0.0] * 18, "level": 1}),  # stale
    ]
    last = wire.envelope(2, clock=123456789, tag=step, heartbeat={})
    endpoint = processes(fleet.folder)["plate3"]["endpoint"]
    with wire.server(zmq.XPUB, endpoint, wire.secret_key(keys, "plate3")) as impostor:
        assert impostor.poll(30_000)
        for message in [*bad, last]:
            impostor.send(message)
        log = fleet.root / "plate2" / "logs" / "plate2.mcap"
        wait_for(lambda: last in log.read_bytes(), "the last message in plate2's log")
    started["coordinator"].terminate()
    for name in ("coordinator", "plate1", "plate2"):
        ends(started[name])

    steps = wire.steps_of(fleet.root / "plate2", "plate2")
    assert sum(record.dropped for record in steps) >= len(bad)
    assert all(abs(value) < 1 for record in steps for value in [*record.input, *record.stationary])
    assert not any(77.0 in message.commit.plan for message in wire.records(log, "/received", "Message"))
