"""The scenario file's expressions as Python functions, for the checker."""

import ast
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

BUILT_IN = {
    **vars(math),
    "abs": abs,
    "min": min,
    "max": max,
    "sum": sum,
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


class Model:
    """`instant` is a class whose attributes are an agent's names at one time."""

    def __init__(self, written, language, signals):
        self.written = written
        self.language = language
        self.states, self.inputs = list(written["states"]), list(written["inputs"])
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
        equations = written["ode" if self.is_continuous else "next"]
        self.dynamics = [self.compiled(equations[state]) for state in self.states]
        self.limits = [self.limit(text) for text in written.get("constraints", [])]
        for name, bounds in (written["states"] | written["inputs"]).items():
            for key, sense in (("min", ">="), ("max", "<=")):
                if key in (bounds or {}):
                    self.limits.append(self.limit(f"{name} {sense} ({bounds[key]})", name in self.inputs))

    def compiled(self, expression):
        return self.language.function(parse(expression), self.own)

    def limit(self, text, is_input_bound=False):
        tree = parse(f"({text})")
        inequality = tree.elt if isinstance(tree, ast.GeneratorExp) else tree
        sides = [inequality.left, *inequality.comparators]
        lesser, greater = sides if isinstance(inequality.ops[0], ast.LtE) else reversed(sides)
        excess = ast.BinOp(lesser, ast.Sub(), greater)
        excesses = ast.List([excess]) if tree is inequality else ast.GeneratorExp(excess, tree.generators)
        return Limit(text, self.language.function(excesses, self.own), is_input_bound)
