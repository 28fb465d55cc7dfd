"""Plants written in Python, driven by real agents."""

import runpy
from pathlib import Path

import dempc
import program
import pytest
from checker import faults
from program import EXAMPLES

PLATES = EXAMPLES / "plates.yaml"
PATIENT = {"network.timeout": 30}
HeavyPlate = runpy.run_path(str(EXAMPLES / "heavy_plates.py"))["HeavyPlate"]

LEADER_AND_FOLLOWER = """
format: 1
sample_time: 1
horizon: 3
steps: 12
network: {timeout: 30}
signals: {lift: {file: lift.csv}}
models:
  leader:
    parameters: {goal: 1}
    states: {x: {}}
    inputs: {u: {min: -5, max: 5}}
    next: {x: x + u}
    let: {target: goal + lift}
    cost: (x - target)^2
  follower:
    states: {x: {}}
    inputs: {u: {min: -5, max: 5}}
    next: {x: x + u}
    cost: sum((x + j.target)^2 for j in ahead)
agents: {leader: {model: leader}, follower: {model: follower}}
links: {ahead: {pairs: [[leader, follower]], directed: true}}
"""


def test_ten_heavier_plates_keep_their_bounds_and_end_near_their_targets():
    plants = {f"plate{i}": HeavyPlate() for i in range(1, 11)}
    run = dempc.run(PLATES, plants=plants, steps=30, settings=PATIENT)
    final, targets = run.variable("x").iloc[-1], run.variable("x", "stationary").iloc[-1]
    assert final.to_dict() == {name: plant.state[0] for name, plant in plants.items()}
    assert run.variable("u").abs().max().max() <= 0.25
    assert (final - targets).abs().max() < 0.005
    assert run.summary["stationary_cost"] < 0.5 * 10 * 0.0625  # half that of the aligned start
    assert faults(run.folder, outside_plants=plants) == []
    assert any("the next x" in fault for fault in faults(run.folder)), "the plants moved like the model"


def test_an_exact_plant_with_keys_mixes_with_simulated_ones():
    program.dempc("keys", PLATES, "--out", "keys")
    plant = HeavyPlate()
    plant.mass = 1
    run = dempc.run(PLATES, plants={"plate2": plant}, steps=4, keys="keys", settings=PATIENT)
    assert run.variable("x")["plate2"].iloc[-1] == plant.state[0] != 0
    assert faults(run.folder) == []


def test_a_new_parameter_and_forecast_reach_the_neighbour():
    class Leader(dempc.Plant):
        x = 0.0

        def advance(self, start, end):
            self.x += self.inputs["u"]

        def measure(self):
            return {"x": self.x}

        def parameters(self):
            return {"goal": 2} if self.time == 3 else {}

        def forecasts(self):
            return {"lift": ([9], [0.5])} if self.time == 5 else {}

    Path("lift.csv").write_text("time,lift\n0,0\n")
    Path("pair.yaml").write_text(LEADER_AND_FOLLOWER)
    x = dempc.run("pair.yaml", plants={"leader": Leader()}).variable("x")
    expected = [0] + [1] * 3 + [2] * 5 + [2.5] * 4
    assert list(x["leader"]) == pytest.approx(expected, abs=1e-3)
    assert list(-x["follower"]) == pytest.approx(expected, abs=1e-3)


def test_a_plant_that_raises_ends_the_run_with_its_error():
    class Jammed(HeavyPlate):
        made_safe = False

        def advance(self, start, end):
            raise OSError("the motor is jammed")

        def on_stop(self):
            self.made_safe = True

    plant = Jammed()
    with pytest.raises(OSError, match="jammed"):
        dempc.run(PLATES, plants={"plate1": plant}, steps=0, out="run", settings={"parameters.N": 2})
    assert plant.made_safe
    assert dempc.load("run").summary["status"] == "interrupted"
