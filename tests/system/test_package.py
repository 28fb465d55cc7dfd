"""`cmake --install`. The Debian package is built and installed by the Dockerfile, in test_compose.py."""

import os
import re
import subprocess

import pytest
from containers import call
from program import BUILD, EXAMPLES, dempc, summary


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("préfixe with spaces")
    call("cmake", "--install", BUILD, "--prefix", folder)
    return folder


@pytest.fixture(scope="module")
def flags():
    """Each command's flags, as its help gives them."""
    names = re.findall(
        r"^  (\w+) ", dempc("--help").stdout.split("Subcommands:")[1].split("Example:")[0], re.M
    )
    assert {"run", "compose", "report"} <= set(names)
    return {
        name: set(re.findall(r"^  (?:-h,)?(--[\w-]+)", dempc(name, "--help").stdout, re.M)) for name in names
    }


def test_installed_program_runs_an_installed_example(prefix, tmp_path):
    examples = prefix / "share/dempc/examples"
    assert {path.name for path in EXAMPLES.glob("*.*")} <= {path.name for path in examples.iterdir()}
    folder = tmp_path / call(prefix / "bin/dempc", "run", examples / "plates.yaml", cwd=tmp_path).strip()
    assert summary(folder)["status"] == "completed"
    call(prefix / "bin/dempc", "report", folder, cwd=tmp_path)
    assert (folder / "report.html").is_file()


def test_version_and_an_example_for_each_command(flags):
    assert re.fullmatch(r"dempc \d+\.\d+\.\d+\n", dempc("--version").stdout)
    for name in flags:
        assert f"dempc {name}" in dempc(name, "--help").stdout.split("Example:")[1]


def test_manual_page_describes_every_flag(prefix, flags):
    command = ["man", "--warnings", "--local-file", prefix / "share/man/man1/dempc.1.gz"]
    page = subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | {"LC_ALL": "C"}
    )
    assert not page.stderr
    parts = re.split(r"^   (\w+)$", page.stdout, flags=re.M)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    for name, known in flags.items():
        assert known - {"--help"} <= set(re.findall(r"--[\w-]+", sections[name]))


def test_bash_completes_commands_and_flags(prefix, flags):
    def completions(*words):
        script = 'source "$0"; COMP_WORDS=(dempc "$@"); COMP_CWORD=$#; _dempc; echo "${COMPREPLY[@]}"'
        return set(
            call("bash", "-c", script, prefix / "share/bash-completion/completions/dempc", *words).split()
        )

    assert completions("co") == {"compose", "coordinator"}
    assert completions("run", "exam") == set()
    for name, known in flags.items():
        assert completions(name, "--") == known
