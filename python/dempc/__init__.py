"""Run dempc scenarios, load their results, and connect plants to their agents.

The controller itself is the `dempc` program, which the wheel brings with it.
"""

from dempc._errors import Error, ProgramNotFoundError, RunError, ScenarioError
from dempc._launch import run
from dempc._plant import Plant
from dempc._results import Run, load
from dempc._server import PlantServer
from dempc._shared import share

__all__ = [
    "Error",
    "Plant",
    "PlantServer",
    "ProgramNotFoundError",
    "Run",
    "RunError",
    "ScenarioError",
    "load",
    "run",
    "share",
]
