"""tidy.py BUILD JOBS: runs clang-tidy on every source, by way of the unity files where there are any."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def members(unit: Path) -> list[Path]:
    """The sources that a translation unit stands for."""
    if unit.parent.name != "Unity":
        return [unit]
    return [Path(name) for name in re.findall(r'#include "(.+)"', unit.read_text(encoding="utf-8"))]


def our_sources() -> set[Path]:
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "*.cpp"]
    names = subprocess.check_output(command, cwd=ROOT, text=True).split("\0")
    return {ROOT / name for name in names if (ROOT / name).is_file()}


def passes(unit: Path, flags: list[str]) -> bool:
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main(build: Path, jobs: int) -> int:
    sources = our_sources()
    database = json.loads((build / "compile_commands.json").read_text(encoding="utf-8"))
    units = {Path(entry["file"]): members(Path(entry["file"])) for entry in database}
    units = {unit: files for unit, files in units.items() if sources.intersection(files)}
    # Longest first, so that no core is left with a long one at the end.
    order = sorted(units, key=lambda unit: -sum(file.stat().st_size for file in units[unit]))
    # For a file outside the build, such as a user's example, clang-tidy borrows the flags of a similar one.
    order += sorted(sources.difference(*units.values()))
    flags = ["-p", str(build), f"--extra-arg=-I{ROOT / 'api/include'}"]
    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(lambda unit: passes(unit, flags), order))
    print(f"clang-tidy: {len(sources)} sources in {len(order)} units, of which {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
