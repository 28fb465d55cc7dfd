"""Scenarios unlike the examples, each held against its physics."""

import math
from pathlib import Path

import pytest
from checker import faults
from program import summary, table

SCENARIOS = Path(__file__).parent / "scenarios"


@pytest.fixture
def final_values(run):
    """final_values("tanks", "h") runs the scenario, checks it, and gives that state of each agent."""

    def checked_run(name, state, method="hierarchy"):
        folder = run(SCENARIOS / f"{name}.yaml", "--in-process", settings={"negotiation.method": method})
        assert faults(folder) == []
        last = str(summary(folder)["steps"])
        rows = table(folder / "trajectory.csv")
        return [float(row["value"]) for row in rows if (row["step"], row["variable"]) == (last, state)]

    return checked_run


def test_unicycles_reach_their_goals(final_values):
    assert final_values("unicycles", "x") == pytest.approx([2, -2, 0], abs=0.05)


def test_reactors_reach_their_concentrations(final_values):
    assert final_values("reactors", "c") == pytest.approx([0.5, 0.6, 0.9], abs=0.01)


def test_a_platoon_drives_off_together(final_values):
    positions = final_values("platoon", "p", "coalition")
    assert min(positions) > 20


def test_tanks_follow_a_step_of_their_set_points(final_values):
    assert final_values("tanks", "h") == pytest.approx([0.9, 1.0, 1.1, 1.2, 1.3, 1.4], abs=0.01)


def test_pendulums_swing_up(final_values):
    assert [math.cos(angle) for angle in final_values("pendulums", "a")] == pytest.approx([-1] * 4, abs=1e-3)


def test_an_agent_without_inputs_is_followed(final_values):
    assert final_values("passive", "last_power") == pytest.approx([1.5, 1.5], abs=1e-4)
