#!/usr/bin/env python3
"""Times tierup beside its peers, checks every answer, and rewrites the published table and chart."""
from __future__ import annotations

import argparse
import dataclasses
import json
import pathlib
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import report

ROOT = pathlib.Path(__file__).resolve().parent.parent
KERNELS = ROOT / "perf" / "kernels"
PROGRAM_SUFFIXES = {".ms", ".msa", ".hya", ".wsa", ".ara"}
UNLIMITED_FUEL = str(10**15)

# How long the short programs run in the interpreter, in seconds.
SHORT_TIMES = [0.001, 0.002, 0.004, 0.008, 0.02, 0.05]
SHORT_ROUNDS = 5
START_UP_ROUNDS = 200


@dataclasses.dataclass
class Peer:
    sets: list[str]
    twin: str
    command: list[str]
    package: str
    version_flag: str = "--version"


PEERS = {
    "gcc -O2": Peer(["hype"], ".c", ["gcc", "-O2"], "gcc"),
    "LuaJIT": Peer(["script", "mini"], ".lua", ["luajit"], "luajit", "-v"),
    "Lua 5.4": Peer(["script", "mini"], ".lua", ["lua5.4"], "lua5.4", "-v"),
    "node --jitless": Peer(["water"], ".js", ["node", "--jitless"], "nodejs"),
    "CPython": Peer(["argon"], ".py", ["python3"], "python3"),
}


@dataclasses.dataclass
class Run:
    """A whole process."""

    command: list[str]
    seconds: float
    exit_code: int
    stdout: str
    stderr: str


@dataclasses.dataclass
class Bench:
    """What all kernels are measured with."""

    binary: str
    peers: dict[str, Peer]
    rounds: int
    folder: pathlib.Path
    # What to put before a command to have its peak memory written to standard error. Empty if there is no such tool.
    meter: list[str]
    miniscript: str | None


def run(command: list[str], stdin: str = "") -> Run:
    start = time.perf_counter()
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, errors="replace")
    return Run(command, time.perf_counter() - start, done.returncode, done.stdout, done.stderr)


def race(commands: dict[str, list[str]], stdin: str, rounds: int, check: Callable[[Run], bool]) -> dict[str, Run]:
    """The best run of each command. They take turns, so that a slow spell of the machine hits all alike."""
    best: dict[str, Run] = {}
    for _ in range(rounds):
        for name, command in commands.items():
            done = run(command, stdin)
            if not check(done):
                sys.exit(f"wrong answer from {' '.join(command)}: {done.stdout[:200]!r} {done.stderr[:200]}")
            if name not in best or done.seconds < best[name].seconds:
                best[name] = done
    return best


def kernel_commands(bench: Bench, kernel: pathlib.Path) -> dict[str, list[str]]:
    """The command of each column."""
    kernel_set = kernel.parent.name
    ours = [bench.binary, "run", str(kernel)]
    commands = {"interp": [*ours, "--tier", "interp"]}
    if kernel_set in report.JIT_SETS:
        commands["auto"] = ours
    if kernel_set in report.FUEL_SETS:
        commands["metered"] = [*ours, "--fuel", UNLIMITED_FUEL]
    for name, peer in bench.peers.items():
        if kernel_set in peer.sets:
            commands[name] = [*peer.command, str(kernel.with_suffix(peer.twin))]
            if peer.twin == ".c":
                twin = str(bench.folder / "twin")
                subprocess.run([*commands[name], "-o", twin], check=True)
                commands[name] = [twin]
    return commands


def measure_kernel(bench: Bench, kernel: pathlib.Path) -> dict[str, report.Cost]:
    meter = bench.meter if kernel.parent.name in report.MEMORY_SETS else []
    commands = {name: [*meter, *command] for name, command in kernel_commands(bench, kernel).items()}
    stdin, answer = kernel.with_suffix(".in").read_text(), kernel.with_suffix(".out").read_text()

    def is_right(done: Run) -> bool:
        # A program in the register VM's assembly prints its answer, and tierup adds its result as a last line.
        has_result = kernel.suffix == ".msa" and bench.binary in done.command
        return done.exit_code == 0 and (done.stdout[: len(answer)] if has_result else done.stdout) == answer

    def cost(done: Run) -> report.Cost:
        return report.Cost(done.seconds, int(done.stderr.split()[-1]) * 1024 if meter else None)

    best = race(commands, stdin, bench.rounds, is_right)
    if bench.miniscript and kernel.parent.name == "script":
        # One run is enough for what takes many seconds. A version that lacks a feature loses only that row.
        done = run([*meter, bench.miniscript, str(kernel)], stdin)
        if is_right(done):
            best[report.MINISCRIPT] = done
        else:
            print(f"{bench.miniscript} is left out of {kernel.stem}, since it answered {done.stdout[:200]!r}")
    return {name: cost(done) for name, done in best.items()}


def time_short_runs(binary: str, kernel: pathlib.Path) -> list[tuple[float, float]]:
    """`auto` against `interp` on the start of a kernel, cut off by fuel after each of SHORT_TIMES."""
    stdin = kernel.with_suffix(".in").read_text()

    def command(tier: str, fuel: float) -> list[str]:
        return [binary, "run", str(kernel), "--json", "--tier", tier, "--fuel", str(int(fuel))]

    def outcome(done: Run) -> dict[str, Any]:
        return {key: value for key, value in json.loads(done.stdout).items() if key != "stats"}

    trial_fuel = 10**7
    idle, busy = (min(run(command("interp", fuel), stdin).seconds for _ in range(3)) for fuel in (0, trial_fuel))
    ratios = []
    for seconds in SHORT_TIMES:
        fuel = trial_fuel * seconds / max(busy - idle, SHORT_TIMES[0])
        expected = outcome(run(command("interp", fuel), stdin))
        commands = {tier: command(tier, fuel) for tier in ("auto", "interp")}
        best = race(commands, stdin, SHORT_ROUNDS, lambda done: outcome(done) == expected)
        ratios.append((seconds, best["auto"].seconds / best["interp"].seconds))
    return ratios


def time_start_up(binary: str, folder: pathlib.Path) -> dict[str, float]:
    program = folder / "line.ms"
    program.write_text("print (1 + 2) * 3 + 4 + 5\n")
    commands = {"tierup": [binary, str(program)], "LuaJIT": ["luajit", "-e", "print((1 + 2) * 3 + 4 + 5)"]}
    best = race(commands, "", START_UP_ROUNDS, lambda done: done.stdout == "18\n")
    return {name: done.seconds for name, done in best.items()}


def find_peers() -> dict[str, Peer]:
    peers = {name: peer for name, peer in PEERS.items() if shutil.which(peer.command[0])}
    for name in PEERS.keys() - peers.keys():
        print(f"{name} is missing, so its rows are left out. On Debian: apt-get install {PEERS[name].package}")
    if "CPython" in peers:
        # A version manager's wrapper script would add its own start-up to every run.
        interpreter = run(["python3", "-c", "import sys; print(sys.executable)"]).stdout.strip()
        peers["CPython"] = dataclasses.replace(peers["CPython"], command=[interpreter])
    return peers


def find_meter() -> list[str]:
    """GNU time. The peak that this script could ask the system for is never below the size of Python itself."""
    for name in ["time", "gtime"]:
        meter = [name, "-f", "%M"]
        if shutil.which(name) and run([*meter, "true"]).stderr.strip().isdigit():
            return meter
    print("GNU time is missing, so peak memory is left out. On Debian: apt-get install time")
    return []


def executable(name: str) -> str:
    path = shutil.which(name)
    if not path:
        raise argparse.ArgumentTypeError(f"{name} is not a command")
    return path


def version(command: list[str]) -> str:
    return run(command).stdout.splitlines()[0].split("Copyright")[0].strip(" -")


def miniscript_version(miniscript: str, folder: pathlib.Path) -> str:
    program = folder / "version.ms"
    program.write_text("print version.miniscript\n")
    answer = run([miniscript, str(program)]).stdout.strip()
    return f"MiniScript {answer if answer[:1].isdigit() else 'of an unknown version'}, run once"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=pathlib.Path, help="time this binary instead of building one")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command, of which the best counts")
    parser.add_argument("--only", default="", help="time the kernels whose SET/NAME contains this, and publish nothing")
    parser.add_argument("--miniscript", type=executable, help="also time this command-line MiniScript, 1.6 or 2.0")
    args = parser.parse_args()
    peers = find_peers()
    if not args.binary:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    binary = str((args.binary or ROOT / "target" / "release" / "tierup").resolve())

    results = report.Results(rounds=args.rounds)
    results.versions = [version(["rustc", "--version"])] if shutil.which("rustc") else []
    results.versions += [f"{p.command[0]} " * (p.twin == ".js") + version([p.command[0], p.version_flag]) for p in peers.values()]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(binary, peers, args.rounds, pathlib.Path(folder), find_meter(), args.miniscript)
        if bench.miniscript:
            results.versions.append(miniscript_version(bench.miniscript, bench.folder))
        for kernel_set in report.SET_NAMES:
            for kernel in sorted((KERNELS / kernel_set).iterdir()):
                name = f"{kernel_set}/{kernel.stem}"
                if kernel.suffix not in PROGRAM_SUFFIXES or args.only not in name:
                    continue
                costs = results.costs[kernel_set, kernel.stem] = measure_kernel(bench, kernel)
                line = "  ".join(f"{column} {cost}" for column, cost in costs.items())
                if kernel_set in report.FUEL_SETS:
                    short = results.short[kernel_set, kernel.stem] = time_short_runs(binary, kernel)
                    line += f"  short {statistics.geometric_mean(ratio for _, ratio in short):.2f}x"
                print(f"{name:24} {line}", flush=True)
        if "LuaJIT" in peers:
            results.start_up = time_start_up(binary, bench.folder)

    print("\n" + report.summary(results))
    if not args.only:
        report.publish(results, ROOT / "docs")
        print("Wrote docs/performance.md and docs/performance.svg")


if __name__ == "__main__":
    main()
