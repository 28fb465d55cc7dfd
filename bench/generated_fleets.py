"""Seeded fleets that mix the scenario's features, each as plain equations and as a scenario in awkward units.

The equations may read an agent's variables, `u_before` (its input u a sample earlier), `up_x` (x of the agent
before it in a chain, or 0), its number `n`, and the time `t`.
"""

import random
import re
from dataclasses import dataclass, field
from typing import Any

SPELLINGS = (
    "{above} * max({g}, 0) + {below} * min({g}, 0)",
    "{above} * max({g}, 0) - {below} * max(-{g}, 0)",
    "max({above} * {g}, {below} * {g})",
    "{g} * if_else({g} > 0, {above}, {below})",
    "({above} + {below}) / 2 * {g} + ({above} - {below}) / 2 * abs({g})",
)


@dataclass
class Variable:
    low: float | None = None
    high: float | None = None
    initial: float = 0
    soft: float | None = None


@dataclass
class Corner:
    """A cost of `above` times the argument where that is positive, and of `below` times it elsewhere."""

    argument: str
    above: str
    below: str
    spelling: str


@dataclass
class Fleet:
    kind: str  # "convex", "linear" or "nonlinear"
    count: int
    horizon: int
    steps: int = 8
    rests: bool = False
    is_ode: bool = False
    states: dict[str, Variable] = field(default_factory=dict)
    inputs: dict[str, Variable] = field(default_factory=dict)
    dynamics: dict[str, str] = field(default_factory=dict)  # each state's change in a sample, or its rate
    costs: list[str] = field(default_factory=list)
    corners: list[Corner] = field(default_factory=list)
    # Each is an expression and "<=" or "==", against 0. One that reads `up_` holds from the second agent on.
    constraints: list[tuple[str, str]] = field(default_factory=list)
    total: float | None = None  # the most that all u add up to
    settings: dict[str, Any] = field(default_factory=dict)
    units: dict[str, tuple[float, float]] = field(default_factory=dict)  # factor and zero, as written
    cost_unit: float = 1
    features: list[str] = field(default_factory=list)


class _Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        kind = self.random.choice(["convex", "convex", "convex", "linear", "nonlinear"])
        self.fleet = Fleet(kind, self.random.choice([1, 1, 2, 3, 5]), self.random.choice([6, 12, 25]))
        self.fleet.features.append(kind)

    def has(self, feature: str, chance: float) -> bool:
        found = self.random.random() < chance
        self.fleet.features += [feature] * found
        return found

    def number(self, low: float, high: float) -> float:
        return round(self.random.uniform(low, high), 3)

    def bounded(self) -> Variable:
        choices = [(None, None), (-0.2, None), (-0.7, 0.8), (-0.7, 0.8), (-3e3, 3e3), (-1e7, 1e7)]
        return Variable(*self.random.choice(choices))

    def add_corner(self, argument: str, above: str, below: str) -> None:
        self.fleet.corners.append(Corner(f"({argument})", above, below, self.random.choice(SPELLINGS)))

    def add_store(self) -> None:
        """Prices and losses differ between all stages and agents, so that no two plans cost the same."""
        fleet = self.fleet
        fleet.states["x"] = Variable(0, self.number(2, 6), self.number(0, 2))
        fleet.inputs = {"u": Variable(0, self.number(0.5, 2)), "w": Variable(0, self.number(0.5, 2))}
        fleet.dynamics["x"] = f"({self.number(0.9, 0.98)} - 0.01 * n) * u - w / 0.95 - 0.003 * n * x"
        buy = f"(0.3 + 0.15 * sin({self.number(0.4, 1.3)} * t + n / 7))"
        load = f"{self.number(0, 1)} + sin(0.7 * t + n)"
        self.add_corner(f"u - w + {load}", buy, f"({self.number(0.1, 0.9)} * {buy})")
        if self.has("ramp", 0.3):
            fleet.constraints += [("u - u_before - 0.4", "<="), ("u_before - u - 0.4", "<=")]
        if fleet.count > 1 and self.has("total", 0.7):
            fleet.total = 0.4 * fleet.count

    def add_drive(self) -> str:
        """The inputs, and what they do to the plant."""
        fleet = self.fleet
        fleet.inputs["u"] = self.bounded()
        fleet.costs.append(f"{self.random.choice([0.003, 0.1, 2])} * u^2")
        drive = f"{self.number(0.3, 1.2)} * {'u_before' if self.has('delay', 0.3) else 'u'}"
        if self.has("two inputs", 0.5):
            fleet.inputs["w"] = self.bounded()
            fleet.costs.append(f"{self.random.choice([0.05, 1])} * (w - {self.number(-0.5, 0.5)})^2")
            drive += f" + {self.number(-1, 1)} * w"
            if fleet.count > 1 and self.has("equation between agents", 0.6):
                fleet.constraints.append((f"w - {self.number(0.3, 1)} * up_u", "=="))
            elif self.has("joint limit", 0.4):
                fleet.constraints.append(("u + w - 0.6", "<="))
        if self.has("algebraic input", 0.25):
            fleet.inputs["z"] = self.random.choice([Variable(), Variable(-500, 500)])
            fleet.constraints.append((f"z - ({drive}) + 0.1 * x", "=="))
            return "z"
        return drive

    def add_plant(self) -> None:
        fleet = self.fleet
        fleet.rests = self.has("rest", 0.3)
        fleet.is_ode = self.has("ode", 0.4)
        fleet.states["x"] = Variable(initial=self.random.choice([0, self.number(-1, 1)]))
        fleet.costs.append(f"{self.random.choice([1, 8, 300])} * (x - {self.number(-1.5, 1.5)})^2")
        drive = self.add_drive()
        own = f"{self.random.choice([-0.4, -0.05, 0, 0.04])} * x - {self.number(0, 0.05)} * n"
        if fleet.kind == "nonlinear":
            own += self.random.choice([" + 0.2 * sin(x)", " - 0.1 * x^3", " - 0.3 * tanh(x)"])
            drive = self.random.choice(["{}", "({}) * (1 + 0.3 * cos(x))", "2 * tanh(({}) / 2)"]).format(
                drive
            )
        if fleet.count > 1 and self.has("coupled dynamics", 0.4):
            own += self.random.choice([" + 0.15 * up_x", " - 0.3 * up_u"])
        if self.has("second state", 0.5):
            fleet.states["v"] = Variable()
            fleet.dynamics = {"x": f"{own} + v", "v": f"{drive} - {self.number(0, 0.6)} * v"}
        else:
            fleet.dynamics = {"x": f"{own} + {drive}"}

    def add_limits_and_costs(self) -> None:
        fleet = self.fleet
        if self.has("state limit", 0.35):
            soft = self.random.choice([None, 3, 1e5])
            fleet.states["x"] = Variable(-1.05, self.number(1, 1.2), fleet.states["x"].initial, soft)
        if self.has("rate cost", 0.3):
            fleet.costs.append(f"{self.random.choice([0.1, 15])} * (u - u_before)^2")
        if not fleet.rests and self.has("price", 0.3):
            fleet.costs.append("(1 + sin(0.6 * t)) * u")
        if self.has("corner", 0.3):
            self.add_corner(
                f"u - {self.number(-0.1, 0.3)}", str(self.number(1, 2)), str(self.number(-0.5, 0.5))
            )
        if fleet.count > 1 and self.has("cost between agents", 0.3):
            fleet.costs.append("0.5 * (x - up_x)^2")
        # Without a total, a resting fleet would search, and weigh its path otherwise than the reference.
        if fleet.count > 1 and self.has("total", 1 if fleet.rests else 0.4):
            fleet.total = self.number(0.15, 0.4) * fleet.count

    def generate(self) -> Fleet:
        fleet = self.fleet
        if fleet.kind == "linear":
            self.add_store()
        else:
            self.add_plant()
            self.add_limits_and_costs()
        if fleet.is_ode and fleet.kind == "nonlinear":
            fleet.settings["solver"] = {"substeps": 16}
        if not fleet.rests and self.has("central", 0.15):
            fleet.settings["negotiation"] = {"method": "central"}
        if self.has("units", 0.5):
            fleet.cost_unit = 10.0 ** self.random.randint(-5, 6)
            for name in fleet.states | fleet.inputs:
                # A total's limit and `up_` of the first agent know nothing of another zero.
                zero = self.random.choice([0, 273]) if name in ("v", "w") else 0
                fleet.units[name] = 10.0 ** self.random.randint(-4, 6), zero
        return fleet


def generate(seed: int) -> Fleet:
    return _Generator(seed).generate()


class _Writer:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet

    def unit(self, name: str) -> tuple[float, float]:
        return self.fleet.units.get(name, (1, 0))

    def text(self, equation: str, neighbour: str = "sum(j.{} for j in up)") -> str:
        def written(match: re.Match[str]) -> str:
            of_neighbour, name, earlier = match.groups()
            value = neighbour.format(name) if of_neighbour else f"prev({name})" if earlier else name
            factor, zero = self.unit(name)
            return f"({value} / {factor} - {zero})" if name in self.fleet.units else value

        return re.sub(r"\b(up_)?([uvwxz])(_before)?\b", written, equation)

    def variables(self, variables: dict[str, Variable]) -> dict[str, dict[str, float]]:
        found = {}
        for name, variable in variables.items():
            factor, zero = self.unit(name)
            plain = {"initial": variable.initial, "min": variable.low, "max": variable.high}
            found[name] = {key: (value + zero) * factor for key, value in plain.items() if value is not None}
            if variable.soft:
                found[name]["soft"] = variable.soft * self.fleet.cost_unit / factor
        return found

    def model(self) -> dict[str, Any]:
        fleet = self.fleet
        corners = [
            one.spelling.format(g=one.argument, above=one.above, below=one.below) for one in fleet.corners
        ]
        kept = "" if fleet.is_ode else "{} + "
        return {
            "parameters": {"n": 0},
            "states": self.variables(fleet.states),
            "inputs": self.variables(fleet.inputs),
            "ode" if fleet.is_ode else "next": {
                name: f"{kept.format(name)}{self.unit(name)[0]} * ({self.text(change)})"
                for name, change in fleet.dynamics.items()
            },
            "constraints": [
                f"{self.text(left, 'j.{}')} {relation} 0{' for j in up' * ('up_' in left)}"
                for left, relation in fleet.constraints
            ],
            "cost": f"{fleet.cost_unit} * ({self.text(' + '.join(fleet.costs + corners))})",
        }


def scenario_of(fleet: Fleet) -> dict[str, Any]:
    writer = _Writer(fleet)
    model = writer.model()
    scenario: dict[str, Any] = {"format": 1, "sample_time": 1, "horizon": fleet.horizon, "steps": fleet.steps}
    scenario |= {"terminal": "rest" if fleet.rests else "free", "models": {"plant": model}}
    scenario |= {"agents": {"a": {"model": "plant", "count": fleet.count, "parameters": {"n": "i"}}}}
    if "j in up" in str(model):
        scenario |= {"links": {"up": {"chain": "a", "directed": True}}}
    if fleet.total is not None:
        scenario |= {"totals": {"all": {"sum": "u", "over": "a", "max": fleet.total * writer.unit("u")[0]}}}
    return scenario | fleet.settings
