"""Controls ten plates that SciPy simulates, each 20% heavier than the controller believes."""

from collections.abc import Sequence
from pathlib import Path

import dempc
from scipy.integrate import solve_ivp


class HeavyPlate(dempc.Plant):
    mass = 1.2
    state = (0.0, 0.0)

    def advance(self, start: float, end: float) -> None:
        def slope(_: float, state: Sequence[float]) -> tuple[float, float]:
            x, v = state
            return v, (self.inputs["u"] - x - v) / self.mass

        self.state = solve_ivp(slope, (start, end), self.state, rtol=1e-8, atol=1e-10).y[:, -1]

    def measure(self) -> dict[str, float]:
        return {"x": self.state[0], "v": self.state[1]}


if __name__ == "__main__":
    plants = {f"plate{i}": HeavyPlate() for i in range(1, 11)}
    run = dempc.run(Path(__file__).with_name("plates.yaml"), plants=plants, steps=30)
    print(run.variable("x").tail(1).round(3).to_string())
    print(run.folder)
