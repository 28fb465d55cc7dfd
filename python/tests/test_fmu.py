"""An FMU as the plant of several agents."""

import re
import subprocess
import sys

import building
import dempc
import pytest
from dempc.plants.fmu import FmuPlant
from program import EXAMPLES, ROOT


def test_the_example_keeps_its_limit_and_costs_little_more_than_with_a_perfect_model(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    done = subprocess.run(
        [sys.executable, EXAMPLES / "rooms/control.py"], capture_output=True, text=True, check=True
    )
    (cost, peak), (perfect, _) = re.findall(r"true cost (\S+), boiler at most (\S+) kW", done.stdout)
    assert 7.99 < float(peak) <= 8
    assert float(cost) <= 1.05 * float(perfect)
    assert done.stderr == ""


@pytest.mark.parametrize("version", [2, 3])
def test_it_follows_the_inputs_and_is_made_safe(tmp_path, version):
    start = {"surface[1]": 0, "air[1]": 10}
    names = {"inputs": {"power": "heat[1]"}, "sensors": {"air": "air[1]"}}
    with FmuPlant(
        building.build(tmp_path, version), **names, start=start, step=40, safe={"power": 0.5}
    ) as plant:
        assert plant.measure() == {"air": 10}
        plant.apply({"power": 3})
        plant.advance(0, 100)
        assert plant.measure()["air"] == pytest.approx(10 + 100 * 3 * 0.72 / 1800)
        plant.on_stop()
        assert plant.read("heat[1]") == 0.5
        with pytest.raises(dempc.Error, match="`inputs` lacks valve"):
            plant.apply({"valve": 1})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sensors": {"air": "Air[1]"}}, r"no variable 'Air\[1\]'; the nearest are air\[1\]"),
        ({"inputs": {"power": "air[1]"}}, "is no input"),
        ({"safe": {"valve": 0}}, "`safe` names valve"),
        ({"step": 0}, "positive"),
        ({"path": __file__}, "cannot be read as an FMU"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, change, cause):
    with pytest.raises(dempc.Error, match=cause):
        FmuPlant(**{"path": building.build(tmp_path), "inputs": {}, "sensors": {}} | change)
