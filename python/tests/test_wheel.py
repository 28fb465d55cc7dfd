"""The package as users get it."""

import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path

import program
import pytest
from program import EXAMPLES, ROOT

USE = """
import sys, dempc
class Still(dempc.Plant):
    def measure(self):
        return {"x": 0.0, "v": 0.0}
run = dempc.run(sys.argv[1], steps=2, plants={"plate1": Still()}, settings={"parameters.N": 3})
print(dempc.__file__.startswith(sys.prefix), len(run.trajectory), len(run.log(kind="step")))
"""


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.long
def test_a_wheel_built_from_a_git_url_runs_in_a_fresh_environment(tmp_path):
    shutil.copytree(ROOT / "python", "repository/python", ignore=shutil.ignore_patterns("__pycache__"))
    git = ["git", "-C", "repository", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Package"]):
        output_of(*git, *step)
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    output_of(*pip, "wheel", "--no-deps", f"git+file://{tmp_path}/repository#subdirectory=python")
    (wheel,) = Path().glob("dempc-*-py3-none-any.whl")
    assert "dempc/py.typed" in zipfile.ZipFile(wheel).namelist()

    venv.create("fresh", symlinks=True)
    python = str(tmp_path / "fresh/bin/python")
    output_of(*pip, "--python", python, "install", "--no-compile", "-c", ROOT / "constraints.txt", wheel)
    assert output_of(python, "-I", "-c", USE, EXAMPLES / "plates.yaml").split() == ["True", "24", "9"]


def test_the_package_has_the_programs_version_and_licence():
    project = tomllib.loads((ROOT / "python/pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["version"] in program.dempc("--version").stdout.split()
    whole = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert all(
        whole[key] == project[key]
        for key in ("name", "version", "requires-python", "dependencies", "optional-dependencies")
    )
    assert (ROOT / "python/LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()
