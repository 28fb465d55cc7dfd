"""Runs a scenario."""

import datetime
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
from dempc._series import signal_entry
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
    named = {"out": out, "seed": seed, "steps": steps, "keys": keys}
    flags = [f"--{name}={value}" for name, value in named.items() if value is not None]
    flags += ["--in-process"] if in_process else []
    serving: list[Future[None]] = []

    def raise_plant_errors() -> None:
        for future in filter(Future.done, serving):
            future.result()

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        flags[:0] = _as_flags(settings or {}, scratch)
        for agent, plant in (plants or {}).items():
            endpoint = (
                plant if isinstance(plant, str) else stack.enter_context(_served(plant, agent, keys, serving))
            )
            flags.append(f"--plant={agent}={endpoint}")
        file = _as_file(scenario, scratch)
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


def _as_file(scenario: PathLike | Mapping[str, Any], scratch: Path) -> str:
    if not isinstance(scenario, Mapping):
        return os.fspath(scenario)
    content = dict(scenario)
    if isinstance(content.get("signals"), Mapping):
        content["signals"] = _with_series_written(content["signals"], scratch)
    content = _plain(content)
    signals = content.get("signals")
    for source in signals.values() if isinstance(signals, dict) else ():
        if isinstance(source, dict) and isinstance(source.get("file"), str):
            source["file"] = str(Path(source["file"]).absolute())
    if isinstance(content.get("zones"), str):
        content["zones"] = str(Path(content["zones"]).absolute())
    file = scratch / "scenario.yaml"
    file.write_text(_as_yaml(content, flow=None), encoding="utf-8")
    return str(file)


def _with_series_written(signals: Mapping[str, Any], scratch: Path) -> dict[str, Any]:
    """Each file is named after its signal, so that an error in it says which."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    return {
        name: signal_entry(entry, folder / f"{name if str(name).isidentifier() else 'signal'}.csv")
        for name, entry in signals.items()
    }


def _as_flags(settings: Mapping[str, Any], scratch: Path) -> Iterator[str]:
    for key, given in settings.items():
        path, value = key.split("."), given
        if path == ["signals"] and isinstance(given, Mapping):
            value = _with_series_written(given, scratch)
        elif path[0] == "signals" and path[1:] and not path[2:]:
            value = _with_series_written({path[1]: given}, scratch)[path[1]]
        yield f"--set={key}={_as_setting(value)}"


def _as_setting(value: Any) -> str:
    return value if isinstance(value, str) else _as_yaml([_plain(value)], flow=True).strip()[1:-1]


def _as_yaml(content: Any, *, flow: bool | None) -> str:
    return yaml.safe_dump(
        content, default_flow_style=flow, sort_keys=False, allow_unicode=True, width=math.inf
    )


def _plain(value: Any) -> Any:
    """A copy in Python's own types, also of NumPy's and pandas' arrays and numbers."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.tzinfo):
        return str(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
