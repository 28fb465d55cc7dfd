"""Rows on the optima that each method reaches."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import quality
from runs import on_all_cores
from table import Row

SEEDS = range(1, 21)


def rows(build: Path) -> list[Row]:
    table = [_hierarchy_plates(build), _wind_farm(build, "hierarchy", -48.0)]
    for count, shape in ((10, "chain"), (11, "chain"), (80, "chain"), (300, "chain"), (20, "ring")):
        case = partial(quality.plates_by_coalition, build, count=count, shape=shape)
        table.append(_near_optimum(f"Coalitions, {shape} of {count} plates, 5 steps", case, "worst"))
    grid = partial(quality.plates_by_coalition, build, count=36, shape="grid", steps=10)
    table.append(_near_optimum("Coalitions, 6 x 6 plates, 10 steps", grid, "median"))
    table.append(
        _near_optimum("Coalitions, random trees, 5 steps", partial(quality.random_tree, build), "worst")
    )
    table.append(_wind_farm(build, "coalition", -48.9))
    table += [
        _vehicles(build, method, count) for method in ("hierarchy", "coalition") for count in (2, 8, 16)
    ]
    return table


def _hierarchy_plates(build: Path) -> Row:
    runs = on_all_cores(partial(quality.plates_by_hierarchy, build), range(1, 11))
    ratio = median(run.ratio for run in runs)
    calm = sum(run.late_conflicts == 0 for run in runs)
    return Row(
        "Hierarchy, 10 plates, 10 seeds: cost over the optimum",
        f"median {ratio:.3f}, worst {max(run.ratio for run in runs):.3f}; {calm} end free of conflict",
        "median at most 1.65; at least 9",
        ratio <= 1.65 and calm >= 9,
    )


def _near_optimum(name: str, case: Callable[[int], float], judged: str) -> Row:
    ratios = on_all_cores(case, SEEDS)
    figures = {"median": median(ratios), "worst": max(ratios)}
    result = ", ".join(f"{label} {figure:.4f}" for label, figure in figures.items())
    return Row(f"{name}: cost over the optimum", result, f"{judged} at most 1.01", figures[judged] <= 1.01)


def _wind_farm(build: Path, method: str, target: float) -> Row:
    costs = on_all_cores(partial(quality.wind_farm, build, method=method), SEEDS)
    return Row(
        f"Wind farm, `{method}`: cost (best known -48.954)",
        f"median {median(costs):.3f}, worst {max(costs):.3f}",
        f"median at most {target}",
        median(costs) <= target,
    )


def _vehicles(build: Path, method: str, count: int) -> Row:
    runs = on_all_cores(partial(quality.vehicles, build, method=method, count=count), SEEDS)
    miss, gap = max(run.miss for run in runs), min(run.gap for run in runs)
    return Row(
        f"{count} vehicles, `{method}`: worst miss of a goal; least gap",
        f"{miss:.4f} m; {gap:.6f} m",
        "at most 0.05 m; at least 0.5 m",
        miss <= 0.05 and gap**2 >= 0.25 - 1e-6,
    )
