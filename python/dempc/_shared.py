"""One plant that serves several agents."""

import threading
import warnings
from collections.abc import Iterable, Mapping
from typing import TypeVar

from dempc._plant import Plant

Forecasts = Mapping[str, tuple[Iterable[float], Iterable[float]]]
Value = TypeVar("Value")


def share(plant: Plant, agents: Iterable[str], *, patience: float = 10.0) -> dict[str, Plant]:
    """A Plant for each agent, all of which stand for `plant`. That one's names are `AGENT.NAME`.

    It advances once in a step, when all agents' inputs are there. An agent that it has waited `patience`
    seconds for keeps its last inputs, and is not waited for again until it returns. With `realtime` it waits
    for nobody. Its methods are called from several threads, but one at a time.
    """
    whole = _Whole(plant, list(agents), patience)
    return {agent: _Part(whole, agent) for agent in whole.served}


def _of(agent: str, values: Mapping[str, Value]) -> dict[str, Value]:
    """Those with the agent's name in front, and those with none."""
    return {
        name.rpartition(".")[2]: value
        for name, value in values.items()
        if name.rpartition(".")[0] in (agent, "")
    }


class _Whole:
    def __init__(self, plant: Plant, agents: list[str], patience: float) -> None:
        self.plant = plant
        self.turn = threading.Condition()
        self.served = dict.fromkeys(agents)
        self.applied: dict[str, float | None] = dict.fromkeys(agents)  # when, of those that it waits for
        self.parameters: dict[str, dict[str, float]] = {agent: {} for agent in agents}
        self.forecasts: dict[str, dict[str, tuple[Iterable[float], Iterable[float]]]] = {
            agent: {} for agent in agents
        }
        self._patience = patience
        self._measured: dict[str, float] | None = None

    def _late(self) -> list[str]:
        return [agent for agent, time in self.applied.items() if time is None or time < self.plant.time]

    def reach(self, time: float, asker: str, *, waits: bool) -> None:
        plant = self.plant

        def is_ready() -> bool:
            return plant.time >= time or set(self._late()) <= {asker}

        if waits and not self.turn.wait_for(is_ready, self._patience):
            for agent in set(self._late()) - {asker}:
                warnings.warn(f"the shared plant goes on without a new input from {agent}", stacklevel=1)
                del self.applied[agent]
        if time > plant.time:
            if plant.inputs:
                plant.advance(plant.time, time)
            plant.time, self._measured = time, None
            self.turn.notify_all()

    def measure(self, *, afresh: bool) -> Mapping[str, float]:
        """In lockstep once in a step, so that no agent sees what a quicker one's next input has done."""
        if self._measured is None or afresh:
            self._measured = dict(self.plant.measure())
            parameters = self.plant.parameters()
            forecasts = {
                name: (list(times), list(values)) for name, (times, values) in self.plant.forecasts().items()
            }
            for agent in self.parameters:
                self.parameters[agent] |= _of(agent, parameters)
                self.forecasts[agent] |= _of(agent, forecasts)
        return self._measured

    def stop_waiting_for(self, agent: str) -> None:
        self.applied.pop(agent, None)
        self.turn.notify_all()


class _Part(Plant):
    def __init__(self, whole: _Whole, agent: str) -> None:
        self._whole, self._agent = whole, agent

    def _catch_up(self) -> None:
        plant = self._whole.plant
        plant._dempc_sample_time, plant._dempc_realtime = self._dempc_sample_time, self._dempc_realtime
        self._whole.reach(self.time, self._agent, waits=not self._dempc_realtime)

    def _named(self, values: Mapping[str, float]) -> dict[str, float]:
        return {f"{self._agent}.{name}": value for name, value in values.items()}

    def measure(self) -> Mapping[str, float]:
        with self._whole.turn:
            self._catch_up()
            return _of(self._agent, self._whole.measure(afresh=self._dempc_realtime))

    def apply(self, inputs: Mapping[str, float]) -> None:
        whole = self._whole
        with whole.turn:
            self._catch_up()
            whole.plant.inputs = {**whole.plant.inputs, **self._named(inputs)}
            whole.plant.stationary = {**whole.plant.stationary, **self._named(self.stationary)}
            whole.plant.apply(self._named(inputs))
            whole.applied[self._agent] = self.time
            whole.turn.notify_all()

    def parameters(self) -> Mapping[str, float]:
        with self._whole.turn:
            news, self._whole.parameters[self._agent] = self._whole.parameters[self._agent], {}
            return news

    def forecasts(self) -> Forecasts:
        with self._whole.turn:
            news, self._whole.forecasts[self._agent] = self._whole.forecasts[self._agent], {}
            return news

    def on_silence(self) -> None:
        with self._whole.turn:
            self._whole.stop_waiting_for(self._agent)
            self._whole.plant.on_silence_of(self._agent)

    def on_stop(self) -> None:
        whole = self._whole
        with whole.turn:
            whole.stop_waiting_for(self._agent)
            whole.served.pop(self._agent, None)
            try:
                whole.plant.on_stop_of(self._agent)
            finally:
                if not whole.served:
                    whole.plant.on_stop()
