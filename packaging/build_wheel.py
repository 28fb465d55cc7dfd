"""Builds a wheel that needs nothing but Python and the C library: `build_wheel.py SOURCE OUT`."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# What is compiled into the program, and so does not show among its libraries.
COMPILED_IN = ["cppzmq-dev", "libcli11-dev", "libeigen3-dev", "libjs-chart.js", "nlohmann-json3-dev"]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def tool(*words: str | Path) -> None:
    subprocess.run([sys.executable, "-m", *words], stdout=sys.stderr, check=True)


def packages_of(program: Path, bundled: list[str]) -> set[str]:
    """The Debian packages of those libraries of the program that the wheel holds a copy of."""
    stems = {re.sub(r"-[0-9a-f]{8}\..*", "", name) for name in bundled}
    files = [Path(path).resolve() for path in re.findall(r"=> (/\S+)", output_of("ldd", program))]
    # A package may list a file under /lib that is found under /usr/lib.
    patterns = [f"*/{file.parent.name}/{file.name}" for file in files if file.name.split(".")[0] in stems]
    return {line.split(":")[0] for line in output_of("dpkg-query", "--search", *patterns).splitlines()}


def add_notices(unpacked: Path, program: Path) -> None:
    notices = next(unpacked.glob("*.dist-info")) / "licenses" / "bundled"
    notices.mkdir(parents=True)
    bundled = [library.name for library in unpacked.glob("*.libs/*")]
    for package in sorted(packages_of(program, bundled).union(COMPILED_IN)):
        shutil.copy(f"/usr/share/doc/{package}/copyright", notices / package)


def main(source: Path, out: Path) -> None:
    build = source / "build-wheel"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        tool(
            "pip", "wheel", "--no-deps", "--no-build-isolation", f"-Cbuild-dir={build}", "-w", scratch, source
        )
        tool("auditwheel", "repair", "--wheel-dir", scratch / "repaired", next(scratch.glob("*.whl")))
        tool("wheel", "unpack", "--dest", scratch / "unpacked", next(scratch.glob("repaired/*.whl")))
        unpacked = next(scratch.glob("unpacked/*"))
        add_notices(unpacked, build / "dempc")
        out.mkdir(exist_ok=True)
        for old in out.glob("dempc-*.whl"):
            old.unlink()
        tool("wheel", "pack", "--dest-dir", out, unpacked)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
