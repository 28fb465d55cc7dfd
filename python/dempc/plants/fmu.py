"""A co-simulation FMU as a plant."""

import math
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from difflib import get_close_matches
from typing import Any

from dempc._errors import Error
from dempc._program import PathLike
from dempc.plants._adapter import Adapter, extra

with extra("fmu"):
    import fmpy
    from fmpy.simulation import instantiate_fmu

REAL_TYPES = ("Real", "Float64", "Float32")


class FmuPlant(Adapter):
    """An FMU for co-simulation, of FMI 2 or 3. `inputs` and `sensors` map the agent's names to its variables.

    `start` sets its parameters and initial values. It begins at `start_time`, and takes steps of at most
    `step` seconds; by default one in each sample.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        inputs: Mapping[str, str],
        sensors: Mapping[str, str],
        start: Mapping[str, float] | None = None,
        start_time: float = 0.0,
        step: float = math.inf,
        safe: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(inputs, safe)
        if not step > 0:
            raise Error(f"`step` must be a positive number of seconds, not {step}")
        self._path, self._sensors, self._step = os.fspath(path), dict(sensors), step
        self._start_time = self._clock = start_time
        with ExitStack() as resources:
            folder = resources.enter_context(tempfile.TemporaryDirectory())
            description = self._describe(folder)
            self._variables = {variable.name: variable for variable in description.modelVariables}
            for name in (*inputs.values(), *sensors.values(), *(start or {})):
                self._check(name, is_input=name in inputs.values())
            self._fmu = instantiate_fmu(folder, description, "CoSimulation")
            resources.callback(self._fmu.freeInstance)
            self._is_fmi2 = description.fmiVersion.startswith("2")
            self._initialise(start or {})
            resources.callback(self._fmu.terminate)
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()

    def read(self, variable: str) -> float:
        """Any of the FMU's variables, such as one that no sensor shows."""
        self._check(variable, is_input=False)
        return float(self._accessor("get", variable)([self._variables[variable].valueReference])[0])

    def measure(self) -> Mapping[str, float]:
        return {name: self.read(variable) for name, variable in self._sensors.items()}

    def advance(self, start: float, end: float) -> None:
        del start  # its own clock also covers a time in which there was no input
        span = self._start_time + end - self._clock
        steps = max(1, math.ceil(span / self._step - 1e-9))
        for index in range(steps):
            result = self._fmu.doStep(self._clock + index * span / steps, span / steps)
            if not self._is_fmi2 and result[1]:
                raise Error(f"{self._path} has ended its simulation at {result[3]} s")
        self._clock = self._start_time + end

    def _describe(self, folder: str) -> Any:
        try:
            description = fmpy.read_model_description(fmpy.extract(self._path, folder), validate=False)
        except Exception as error:
            raise Error(f"{self._path} cannot be read as an FMU: {error}") from error
        if description.coSimulation is None or description.fmiVersion.startswith("1"):
            raise Error(f"{self._path} is not an FMU for co-simulation of FMI 2 or 3; export it as one")
        if fmpy.platform not in (platforms := fmpy.supported_platforms(self._path)):
            raise Error(f"{self._path} has no binary for {fmpy.platform}, only for: {', '.join(platforms)}")
        return description

    def _check(self, name: str, *, is_input: bool) -> None:
        variable = self._variables.get(name)
        if variable is None:
            near = get_close_matches(name, self._variables, 5, 0)
            raise Error(f"{self._path} has no variable {name!r}; the nearest are {', '.join(near)}")
        if variable.type in ("String", "Binary", "Clock") or variable.dimensions:
            raise Error(f"{name!r} of {self._path} is not a single number")
        if is_input and variable.causality != "input" and variable.variability != "tunable":
            raise Error(f"{name!r} of {self._path} is no input; its causality is {variable.causality}")

    def _initialise(self, start: Mapping[str, float]) -> None:
        self._write(start, lasting=True)
        if self._is_fmi2:
            self._fmu.setupExperiment(startTime=self._start_time)
            self._fmu.enterInitializationMode()
        else:
            self._fmu.enterInitializationMode(startTime=self._start_time)
        self._fmu.exitInitializationMode()

    def _accessor(self, verb: str, name: str) -> Any:
        kind = self._variables[name].type
        if kind == "Enumeration":
            kind = "Integer" if self._is_fmi2 else "Int64"
        return getattr(self._fmu, verb + kind)

    def _write(self, values: Mapping[str, float], *, lasting: bool) -> None:
        del lasting
        for name, value in values.items():
            variable = self._variables[name]
            number = value if variable.type in REAL_TYPES else round(value)
            self._accessor("set", name)([variable.valueReference], [number])
