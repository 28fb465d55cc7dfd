"""Recomputes a run from its scenario, with none of the product's code.

    assert faults(run_folder) == []

`python checker.py RUN_FOLDER` prints the same list.
"""

import functools
import itertools
import math
import sys
from collections import defaultdict
from pathlib import Path

from program import summary, table
from reference_fleet import Fleet

DYNAMICS_TOLERANCE = 1e-4  # relative to 1 + |x|, as is that of the costs
COST_TOLERANCE = 1e-6
CONSTRAINT_TOLERANCE = 1e-6


def faults(run_folder, *, outside_plants=()):
    """All that the folder's trajectory and summary get wrong; empty for a sound run.

    An agent that is disturbed, or is named in `outside_plants`, answers only for its input bounds and, if
    it is disturbed, for keeping to its dynamics within the disturbance.
    """
    folder = Path(run_folder)
    fleet = Fleet(folder / "scenario.yaml")
    results = summary(folder)
    steps = results["steps"]
    rows = table(folder / "trajectory.csv")
    if misplaced := list(layout_faults(fleet, rows, steps)):
        return misplaced

    actual, stationary = (by_step(rows, column) for column in ("value", "stationary"))
    add_past(fleet, actual, stationary)
    audit = Audit(fleet, set(outside_plants))
    audit.check_start(actual)
    costs = {"closed_loop_cost": 0.0}
    for step in range(steps):
        audit.fleet = fleet.among(actual[step])
        now, end = step * fleet.sample_time, (step + fleet.horizon) * fleet.sample_time
        costs["closed_loop_cost"] += audit.check_sample(f"step {step}", now, actual[step], actual[step + 1])
        costs["stationary_cost"] = audit.check_rest(f"stationary point of step {step}", end, stationary[step])
    for name, cost in costs.items():
        audit.compare(f"{name} in summary.json", results[name], cost, COST_TOLERANCE)
    return audit.found


def sound_cost(folder):
    """The closed-loop cost of a run that must have no fault, and call itself sound."""
    results = summary(folder)
    assert faults(folder) == []
    for kind in ("violating", "breached", "degraded", "unconverged"):
        assert results[f"{kind}_steps"] == 0, kind
    return results["closed_loop_cost"]


def is_inside(agent, time, has_entered):
    """One that joins later may have had to wait."""
    return agent.joins <= time + 1e-9 < agent.leaves and (has_entered or agent.joins == 0)


def layout_faults(fleet, rows, steps):
    entries = {row["agent"]: int(row["step"]) for row in reversed(rows)}
    expected = [
        (step, agent.name, variable)
        for step in range(steps + 1)
        for agent in fleet.agents.values()
        if is_inside(agent, step * fleet.sample_time, entries.get(agent.name, math.inf) <= step)
        for variable in agent.model.states
        + (agent.model.inputs if step < steps or not agent.model.states else [])
    ]
    for row, place in zip(rows, expected, strict=False):
        if (int(row["step"]), row["agent"], row["variable"]) != place:
            yield f"trajectory.csv has {row} in the place of {place}"
            return
        if not is_close(float(row["time"]), place[0] * fleet.sample_time, 1e-12):
            yield f"trajectory.csv has the wrong time in {row}"
            return
    if len(rows) != len(expected) or steps == 0:
        yield f"trajectory.csv has {len(rows)} rows, where {steps} steps need {len(expected)}"


def by_step(rows, column):
    values = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        values[int(row["step"])][row["agent"]][row["variable"]] = float(row[column])
    return values


def add_past(fleet, actual, stationary):
    """Gives each agent's values `_earlier(name, lag)`, which is what `prev` reads."""

    def earlier(step, agent, name, lag):
        return (
            actual[step - lag][agent.name][name] if agent.name in actual[step - lag] else agent.initial[name]
        )

    for step, agent in itertools.product(list(actual), fleet.agents.values()):
        if agent.name not in actual[step]:
            continue
        actual[step][agent.name]["_earlier"] = functools.partial(earlier, step, agent)
        point = stationary[step][agent.name]
        point["_earlier"] = lambda name, _, point=point: point[name]


def is_close(found, expected, tolerance, slack=0.0):
    return abs(found - expected) <= slack + tolerance * (1 + abs(expected))


class Audit:
    """Collects the faults of one run."""

    def __init__(self, fleet, outside):
        self.fleet = fleet
        self.outside = outside
        self.loose = outside | {name for name, agent in fleet.agents.items() if any(agent.noise.values())}
        self.found = []

    def compare(self, what, found, expected, tolerance, slack=0.0):
        if not is_close(found, expected, tolerance, slack):
            self.found.append(f"{what} is {found!r}, not {expected!r}")

    def check_start(self, actual):
        for name, agent in self.fleet.agents.items():
            values = next((values for values in actual.values() if name in values), None)
            if values and name not in self.outside:
                for state in agent.model.states:
                    self.compare(
                        f"the initial {state} of {name}", values[name][state], agent.initial[state], 1e-12
                    )

    def check_sample(self, where, time, values, following):
        """Checks one sample of the closed loop, and returns its total cost."""
        for name, agent in self.fleet.agents.items():
            if name in following and name not in self.outside:
                self.check_motion(where, agent, time, values, following[name], agent.noise)
            for variable, allowed in agent.values.items():
                if values[name][variable] not in allowed:
                    self.found.append(
                        f"{where}: {variable} of {name} is {values[name][variable]!r}, none of its values"
                    )
        self.check_limits(where, time, values)
        return self.cost(time, values)

    def check_rest(self, where, time, values):
        """Checks the stationary points of one step, and returns their total cost."""
        for name, agent in self.fleet.agents.items():
            if name not in self.loose and self.fleet.rests:
                self.check_motion(where, agent, time, values, values[name], agent.noise)
        self.check_limits(where, time, values, terminal=True)
        if self.fleet.rests:
            self.check_limits(where, time, values)
        return self.cost(time, values)

    def check_motion(self, where, agent, time, values, following, noise):
        for state, expected in self.fleet.advance(agent, time, values).items():
            what = f"{where}: the next {state} of {agent.name}"
            self.compare(what, following[state], expected, DYNAMICS_TOLERANCE, noise[state])

    def check_limits(self, where, time, values, terminal=False):
        instants = self.fleet.at(time, values)
        for name, agent in self.fleet.agents.items():
            exposed = not self.loose.isdisjoint([name, *agent.all_neighbours()])
            for limit in agent.model.terminal_limits if terminal else agent.model.limits:
                if not limit.price and (limit.is_input_bound or not exposed):
                    self.found += [
                        f"{where}: {name} breaks '{limit.text}' by {excess:.3g}"
                        for excess in limit.excesses(instants[name])
                        if not excess <= CONSTRAINT_TOLERANCE
                    ]
        for name in () if terminal else self.fleet.totals:
            if not (excess := self.fleet.total(name, time, instants)[0]) <= CONSTRAINT_TOLERANCE:
                self.found.append(f"{where}: the total {name} is broken by {excess:.3g}")

    def cost(self, time, values):
        instants = self.fleet.at(time, values)
        own = sum(agent.model.stage_cost(instants[name]) for name, agent in self.fleet.agents.items())
        return own + sum(self.fleet.total(name, time, instants)[1] for name in self.fleet.totals)


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1])) or None)
