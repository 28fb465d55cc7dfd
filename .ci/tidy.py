"""tidy.py BUILD JOBS: runs clang-tidy on every C++ source, with the flags of a configured build.

Much of clang-tidy's time goes into the libraries' headers, so the sources are joined into a few translation
units. One that has passed is not checked again until something that it reads changes.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dempc" / "clang-tidy"
TIDY = ["clang-tidy-19", "--quiet", f"--config-file={ROOT / '.clang-tidy'}"]
ENTRY_POINT = re.compile(r"\bint (main|LLVMFuzzer\w+)\(")

# The folders of each unit, slowest unit first. All else, and each file with an entry point, is in "programs".
UNITS = {
    "fleet": ("proto/", "record/", "agent/", "coordinator/", "deploy/", "analysis/", "cli/"),
    "tests": ("tests/",),
    "numerics": ("model/", "solver/"),
    "programs": (),
}


def sources() -> list[Path]:
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "*.cpp"]
    names = subprocess.check_output(command, cwd=ROOT, text=True).split("\0")
    return sorted({ROOT / name for name in names if (ROOT / name).is_file()})


def compiler_flags(build: Path) -> list[str]:
    """The include paths, definitions and warnings of all targets, with one definition of each macro."""
    flags: dict[str, str] = {}
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        for word in words:
            if word.startswith(("-I", "-isystem", "-D", "-W", "-std")):
                flags[word.partition("=")[0] if word.startswith("-D") else word] = word
    return list(flags.values())


def unit_of(file: Path) -> str:
    path = file.relative_to(ROOT).as_posix()
    return next((unit for unit, folders in UNITS.items() if path.startswith(folders)), "programs")


def write_units(files: list[Path], folder: Path) -> list[Path]:
    lines: dict[str, list[str]] = defaultdict(list)
    for file in files:
        entries = ENTRY_POINT.findall(file.read_text(encoding="utf-8"))
        unit = lines["programs" if entries else unit_of(file)]
        unit += [f"#define {name} {name}_{len(unit)}  // NOLINT" for name in entries]
        unit += [f'#include "{file}"', *(f"#undef {name}" for name in entries)]
    folder.mkdir(exist_ok=True)
    for name in UNITS:
        (folder / f"{name}.cpp").write_text("\n".join(lines[name]) + "\n", encoding="utf-8")
    return [folder / f"{name}.cpp" for name in UNITS]


def fingerprint(unit: Path, flags: list[str]) -> str | None:
    """Of all that decides the verdict, and the same in any clone. None if the unit does not preprocess.

    Whole files count, since the checks also read comments and macros, which preprocessed text lacks.
    """
    rule = subprocess.run(["clang++-19", "-M", *flags, unit], capture_output=True, text=True, check=False)
    if rule.returncode != 0:
        return None
    read = [*shlex.split(rule.stdout.replace("\\\n", " "))[1:], str(ROOT / ".clang-tidy")]
    # CMake orders the flags differently when it configures a folder again.
    parts = [word.encode() for word in (*TIDY, *sorted(flags), *read)]
    parts += [subprocess.check_output([TIDY[0], "--version"]), *(Path(name).read_bytes() for name in read)]
    return hashlib.sha256(b"\0".join(parts).replace(bytes(ROOT), b".")).hexdigest()


def passes(unit: Path, flags: list[str]) -> bool:
    before = fingerprint(unit, flags)
    if before and (PASSED / before).exists():
        return True
    done = subprocess.run([*TIDY, str(unit), "--", *flags], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    elif before and before == fingerprint(unit, flags):  # no file was edited meanwhile
        PASSED.mkdir(parents=True, exist_ok=True)
        (PASSED / before).touch()
    return done.returncode == 0


def main(build: Path, jobs: int) -> int:
    files, flags = sources(), compiler_flags(build)
    with ThreadPoolExecutor(jobs) as pool:
        clean = all(list(pool.map(lambda unit: passes(unit, flags), write_units(files, build / "lint"))))
    print(f"clang-tidy {'passed' if clean else 'failed'} on {len(files)} sources")
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), int(sys.argv[2])))
