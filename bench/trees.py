"""Non-convex problems on random trees, and their optima by dynamic programming."""

import json
import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

GRID = np.linspace(-1, 1, 801)
COST = (
    "0.5 * (x - centre)^2 + bump * (1 + cos(ripple * x + phase))"
    " + sum(pull * (1 + sin(twist * (x - j.x) + lean)) for j in parent) + 0.1 * u^2"
)
RANGES = {
    "centre": (-1, 1),
    "bump": (0.1, 0.5),
    "ripple": (3, 9),
    "phase": (0, 6.28),
    "pull": (0.3, 1.5),
    "twist": (2, 6),
    "lean": (0, 6.28),
}


@dataclass(frozen=True)
class Tree:
    parents: list[int]  # of nodes 1, 2, ...; each comes before its child
    nodes: list[dict[str, float]]

    @classmethod
    def generate(cls, seed: int) -> "Tree":
        draw = random.Random(seed)
        count = draw.randint(5, 25)
        nodes = [{name: round(draw.uniform(*span), 4) for name, span in RANGES.items()} for _ in range(count)]
        return cls([draw.randrange(child) for child in range(1, count)], nodes)

    def scenario(self) -> str:
        """Every x in [-1, 1] is within reach, and at rest u is 0."""
        model = {
            "parameters": dict.fromkeys(RANGES, 0),
            "states": {"x": {"min": -1, "max": 1}},
            "inputs": {"u": {"min": -0.6, "max": 0.6}},
            "next": {"x": "x + u"},
            "cost": COST,
        }
        values = {name: [node[name] for node in self.nodes] for name in RANGES}
        pairs = [[f"node{parent + 1}", f"node{child + 1}"] for child, parent in enumerate(self.parents, 1)]
        return json.dumps(
            {
                "format": 1,
                "sample_time": 1,
                "horizon": 4,
                "steps": 5,
                "models": {"node": model},
                "agents": {"node": {"model": "node", "count": len(self.nodes), "parameters": values}},
                "links": {"parent": {"pairs": pairs, "directed": True}},
            },
            indent=1,
        )

    def optimum(self) -> float:
        least: list[NDArray[np.float64]] = [
            0.5 * (GRID - node["centre"]) ** 2
            + node["bump"] * (1 + np.cos(node["ripple"] * GRID + node["phase"]))
            for node in self.nodes
        ]
        for child, parent in reversed(list(enumerate(self.parents, 1))):
            node = self.nodes[child]
            edge = node["pull"] * (1 + np.sin(node["twist"] * (GRID[:, None] - GRID) + node["lean"]))
            least[parent] += (least[child][:, None] + edge).min(axis=0)
        return float(least[0].min())
