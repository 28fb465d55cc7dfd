"""Published models in their own units, against one centralised controller."""

from pathlib import Path

import pytest
from checker import faults
from program import summary

PUBLISHED = Path(__file__).parent / "scenarios" / "published"

# Closed-loop costs of the same scenarios under a multiple-shooting controller on CasADi and Ipopt.
REFERENCE = {
    "airliner": 445552.2,
    "cruise_control": 3802.899,
    "evaporator": 246873.3,
    "exothermic_reactor": 0.3099201,
    "fishing": 6.901296,
    "isothermal_reactor": -47.73019,
    "lane_change": 235.0227,
    "office": 1344.867,
    "quadruple_tank": 159.0505,
    "van_de_vusse": 0.01422834,
}


@pytest.mark.parametrize("name", sorted(path.stem for path in PUBLISHED.glob("*.yaml")))
def test_a_published_model_is_controlled_as_well_as_by_the_reference(run, name):
    folder = run(PUBLISHED / f"{name}.yaml", "--in-process")
    assert faults(folder) == []
    assert summary(folder)["closed_loop_cost"] <= REFERENCE[name] + 5e-3 * abs(REFERENCE[name])
