"""Controls the rooms of an FMU with a model that is 20% off, and then with the right one."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import building
import dempc
from dempc.plants.fmu import FmuPlant

ROOMS = {f"room{number}": number for number in building.ROOMS}


class Building(FmuPlant):
    """Also notes the true temperatures, which the agents never see."""

    def __init__(self, fmu: Path) -> None:
        super().__init__(
            fmu,
            inputs={f"{room}.heat": f"heat[{number}]" for room, number in ROOMS.items()},
            sensors={f"{room}.thermometer": f"thermometer[{number}]" for room, number in ROOMS.items()},
        )
        self.air: list[float] = []

    def advance(self, start: float, end: float) -> None:
        self.air += [self.read(f"air[{number}]") for number in ROOMS.values()]
        super().advance(start, end)


def control(fmu: Path, label: str, settings: Mapping[str, Any]) -> None:
    with Building(fmu) as plant:
        scenario = Path(__file__).with_name("rooms.yaml")
        run = dempc.run(
            scenario, plants=dempc.share(plant, ROOMS), settings={"network.timeout": 30, **settings}
        )
    # The run's own cost is that of the estimates.
    energy = 0.25 * (run.variable("price") * run.variable("heat")).to_numpy().sum()
    comfort = sum(0.02 * (air - 21) ** 2 + 0.5 * max(0, 19.5 - air) for air in plant.air)
    peak = run.variable("boiler").to_numpy().max()
    print(f"{label}: true cost {energy + comfort:.3f}, boiler at most {peak:.6f} kW, in {run.folder}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        simulator = building.build(Path(scratch))
        control(simulator, "model 20% off", {})
        exact = {"agents.room.parameters": building.PARAMETERS, "agents.room.initial.wall": 17}
        control(
            simulator,
            "perfect model",
            exact | {"models.room.drift": {"air": 1e-3}, "models.room.uncertainty": {"air": 0, "wall": 0}},
        )
