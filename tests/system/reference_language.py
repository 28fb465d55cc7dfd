"""The scenario file's expressions as Python functions, for the checker."""

import ast
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

BUILT_IN = {
    **vars(math),
    "abs": abs,
    "min": min,
    "max": max,
    "sum": sum,
    "mod": lambda a, b: a % b,
    "interp": lambda x, xs, ys: float(np.interp(x, xs, ys)),
    "mean": lambda terms: sum(listed := list(terms)) / max(len(listed), 1),
}


def parse(expression):
    return ast.parse(str(expression).replace("^", "**").strip(), mode="eval").body


class Resolver(ast.NodeTransformer):
    """Turns the names in `own` into attributes of `_me`, and links into its lists of neighbours."""

    def __init__(self, own):
        self.own = set(own)

    def visit_Name(self, node):
        return parse(f"_me.{node.id}") if node.id in self.own else node

    def visit_Call(self, node):
        if ast.unparse(node.func) == "prev" and ast.unparse(node.args[0]) in self.own:
            lag = ast.unparse(node.args[1]) if node.args[1:] else 1
            return parse(f"_me._earlier({node.args[0].id!r}, round({lag}))")
        self.generic_visit(node)
        # Only the branch that is taken may be evaluated, as the other can be undefined.
        return ast.IfExp(*node.args) if ast.unparse(node.func) == "if_else" else node

    def visit_GeneratorExp(self, node):
        (loop,) = node.generators
        node.elt = Resolver(self.own - {loop.target.id}).visit(node.elt)
        loop.iter = parse(f"_me._links[{loop.iter.id!r}]")
        return node


class Language:
    """The top-level parameters and functions."""

    def __init__(self, parameters, functions):
        self.names = dict(BUILT_IN)
        for signature, body in functions.items():
            head = parse(signature)
            self.names[head.func.id] = self.function(parse(body), (), [name.id for name in head.args])
        for name, expression in parameters.items():
            self.names[name] = self.value(expression)

    def function(self, tree, own, arguments=("_me",)):
        body = ast.unparse(Resolver(own).visit(tree))
        return eval(f"lambda {', '.join(arguments)}: ({body})", self.names)

    def value(self, expression, **local):
        return self.function(parse(expression), (), local)(*local.values())


class Limit(NamedTuple):
    text: str
    excesses: Callable  # of an instant: at most 0 where the limit holds
    is_input_bound: bool
    price: Callable | None  # of an instant, if the limit is soft


class Model:
    """`instant` is a class whose attributes are an agent's names at one time."""

    def __init__(self, written, language, signals):
        self.written = written
        self.language = language
        self.states, self.inputs = list(written.get("states", {})), list(written.get("inputs", {}))
        lets = written.get("let", {})
        outer = {*signals} | ({"t"} - language.names.keys())
        self.own = {*self.states, *self.inputs, *written.get("parameters", {}), *outer}
        properties = {}
        for name, expression in lets.items():
            properties[name] = functools.cached_property(self.compiled(expression))
            self.own.add(name)
        self.instant = type("Instant", (), properties)
        self.cost = self.compiled(written["cost"])
        self.is_continuous = "ode" in written
        equations = written.get("ode" if self.is_continuous else "next", {})
        self.dynamics = [self.compiled(equations[state]) for state in self.states]
        self.limits = [self.constraint(entry) for entry in written.get("constraints", [])]
        self.terminal_limits = [self.constraint(entry) for entry in written.get("terminal_constraints", [])]
        for name, bounds in (written.get("states", {}) | written.get("inputs", {})).items():
            for key, sense in (("min", ">="), ("max", "<=")):
                if key in (bounds or {}):
                    text = f"{name} {sense} ({bounds[key]})"
                    self.limits.append(self.limit(text, bounds.get("soft"), name in self.inputs))

    def compiled(self, expression):
        return self.language.function(parse(expression), self.own)

    def constraint(self, entry):
        return self.limit(entry["keep"], entry["soft"]) if isinstance(entry, dict) else self.limit(entry)

    def limit(self, text, soft=None, is_input_bound=False):
        tree = parse(f"({text})")
        comparison = tree.elt if isinstance(tree, ast.GeneratorExp) else tree
        sides = [comparison.left, *comparison.comparators]
        lesser, greater = sides if isinstance(comparison.ops[0], ast.LtE) else reversed(sides)
        excess = ast.BinOp(lesser, ast.Sub(), greater)
        if isinstance(comparison.ops[0], ast.Eq):
            excess = ast.Call(ast.Name("abs"), [excess], [])
        excesses = ast.List([excess]) if tree is comparison else ast.GeneratorExp(excess, tree.generators)
        price = None if soft is None else self.compiled(soft)
        return Limit(text, self.language.function(excesses, self.own), is_input_bound, price)

    def stage_cost(self, instant):
        """With the price of broken soft limits."""
        soft = [limit for limit in self.limits if limit.price]
        paid = (limit.price(instant) * max(0, excess) for limit in soft for excess in limit.excesses(instant))
        return self.cost(instant) + sum(paid)
