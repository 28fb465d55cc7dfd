"""Follows docs/tutorial.md, block by block, as its reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import dempc
import pytest
from checker import faults
from program import BUILD, ROOT


def follow(text):
    """Runs each `sh` block, and edits files with the others, as the sentence before each one says."""
    path = os.pathsep.join([str(BUILD), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT / "python")}
    for prose, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            done = subprocess.run(
                ["sh", "-ec", block], env=environment, capture_output=True, text=True, timeout=300
            )
            assert done.returncode == 0, block + done.stderr
        elif found := re.search(r"ut this in `(\S+)`:\s*$", prose):
            Path(found[1]).write_text(block, encoding="utf-8")
        elif found := re.search(r"dd to `(\S+)`:\s*$", prose):
            edit(found[1], r"\Z", block)
        elif found := re.search(r"After the `(\w+)` line of `(\S+)`, insert:\s*$", prose):
            edit(found[2], rf"^ *{found[1]}:.*\n", block)
        else:
            pytest.fail(f"the tutorial does not say what to do with:\n{block}")


def edit(name, after, block):
    text = Path(name).read_text(encoding="utf-8")
    at = re.search(after, text, re.MULTILINE).end()
    Path(name).write_text(text[:at] + block + text[at:], encoding="utf-8")


@pytest.mark.long
def test_the_tutorial_works_and_its_claims_hold():
    follow((ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    one, two, together, draughty = map(dempc.load, ["one", "two", "together", "draughty"])
    for run in (one, two, together):
        assert faults(run.folder) == []
    assert one.variable("temperature")["kitchen"].iloc[-1] == pytest.approx(21, abs=0.1)
    for run in (two, draughty):
        assert run.variable("heat").sum(axis="columns").max() == pytest.approx(4, abs=1e-4)
    assert together.summary["closed_loop_cost"] < two.summary["closed_loop_cost"]
    assert Path("two/report.html").exists() and Path("central/comparison.html").exists()
    house, central = dempc.load("house"), dempc.load("central")
    assert house.summary["closed_loop_cost"] == pytest.approx(central.summary["closed_loop_cost"], rel=1e-5)
    assert house.variable("supply").iloc[0, 0] == pytest.approx(16, abs=1e-4)
    assert house.variable("supply.price").iloc[0, 0] == pytest.approx(
        central.variable("supply.price").iloc[0, 0], rel=1e-3
    )
    assert draughty.variable("temperature")["study"].iloc[-1] == pytest.approx(23, abs=0.5)
