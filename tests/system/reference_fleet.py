"""A stored scenario as Python objects, for the checker."""

import bisect
import copy
import csv
import itertools
import math
from datetime import datetime

import yaml
from reference_language import Language, Model, parse
from scipy.integrate import solve_ivp


class Signal:
    """From a plain CSV file, with times in seconds or as ISO timestamps."""

    def __init__(self, path, column):
        lines = path.read_text(encoding="utf-8").splitlines()
        rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
        self.values = [float(row[column]) for row in rows]
        if ":" in rows[0]["time"]:
            stamps = [datetime.fromisoformat(row["time"]) for row in rows]
            self.times = [(stamp - stamps[0]).total_seconds() for stamp in stamps]
        else:
            self.times = [float(row["time"]) for row in rows]

    def at(self, time):
        return self.values[max(bisect.bisect(self.times, time * (1 + 1e-12)), 1) - 1]


class Agent:
    def __init__(self, name, index, group, model):
        language, written = model.language, model.written
        self.name, self.model, self.neighbours = name, model, {}

        def mine(value, **names):
            return language.value(value[index - 1] if isinstance(value, list) else value, **names)

        given = written.get("parameters", {}) | group.get("parameters", {})
        self.parameters = {key: mine(value, i=index) for key, value in given.items()}
        self.joins = mine(group.get("joins", 0), i=index)
        self.leaves = mine(group["leaves"], i=index) if "leaves" in group else math.inf
        self.initial, self.noise, self.values = {}, {}, {}
        for state, declared in (written.get("states", {}) | written.get("inputs", {})).items():
            default = (declared or {}).get("initial", 0)
            self.initial[state] = mine(default, **{"i": index} | self.parameters)
            self.noise[state] = mine(written.get("disturbance", {}).get(state, 0), **self.parameters)
            if "values" in (declared or {}):
                self.values[state] = [mine(value, **self.parameters) for value in declared["values"]]
        self.initial |= {state: mine(value, i=index) for state, value in group.get("initial", {}).items()}

    def all_neighbours(self):
        return itertools.chain.from_iterable(self.neighbours.values())

    def instant(self, values):
        instant = self.model.instant()
        vars(instant).update(values, **self.parameters)
        return instant


class Fleet:
    def __init__(self, path):
        written = yaml.safe_load(path.read_text(encoding="utf-8"))
        self.language = Language(written.get("parameters", {}), written.get("functions", {}))
        self.sample_time = self.language.value(written["sample_time"])
        self.language.names.setdefault("sample_time", self.sample_time)
        self.horizon = written["horizon"]
        self.rests = written.get("terminal", "rest") == "rest"
        self.signals = {
            name: Signal(path.parent / source["file"], source.get("column", name))
            for name, source in written.get("signals", {}).items()
        }
        models = {
            name: Model(model, self.language, self.signals) for name, model in written["models"].items()
        }
        self.agents, self.groups = {}, {}
        for name, group in written["agents"].items():
            count = round(self.language.value(group.get("count", 1)))
            self.groups[name] = [f"{name}{k + 1}" if "count" in group else name for k in range(count)]
            for index, member in enumerate(self.groups[name], start=1):
                self.agents[member] = Agent(member, index, group, models[group["model"]])
        for name, link in written.get("links", {}).items():
            self.connect(name, link)
        self.totals = written.get("totals", {})

    def among(self, names):
        """The fleet without the others. A link's `within` is ignored, so that all its pairs are checked."""
        if len(names) == len(self.agents):
            return self
        part = copy.copy(self)
        part.agents = {name: copy.copy(agent) for name, agent in self.agents.items() if name in names}
        for agent in part.agents.values():
            agent.neighbours = {
                link: [other for other in others if other in names]
                for link, others in agent.neighbours.items()
            }
        return part

    def members(self, entry):
        if isinstance(entry, list):
            return [name for part in entry for name in self.members(part)]
        return self.groups.get(entry, [entry])

    def ordered_pairs(self, link):
        if "pairs" in link:
            return [pair for ends in link["pairs"] for pair in itertools.product(*map(self.members, ends))]
        if "all" in link:
            return list(itertools.combinations(self.members(link["all"]), 2))
        if "grid" in link:
            cells, width = self.members(link["grid"]), round(self.language.value(link["columns"]))
            lines = [cells[k : k + width] for k in range(0, len(cells), width)]
            lines += [cells[k::width] for k in range(width)]
            return [pair for line in lines for pair in itertools.pairwise(line)]
        row = self.members(link.get("chain") or link["ring"])
        return list(itertools.pairwise(row + row[:1] if "ring" in link else row))

    def connect(self, name, link):
        pairs = set(self.ordered_pairs(link))
        if not link.get("directed"):
            pairs |= {(later, earlier) for earlier, later in pairs}
        for agent in self.agents.values():
            agent.neighbours[name] = []
        for source, target in sorted(pairs):
            if source != target and ("where" not in link or self.holds(link["where"], source, target)):
                self.agents[target].neighbours[name].append(source)

    def holds(self, condition, source, target):
        me, other = self.agents[target], self.agents[source]
        test = self.language.function(parse(condition), me.parameters, ("_me", "j"))
        return test(me.instant({}), other.instant({}))

    def surroundings(self, time):
        return {"t": time} | {name: signal.at(time) for name, signal in self.signals.items()}

    def at(self, time, values):
        """Every agent's instant, by name, from its states, its inputs and `_earlier(name, lag)`."""
        around = self.surroundings(time)
        instants = {name: agent.instant(around | values[name]) for name, agent in self.agents.items()}
        for name, agent in self.agents.items():
            links = {link: [instants[other] for other in others] for link, others in agent.neighbours.items()}
            vars(instants[name])["_links"] = links
        return instants

    def total(self, name, time, instants):
        """By how much a total breaks its hard limits, and its cost."""
        written, around = self.totals[name], self.surroundings(time)
        members = [one for one in self.members(written["over"]) if one in self.agents]
        value = sum(self.agents[one].model.compiled(written["sum"])(instants[one]) for one in members)

        def part(key, default):
            return self.language.value(written[key], **around, **{name: value}) if key in written else default

        excess = max(0, part("min", value) - value, value - part("max", value))
        return (0 if "soft" in written else excess), part("cost", 0) + part("soft", 0) * excess

    def advance(self, agent, time, everyone):
        """The states one sample later, with the inputs, the signals and the neighbours held."""
        model, values = agent.model, everyone[agent.name]
        around = self.surroundings(time)
        around["_links"] = {
            link: [self.agents[other].instant(around | everyone[other]) for other in others]
            for link, others in agent.neighbours.items()
        }

        def dynamics(now, state):
            instant = agent.instant(
                around | {"t": now} | values | dict(zip(model.states, state, strict=True))
            )
            return [equation(instant) for equation in model.dynamics]

        state = [values[name] for name in model.states]
        if model.is_continuous and state:
            span = (time, time + self.sample_time)
            state = solve_ivp(dynamics, span, state, "LSODA", rtol=1e-8, atol=1e-9).y[:, -1]
        else:
            state = dynamics(time, state)
        return dict(zip(model.states, map(float, state), strict=True))
