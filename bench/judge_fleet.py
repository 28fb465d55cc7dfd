"""Runs a generated fleet, and judges its closed loop against a reference's cost."""

import tempfile
from pathlib import Path

import runs
import yaml
from generated_fleets import Fleet, scenario_of

TOLERANCE = 1e-3
# A nonlinear model may have several optima, so there the run must only be no worse by this part.
NONLINEAR_TOLERANCE = 5e-3
ABSOLUTE_TOLERANCE = 1e-4


def text_of(fleet: Fleet) -> str:
    return yaml.safe_dump(scenario_of(fleet), sort_keys=False, width=10**6)


def fault_of(build: Path, fleet: Fleet, right: float) -> str:
    """Empty if there is none."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fleet.yaml")
        path.write_text(text_of(fleet), encoding="utf-8")
        try:
            summary = runs.run(build, path, {}).summary
        except RuntimeError as error:
            return str(error).strip().splitlines()[-1]
    found = summary["closed_loop_cost"] / fleet.cost_unit
    counts = {kind: summary[f"{kind}_steps"] for kind in ("violating", "breached", "unconverged")}
    faults = [f"{count} {kind} steps" for kind, count in counts.items() if count]
    if fleet.kind != "nonlinear":
        is_wrong = not abs(found - right) <= TOLERANCE * abs(right) + ABSOLUTE_TOLERANCE
    else:
        is_wrong = not found - right <= NONLINEAR_TOLERANCE * abs(right) + ABSOLUTE_TOLERANCE
    return ", ".join([f"costs {found:.6g} against {right:.6g}"] * is_wrong + faults)
