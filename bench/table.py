"""The benchmark's table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    measure: str
    result: str
    target: str
    met: bool | None  # None: reported without a target


def markdown(rows: list[Row]) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    cells = [("Measure", "Result", "Target", "")]
    cells += [(row.measure, row.result, row.target, verdicts[row.met]) for row in rows]
    lines = ["| " + " | ".join(line) + " |" for line in cells]
    return "\n".join([lines[0], "|---|---|---|---|", *lines[1:]])
