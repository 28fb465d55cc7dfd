"""A run folder as tables."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import yaml

from dempc._program import PathLike, call


class Run:
    """A run folder. Each table is read when it is first used."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).absolute()
        if not self.folder.is_dir():
            raise FileNotFoundError(f"there is no run folder {self.folder}")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "summary.json").read_text(encoding="utf-8")))

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """The scenario as run, in the form that `run` takes."""
        content = dict(yaml.safe_load((self.folder / "scenario.yaml").read_text(encoding="utf-8")))
        for source in content.get("signals", {}).values():
            if "file" in source:
                source["file"] = str(self.folder / source["file"])
        if "zones" in content:
            content["zones"] = str(self.folder / content["zones"])
        return content

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """The columns step, time, agent, variable, value and stationary."""
        return self._table("trajectory.csv", ["time", "value", "stationary"])

    @cached_property
    def iterations(self) -> pd.DataFrame:
        """The columns step, phase, iteration, agent, level, naive, informed, accepted and cost."""
        return self._table("iterations.csv", ["naive", "informed", "cost"])

    @cached_property
    def outputs(self) -> pd.DataFrame:
        """The columns step, time, agent, variable and value. A stored run that lacks the file is given it."""
        if (self.folder / "summary.json").exists() and not (self.folder / "outputs.csv").exists():
            call(["log", str(self.folder), "--rebuild"])
        return self._table("outputs.csv", ["time", "value"])

    def variable(self, name: str, column: Literal["value", "stationary"] = "value") -> pd.DataFrame:
        """A state, an input or anything in `outputs`, with a row for each time and a column for each agent
        that has it. What belongs to no agent, such as a total, has one column with its own name."""
        rows = self.trajectory[self.trajectory["variable"] == name]
        if rows.empty:
            rows = self.outputs[self.outputs["variable"] == name]
        if rows.empty:
            known = pd.concat([self.trajectory["variable"], self.outputs["variable"]]).unique()
            raise KeyError(f"no variable {name!r}; there are {', '.join(known)}")
        if column not in rows:
            raise KeyError(f"only states and inputs have a {column!r} column, and {name!r} is neither")
        table = rows.pivot(index="time", columns="agent", values=column)
        return table.reindex(columns=rows["agent"].unique()).rename(columns={"": name})

    def log(
        self,
        *,
        agent: str | None = None,
        step: int | str | None = None,
        phase: str | None = None,
        kind: str | None = None,
        conflicts: bool = False,
    ) -> pd.DataFrame:
        """The messages and decisions in causal order, filtered as by `dempc log`; a record's own fields
        are the columns `body.NAME`."""
        filters = {"agent": agent, "step": step, "phase": phase, "kind": kind}
        flags = [f"--{name}={value}" for name, value in filters.items() if value is not None]
        lines = call(["log", str(self.folder), "--json", *flags, *(["--conflicts"] if conflicts else [])])
        records = [json.loads(line) for line in lines.split("\n") if line]
        return pd.json_normalize(records) if records else pd.DataFrame(columns=["process", "kind", "step"])

    def report(self, *others: "Run") -> Path:
        """Writes the HTML report, or one that lays `others` over this run, and returns its path."""
        return Path(call(["report", *(str(run.folder) for run in (self, *others))]).removesuffix("\n"))

    def _table(self, name: str, numbers: list[str]) -> pd.DataFrame:
        # Python's own conversion is exact with every pandas, and an agent may be called NA.
        converters: dict[str, Any] = {"agent": str, "variable": str} | dict.fromkeys(numbers, float)
        return pd.read_csv(self.folder / name, converters=converters, keep_default_na=False)


def load(folder: PathLike) -> Run:
    """The run in a folder. For `Run.log`, a folder of logs is enough."""
    return Run(folder)
