"""One plant for several agents."""

import dempc
import pytest
from program import EXAMPLES

PLATES = ["plate1", "plate2", "plate3"]


class Row(dempc.Plant):
    def __init__(self):
        self.calls, self.applied = [], []

    def apply(self, inputs):
        self.applied += inputs

    def advance(self, start, end):
        self.calls.append((start, end, sorted(self.applied)))
        self.applied = []

    def measure(self):
        return {f"{name}.x": 0.01 * number * self.time for number, name in enumerate(PLATES)} | {"v": 0}

    def on_silence(self):
        self.calls.append("silence")

    def on_stop(self):
        self.calls.append("stop")


@pytest.mark.parametrize("in_process", [False, True])
def test_it_advances_once_in_a_step_when_all_inputs_are_there(in_process):
    row, settings = Row(), {"parameters.N": 3, "network.timeout": 30, "negotiation.sync": "neighbours"}
    run = dempc.run(
        EXAMPLES / "plates.yaml",
        steps=20,
        settings=settings,
        plants=dempc.share(row, PLATES),
        in_process=in_process,
    )
    assert row.calls == [*((step, step + 1, [f"{name}.u" for name in PLATES]) for step in range(20)), "stop"]
    assert list(run.variable("x")["plate3"]) == [0.02 * step for step in range(21)]


def test_it_waits_only_once_for_an_agent_that_is_gone():
    row = Row()
    part = dempc.share(row, PLATES[:2], patience=0.05)["plate1"]
    part.apply({"u": 1})
    part.time = 1
    with pytest.warns(UserWarning, match="without a new input from plate2"):
        part.measure()
    part.apply({"u": 1})
    part.time = 2
    part.measure()
    part.on_silence()
    assert row.calls == [(0, 1, ["plate1.u"]), (1, 2, ["plate1.u"]), "silence"]
