"""Measures both sides of each target in one run, and prints one table."""

import argparse
import os
import re
import sys
from pathlib import Path

import data_rows
import fleet_rows
import moving_rows
import network_rows
import on_off_rows
import quality_rows
import scale_rows
import solver_rows
import step_rows
from table import Row, markdown

PARTS = {
    "solver": solver_rows,
    "steps": step_rows,
    "fleets": fleet_rows,
    "on-off": on_off_rows,
    "network": network_rows,
    "moving": moving_rows,
    "scale": scale_rows,
    "data": data_rows,
    "quality": quality_rows,
}


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    return f"{model[1] if model else os.uname().machine}, {len(os.sched_getaffinity(0))} cores"


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--build", type=Path, default=Path(__file__).resolve().parents[1] / "build")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}; choose from {', '.join(PARTS)}")

    rows: list[Row] = []
    for name in arguments.parts or PARTS:
        print(f"measuring: {name}", file=sys.stderr)
        rows += PARTS[name].rows(arguments.build)
    missed = sum(row.met is False for row in rows)
    print(markdown(rows), f"{hardware()}. Targets missed: {missed}.", sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
