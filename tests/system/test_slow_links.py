"""Links on which one message takes longer than the timeout."""

import pytest
import wire
from fleets import ByHand, ends, free_endpoint, trajectory
from program import summary
from slow_link import SlowLink


@pytest.mark.long
def test_journals_arrive_over_one_megabit(spawn, tmp_path):
    noise = {"models.plate.disturbance": "{x: 0.01, v: 0.01}", "negotiation.iterations": 1}
    fleet = ByHand(spawn, tmp_path, noise | {"steps": 300, "negotiation.sync": "neighbours"})
    with SlowLink(fleet.endpoint, 1e6) as link:
        share = ["--only=plate1..plate10", "--coordinator", link.endpoint, "--out", tmp_path / "far"]
        for process in (spawn("run", *fleet.words, *share), fleet.coordinator()):
            ends(process)
    assert (summary(fleet.folder)["status"], summary(fleet.folder)["steps"]) == ("completed", 300)
    journals = list((tmp_path / "far/journals").iterdir())
    assert all(one.read_bytes() == (fleet.folder / "journals" / one.name).read_bytes() for one in journals)
    assert sum(one.stat().st_size for one in journals) > 2 * link.up.rate


@pytest.mark.long
def test_a_plan_that_takes_longer_than_the_timeout_arrives(spawn, run, tmp_path):
    settings = {"parameters.N": 2, "horizon": 4000, "steps": 1, "negotiation.iterations": 1}
    fleet, publisher = ByHand(spawn, tmp_path, settings), free_endpoint()
    with SlowLink(publisher, 3e5) as link:
        slow = fleet.agent("plate1", "--bind", publisher, "--advertise", link.endpoint)
        for process in (slow, fleet.agent("plate2"), fleet.coordinator()):
            ends(process)
    received = wire.records(tmp_path / "plate2/logs/plate2.mcap", "/received", "Message")
    assert max(message.ByteSize() for message in received) > 2 * link.down.rate
    assert summary(fleet.folder)["degraded_steps"] == 0
    assert trajectory(fleet.folder) == trajectory(run("plates.yaml", "--in-process", settings=settings))
