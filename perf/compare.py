#!/usr/bin/env python3
"""Times tierup beside its peers, checks every answer, and rewrites the published table and chart."""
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

import report

ROOT = pathlib.Path(__file__).resolve().parent.parent
KERNELS = ROOT / "perf" / "kernels"
ASSEMBLY = {"hype": ".hya", "mini": ".msa", "water": ".wsa", "argon": ".ara"}
UNLIMITED_FUEL = str(10**15)

# How long the short programs run in the interpreter, in seconds.
SHORT_TIMES = [0.001, 0.002, 0.004, 0.008, 0.02, 0.05]
SHORT_ROUNDS = 5
START_UP_ROUNDS = 200


@dataclasses.dataclass
class Peer:
    vm: str
    twin: str
    command: list
    package: str
    version_flag: str = "--version"


PEERS = {
    "gcc -O2": Peer("hype", ".c", ["gcc", "-O2"], "gcc"),
    "LuaJIT": Peer("mini", ".lua", ["luajit"], "luajit", "-v"),
    "Lua 5.4": Peer("mini", ".lua", ["lua5.4"], "lua5.4", "-v"),
    "node --jitless": Peer("water", ".js", ["node", "--jitless"], "nodejs"),
    "CPython": Peer("argon", ".py", ["python3"], "python3"),
}


def run(command, stdin=""):
    """The seconds that a whole process takes, and what it prints."""
    start = time.perf_counter()
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    return time.perf_counter() - start, done


def race(commands, stdin, rounds, check):
    """The best time of each command. They take turns, so that a slow spell of the machine hits all alike."""
    best = dict.fromkeys(commands, float("inf"))
    for _ in range(rounds):
        for name, command in commands.items():
            seconds, done = run(command, stdin)
            if not check(done):
                sys.exit(f"wrong answer from {' '.join(map(str, command))}: {done.stdout[:200]!r} {done.stderr[:200]}")
            best[name] = min(best[name], seconds)
    return best


def time_kernel(binary, kernel, vm, peers, rounds, folder):
    ours = [binary, "run", kernel]
    commands = {"interp": [*ours, "--tier", "interp"]}
    if vm in report.JIT_VMS:
        commands |= {"auto": ours, "metered": [*ours, "--fuel", UNLIMITED_FUEL]}
    for name, peer in peers.items():
        if peer.vm == vm:
            commands[name] = [*peer.command, kernel.with_suffix(peer.twin)]
            if peer.twin == ".c":
                subprocess.run([*commands[name], "-o", folder / "twin"], check=True)
                commands[name] = [folder / "twin"]
    answer = kernel.with_suffix(".out").read_text()

    def is_right(done):
        # A register VM program prints its answer, and tierup adds its result as a last line.
        printed = done.stdout[: len(answer)] if vm == "mini" and done.args[0] == binary else done.stdout
        return done.returncode == 0 and printed == answer

    return race(commands, kernel.with_suffix(".in").read_text(), rounds, is_right)


def time_short_runs(binary, kernel):
    """`auto` against `interp` on the start of a kernel, cut off by fuel after each of SHORT_TIMES."""
    stdin = kernel.with_suffix(".in").read_text()

    def command(tier, fuel):
        return [binary, "run", kernel, "--json", "--tier", tier, "--fuel", str(int(fuel))]

    def outcome(done):
        return {key: value for key, value in json.loads(done.stdout).items() if key != "stats"}

    trial_fuel = 10**7
    idle, busy = (min(run(command("interp", fuel), stdin)[0] for _ in range(3)) for fuel in (0, trial_fuel))
    ratios = []
    for seconds in SHORT_TIMES:
        fuel = trial_fuel * seconds / max(busy - idle, SHORT_TIMES[0])
        expected = outcome(run(command("interp", fuel), stdin)[1])
        commands = {tier: command(tier, fuel) for tier in ("auto", "interp")}
        best = race(commands, stdin, SHORT_ROUNDS, lambda done: outcome(done) == expected)
        ratios.append((seconds, best["auto"] / best["interp"]))
    return ratios


def time_start_up(binary, folder):
    program = folder / "line.ms"
    program.write_text("print (1 + 2) * 3 + 4 + 5\n")
    commands = {"tierup": [binary, program], "LuaJIT": ["luajit", "-e", "print((1 + 2) * 3 + 4 + 5)"]}
    return race(commands, "", START_UP_ROUNDS, lambda done: done.stdout == "18\n")


def find_peers():
    peers = {name: peer for name, peer in PEERS.items() if shutil.which(peer.command[0])}
    for name in PEERS.keys() - peers.keys():
        print(f"{name} is missing, so its rows are left out. On Debian: apt-get install {PEERS[name].package}")
    if "CPython" in peers:
        # A version manager's wrapper script would add its own start-up to every run.
        interpreter = run(["python3", "-c", "import sys; print(sys.executable)"])[1].stdout.strip()
        peers["CPython"] = dataclasses.replace(peers["CPython"], command=[interpreter])
    return peers


def version(command):
    return run(command)[1].stdout.splitlines()[0].split("Copyright")[0].strip(" -")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=pathlib.Path, help="time this binary instead of building one")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command, of which the best counts")
    parser.add_argument("--only", default="", help="time the kernels whose VM/NAME contains this, and publish nothing")
    args = parser.parse_args()
    peers = find_peers()
    if not args.binary:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    binary = (args.binary or ROOT / "target" / "release" / "tierup").resolve()

    results = report.Results(rounds=args.rounds)
    results.versions = [version(["rustc", "--version"])] if shutil.which("rustc") else []
    results.versions += [f"{p.command[0]} " * (p.twin == ".js") + version([p.command[0], p.version_flag]) for p in peers.values()]
    with tempfile.TemporaryDirectory() as folder:
        folder = pathlib.Path(folder)
        for vm, extension in ASSEMBLY.items():
            for kernel in sorted((KERNELS / vm).glob(f"*{extension}")):
                if args.only not in f"{vm}/{kernel.stem}":
                    continue
                times = results.times[vm, kernel.stem] = time_kernel(binary, kernel, vm, peers, args.rounds, folder)
                line = "  ".join(f"{name} {seconds:.3f}" for name, seconds in times.items())
                if vm in report.JIT_VMS:
                    short = results.short[vm, kernel.stem] = time_short_runs(binary, kernel)
                    line += f"  short {statistics.geometric_mean(ratio for _, ratio in short):.2f}x"
                print(f"{vm}/{kernel.stem:16} {line}", flush=True)
        if "LuaJIT" in peers:
            results.start_up = time_start_up(binary, folder)

    print("\n" + report.summary(results))
    if not args.only:
        report.publish(results, ROOT / "docs")
        print("Wrote docs/performance.md and docs/performance.svg")


if __name__ == "__main__":
    main()
