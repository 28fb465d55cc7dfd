"""Generated fleets against stored costs of CasADi, which `./dev crosscheck 120 --store FILE` renews."""

import json
from collections import Counter
from pathlib import Path

import pytest
from generated_fleets import SPELLINGS, generate
from judge_fleet import fault_of
from program import BUILD

STORED = json.loads((Path(__file__).parent / "scenarios/generated_costs.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("seed", STORED)
def test_a_generated_fleet_is_sound_and_has_the_right_cost(seed):
    assert fault_of(BUILD, generate(int(seed)), STORED[seed]) == ""


def test_the_stored_fleets_have_every_feature():
    fleets = [generate(int(seed)) for seed in STORED]
    features = Counter(feature for fleet in fleets for feature in fleet.features)
    assert set(features) == {feature for seed in range(2000) for feature in generate(seed).features}
    assert {corner.spelling for fleet in fleets for corner in fleet.corners} == set(SPELLINGS)


def test_a_wrong_cost_is_found():
    seed = next(seed for seed in STORED if generate(int(seed)).kind == "convex" and STORED[seed] > 1)
    assert "costs" in fault_of(BUILD, generate(int(seed)), 1.002 * STORED[seed])
