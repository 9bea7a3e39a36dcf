#!/usr/bin/env python3
"""Counts machine instructions for each VM and tier, and fails if one is over 5% above the baseline."""
from __future__ import annotations

import argparse
import json
import pathlib
import shutil
import subprocess
import sys

ROOT = pathlib.Path(__file__).resolve().parent.parent
BASELINE = ROOT / "perf" / "instructions.json"
TOLERANCE = 0.05
TOOLS = {
    "valgrind": "apt-get install valgrind",
    "iai-callgrind-runner": "cargo install iai-callgrind-runner --version 0.16.1",
}


def measure() -> dict[str, int]:
    command = ["cargo", "bench", "--features", "iai", "--bench", "instructions", "--", "--output-format=json"]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit("the bench failed")
    counts = {}
    for summary in map(json.loads, done.stdout.splitlines()):
        metrics = summary["profiles"][0]["summaries"]["total"]["summary"]["Callgrind"]["Ir"]["metrics"]
        # "Left" is this run alone; "Both" is this run, then the one before.
        counts[summary["id"]] = (metrics.get("Left") or metrics["Both"][0])["Int"]
    return counts


def judge(name: str, count: int | None, baseline: int | None) -> bool:
    """Prints a row, and returns whether it passes. A count of zero means that nothing was measured."""
    if not count or not baseline:
        print(f"{name:28} {'was not measured' if not count else 'is not in the baseline'}")
        return False
    change = count / baseline - 1
    print(f"{name:28} {baseline:12,} {count:12,} {change:+7.1%}{'  REGRESSION' if change > TOLERANCE else ''}")
    return change <= TOLERANCE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.replace("%", " percent"))
    parser.add_argument("--update", action="store_true", help="make these counts the baseline")
    args = parser.parse_args()
    missing = [f"{tool} is missing: {how}" for tool, how in TOOLS.items() if not shutil.which(tool)]
    if missing:
        sys.exit("\n".join(missing))
    counts = measure()
    if args.update:
        BASELINE.write_text(json.dumps({"version": 1, "counts": counts}, indent=2) + "\n")
    baseline = json.loads(BASELINE.read_text())["counts"]
    print(f"{'':28} {'baseline':>12} {'now':>12}")
    passes = [judge(name, counts.get(name), baseline.get(name)) for name in {**baseline, **counts}]
    return 0 if all(passes) else 1


if __name__ == "__main__":
    sys.exit(main())
