"""What an agent controls."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from types import MappingProxyType


class Plant(ABC):
    """A simulator defines `advance` and `measure`; a rig defines `apply` and `measure`.

    class Tank(dempc.Plant):
        level = 0.0

        def advance(self, start, end):
            self.level += (end - start) * self.inputs["inflow"]

        def measure(self):
            return {"level": self.level}

    The methods are called from one thread, and a subclass need not call `__init__`.
    """

    time: float = 0.0
    """Seconds from step 0 to the latest measurement."""
    inputs: Mapping[str, float] = MappingProxyType({})
    """The inputs being held; empty before the first."""
    stationary: Mapping[str, float] = MappingProxyType({})
    """The states and inputs at which the agent's plan ends."""

    _dempc_sample_time: float = 0.0
    _dempc_realtime: bool = False

    @abstractmethod
    def measure(self) -> Mapping[str, float]:
        """The states by name, or the sensors if the model has any. Any may be missing or not finite."""

    def advance(self, start: float, end: float) -> None:  # noqa: B027
        """Simulates from `start` to `end`, holding `self.inputs`."""

    def apply(self, inputs: Mapping[str, float]) -> None:  # noqa: B027
        """Hands new inputs to the actuators."""

    def parameters(self) -> Mapping[str, float]:
        """New values for parameters of the agent's model. Asked after each measurement."""
        return {}

    def forecasts(self) -> Mapping[str, tuple[Iterable[float], Iterable[float]]]:
        """New `(times, values)` for signals, with times in seconds from step 0. Asked likewise."""
        return {}

    def on_silence(self) -> None:  # noqa: B027
        """The agent has fallen silent: make the plant safe. It may yet return."""

    def on_stop(self) -> None:  # noqa: B027
        """The serving has ended, for whatever reason: make the plant safe."""

    def on_silence_of(self, agent: str) -> None:
        """In a shared plant: that agent has fallen silent. By default all of the plant is made safe."""
        del agent
        self.on_silence()

    def on_stop_of(self, agent: str) -> None:  # noqa: B027
        """In a shared plant: the serving of that agent has ended. `on_stop` follows the last."""
