"""Calls the `dempc` program."""

import importlib.metadata
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence

from dempc._errors import ProgramNotFoundError, RunError, ScenarioError

PathLike = str | os.PathLike[str]

EXIT_BAD_INPUT = 2


def _own_program() -> str | None:
    """The one that was installed with this package, which need not be on the PATH."""
    try:
        files = importlib.metadata.files("dempc") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    return next((str(file.locate()) for file in files if file.parts[-2:] == ("bin", "dempc")), None)


def find_program() -> str:
    named = os.environ.get("DEMPC_PROGRAM")
    found = shutil.which(named or _own_program() or "dempc")
    if found is None:
        cause = f"DEMPC_PROGRAM is {named!r}, which is no program" if named else "`dempc` is not on the PATH"
        raise ProgramNotFoundError(
            f"{cause}. This copy of the package does not contain the dempc program: install the whole "
            "wheel or the .deb, or run `./dev build` in a checkout and set DEMPC_PROGRAM to the path of "
            "build/dempc."
        )
    return found


def call(
    arguments: Sequence[str], *, progress: bool = False, watch: Callable[[], None] = lambda: None
) -> str:
    """The program's output. `watch` is called while it runs, and may raise to interrupt it."""
    with tempfile.TemporaryFile() as errors:
        shown = 0

        def news() -> str:
            nonlocal shown
            lines = os.pread(errors.fileno(), os.fstat(errors.fileno()).st_size - shown, shown)
            lines = lines[: lines.rfind(b"\n") + 1]
            shown += len(lines)
            return lines.decode(errors="replace")

        def attend() -> None:
            watch()
            if progress:
                sys.stderr.write(news())

        command = [find_program(), *arguments]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors
        ) as process:
            output = _finish(process, attend)
        attend()
        errors.seek(0)
        messages = errors.read().decode(errors="replace").strip()
    if process.returncode != 0:
        error = ScenarioError if process.returncode == EXIT_BAD_INPUT else RunError
        raise error("\n".join(messages.splitlines()[-10:]) or f"dempc ended with status {process.returncode}")
    for line in [] if progress else messages.splitlines():
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), stacklevel=3)
    return os.fsdecode(output)


def _finish(process: subprocess.Popen[bytes], attend: Callable[[], None]) -> bytes:
    try:
        while True:
            try:
                return process.communicate(timeout=0.1)[0]
            except subprocess.TimeoutExpired:
                attend()
    except BaseException:
        # As with Ctrl-C, the program ends its fleet and keeps the results so far.
        process.send_signal(signal.SIGINT)
        try:
            process.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            process.kill()
        raise
