"""tidy.py BUILD JOBS: runs clang-tidy on every C++ source, with the flags of a configured build.

Nearly all of clang-tidy's time goes into the libraries' headers, so the sources are joined into three
translation units: the layers, the unit tests, and the small programs.
"""

import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENTRY_POINT = re.compile(r"\bint (main|LLVMFuzzer\w+)\(")


def sources() -> list[Path]:
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "*.cpp"]
    names = subprocess.check_output(command, cwd=ROOT, text=True).split("\0")
    return sorted({ROOT / name for name in names if (ROOT / name).is_file()})


def compiler_flags(build: Path) -> list[str]:
    """The include paths, definitions and warnings of all targets."""
    flags: dict[str, None] = {}
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        flags |= dict.fromkeys(
            word for word in words if word.startswith(("-I", "-isystem", "-D", "-W", "-std"))
        )
    return list(flags)


def write_units(files: list[Path], folder: Path) -> list[Path]:
    lines: dict[str, list[str]] = {"layers": [], "tests": [], "programs": []}
    for number, file in enumerate(files):
        entries = ENTRY_POINT.findall(file.read_text(encoding="utf-8"))
        top = file.relative_to(ROOT).parts[0]
        group = "programs" if entries or top in ("api", "bench") else "tests" if top == "tests" else "layers"
        lines[group] += [f"#define {name} {name}_{number}  // NOLINT" for name in entries]
        lines[group] += [f'#include "{file}"', *(f"#undef {name}" for name in entries)]
    folder.mkdir(exist_ok=True)
    for group, text in lines.items():
        (folder / f"{group}.cpp").write_text("\n".join(text) + "\n", encoding="utf-8")
    return [folder / f"{group}.cpp" for group in lines]


def passes(unit: Path, flags: list[str]) -> bool:
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit), "--", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main(build: Path, jobs: int) -> int:
    files, flags = sources(), compiler_flags(build)
    with ThreadPoolExecutor(jobs) as pool:
        clean = all(list(pool.map(lambda unit: passes(unit, flags), write_units(files, build / "lint"))))
    print(f"clang-tidy {'passed' if clean else 'failed'} on {len(files)} sources")
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
