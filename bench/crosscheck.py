"""Runs generated fleets through dempc and through CasADi, and lists those that differ."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from generated_fleets import generate
from judge_fleet import fault_of, text_of
from reference_mpc import closed_loop_cost

ROOT = Path(__file__).resolve().parents[1]


def judge(build: Path, seed: int) -> tuple[float | None, str]:
    """The reference's cost, unless it failed, and what is wrong."""
    fleet = generate(seed)
    right = closed_loop_cost(fleet)
    return right, "" if right is None else fault_of(build, fleet, right)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev crosscheck", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200, help="of fleets (200)")
    parser.add_argument("--first", type=int, default=1, help="the first seed (1)")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the folder with the program")
    parser.add_argument("--store", type=Path, metavar="FILE", help="write the reference's costs there")
    arguments = parser.parse_args()
    if arguments.count < 1:
        parser.error("the count must be at least 1")
    seeds = range(arguments.first, arguments.first + arguments.count)
    costs, wrong = {}, 0
    with ProcessPoolExecutor() as pool:
        for seed, (right, fault) in zip(seeds, pool.map(partial(judge, arguments.build), seeds), strict=True):
            if right is not None:
                costs[seed] = round(right, 8)
            if fault:
                wrong += 1
                path = arguments.build / f"crosscheck-{seed}.yaml"
                path.write_text(text_of(generate(seed)), encoding="utf-8")
                print(f"{path}: {fault} ({', '.join(generate(seed).features)})", flush=True)
    if arguments.store:
        arguments.store.write_text(json.dumps(costs, indent=0) + "\n", encoding="utf-8")
    print(f"{wrong} of {len(costs)} fleets wrong; the reference failed on {len(seeds) - len(costs)} more")
    return 1 if wrong or not costs else 0


if __name__ == "__main__":
    sys.exit(main())
