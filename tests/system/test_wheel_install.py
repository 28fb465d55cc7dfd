"""The wheel, on a machine that has nothing but Python."""

import re
import subprocess
import sys

import pytest
from containers import call, clone_from_git_url
from program import ROOT

SCRIPT = """
import dempc
run = dempc.run("/root/dempc/share/dempc/examples/plates.yaml", steps=2, settings={"solver.backend": "ipopt"})
print(run.summary["status"], run.variable("x").shape)
"""


@pytest.fixture(scope="module")
def bare(base_image):
    """bare(SCRIPT, FOLDER) runs the script in the folder, without a network, and with its wheels for pip."""
    recipe = f"FROM {base_image}\nRUN apt-get update && apt-get install -y git python3-venv"
    call("docker", "build", f"--tag={base_image}-python", "-", input=recipe, timeout=900)

    def run(script, folder):
        place = [f"--volume={folder}:/here", "--workdir=/here", "--network=none"]
        pip = ["--env=PIP_NO_INDEX=1", "--env=PIP_FIND_LINKS=/here/wheels"]
        command = ["docker", "run", "--rm", *place, *pip, f"{base_image}-python", "bash", "-ec", script]
        return subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)

    return run


def download(folder, *wanted):
    call(
        sys.executable,
        "-m",
        "pip",
        "download",
        "-c",
        ROOT / "constraints.txt",
        "-d",
        folder / "wheels",
        *wanted,
    )


@pytest.mark.image
def test_the_wheel_runs_the_readmes_example(bare, tmp_path):
    readme = (ROOT / "README.md").read_text("utf-8")
    build, *use = re.search(r"```sh\n(\./dev package wheel.*?)```", readme, re.DOTALL)[1].splitlines()
    call("sh", "-c", build, cwd=ROOT, timeout=1800)
    (wheel,) = (ROOT / "build").glob("dempc-*.whl")
    download(tmp_path, wheel)
    (tmp_path / "build").symlink_to("wheels")
    (tmp_path / "script.py").write_text(SCRIPT)
    is_bare = "if command -v cc c++ || ldconfig -p | grep -E 'ipopt|zmq|protobuf|blas|cctz'; then exit 1; fi"
    done = bare("\n".join([is_bare, *use, "deactivate", "~/dempc/bin/python script.py"]), tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith("completed (3, 10)\n")
    assert "0 breached a hard limit" in done.stderr
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 1


@pytest.mark.image
def test_an_install_from_git_says_that_it_lacks_a_compiler(bare, tmp_path):
    clone_from_git_url(tmp_path)
    download(tmp_path, "scikit-build-core", "cmake", "ninja")
    done = bare(
        "python3 -m venv /own && /own/bin/pip install --no-deps git+file:///here/origin.git", tmp_path
    )
    assert done.returncode == 1 and "sudo apt install g++" in done.stdout + done.stderr


def test_the_build_names_all_packages_that_it_lacks(tmp_path):
    without = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("fmt", "Eigen3")]
    done = subprocess.run(
        ["cmake", "-S", ROOT, "-B", tmp_path, *without], capture_output=True, text=True, check=False
    )
    assert done.returncode == 1 and "sudo apt install libeigen3-dev libfmt-dev\n" in done.stderr


def test_a_clone_with_autocrlf_has_the_same_bytes(tmp_path):
    plain = clone_from_git_url(tmp_path)
    call("git", "clone", "--config=core.autocrlf=true", plain, tmp_path / "windows")
    assert call("diff", "--recursive", "--exclude=.git", plain, tmp_path / "windows") == ""
    assert "usage" in call(tmp_path / "windows/dev", "help")
