"""Runs a scenario."""

import math
import os
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import yaml

from dempc._plant import Plant
from dempc._program import PathLike, call
from dempc._results import Run
from dempc._server import PlantServer


def run(
    scenario: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    steps: int | None = None,
    in_process: bool = False,
    plants: Mapping[str, Plant | str] | None = None,
    keys: PathLike | None = None,
    progress: bool = False,
) -> Run:
    """Runs a scenario file, or a dict with the same content, to its end.

    `settings` overrides values by dotted path: `{"parameters.N": 80}`. `plants` gives agents, by name, a
    Plant or the endpoint of one that is served elsewhere; the other agents simulate their own. `out` is the
    run folder, by default a new one under `runs/`, and `keys` a folder made by `dempc keys`.
    """
    flags = [f"--set={key}={_as_setting(value)}" for key, value in (settings or {}).items()]
    named = {"out": out, "seed": seed, "steps": steps, "keys": keys}
    flags += [f"--{name}={value}" for name, value in named.items() if value is not None]
    flags += ["--in-process"] if in_process else []
    serving: list[Future[None]] = []

    def raise_plant_errors() -> None:
        for future in filter(Future.done, serving):
            future.result()

    with ExitStack() as stack:
        for agent, plant in (plants or {}).items():
            endpoint = (
                plant if isinstance(plant, str) else stack.enter_context(_served(plant, agent, keys, serving))
            )
            flags.append(f"--plant={agent}={endpoint}")
        file = stack.enter_context(_as_file(scenario))
        folder = call(["run", *flags, "--", file], progress=progress, watch=raise_plant_errors)
    raise_plant_errors()
    return Run(folder.removesuffix("\n"))


@contextmanager
def _served(plant: Plant, agent: str, keys: PathLike | None, serving: list[Future[None]]) -> Iterator[str]:
    with PlantServer(plant, agent=agent, keys=keys) as server, ThreadPoolExecutor(1) as thread:
        serving.append(thread.submit(server.serve))
        try:
            yield server.endpoint
        finally:
            server.interrupt()


@contextmanager
def _as_file(scenario: PathLike | Mapping[str, Any]) -> Iterator[str]:
    if not isinstance(scenario, Mapping):
        yield os.fspath(scenario)
        return
    content = _plain(scenario)
    signals = content.get("signals")
    for source in signals.values() if isinstance(signals, dict) else ():
        if isinstance(source, dict) and isinstance(source.get("file"), str):
            source["file"] = str(Path(source["file"]).absolute())
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scenario.yaml"
        file.write_text(_as_yaml(content, flow=None), encoding="utf-8")
        yield str(file)


def _as_setting(value: Any) -> str:
    return value if isinstance(value, str) else _as_yaml([_plain(value)], flow=True).strip()[1:-1]


def _as_yaml(content: Any, *, flow: bool | None) -> str:
    return yaml.safe_dump(
        content, default_flow_style=flow, sort_keys=False, allow_unicode=True, width=math.inf
    )


def _plain(value: Any) -> Any:
    """A copy in Python's own types, also of NumPy's and pandas' arrays and numbers."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
