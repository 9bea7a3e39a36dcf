"""Turns the times that compare.py measures into the tables and the chart of docs/performance.md."""
from __future__ import annotations

import dataclasses
import math
import os
import pathlib
import platform
import re
import statistics
from xml.sax.saxutils import escape

# The folders of perf/kernels.
SET_NAMES = {
    "script": "MiniScript source",
    "cliffs": "Cliffs",
    "mini": "Register VM",
    "hype": "HypeScript",
    "water": "WaterScript",
    "argon": "Argon",
}
# Those that run under a JIT, those that also run with fuel and cut short by it, and those whose memory is measured.
JIT_SETS = ["script", "cliffs", "mini", "hype"]
FUEL_SETS = ["script", "mini", "hype"]
MEMORY_SETS = ["script", "cliffs"]

MINISCRIPT = "MiniScript"
COLUMN_NAMES = {"auto": "`auto`", "metered": "`auto`, with fuel", "interp": "`interp`"}

# The set, our column and the peer's column.
COMPARISONS = [
    ("script", "auto", "LuaJIT"),
    ("script", "interp", "Lua 5.4"),
    ("script", "auto", MINISCRIPT),
    ("cliffs", "auto", "interp"),
    ("mini", "auto", "LuaJIT"),
    ("hype", "auto", "gcc -O2"),
    ("mini", "interp", "Lua 5.4"),
    ("hype", "interp", "gcc -O2"),
    ("water", "interp", "node --jitless"),
    ("argon", "interp", "CPython"),
]
CHARTED_PEERS = ["LuaJIT", "gcc -O2"]


@dataclasses.dataclass
class Cost:
    """What one run took. Its peak is the most resident memory, in bytes, if that was measured."""

    seconds: float
    peak: int | None

    def __str__(self) -> str:
        return f"{self.seconds * 1000:.0f} ms" + (f", {self.peak / 2**20:.1f} MiB" if self.peak else "")


@dataclasses.dataclass
class Results:
    rounds: int
    versions: list[str] = dataclasses.field(default_factory=list)
    # By (set, kernel): the cost of each column, and the (seconds, ratio) of each short run.
    costs: dict[tuple[str, str], dict[str, Cost]] = dataclasses.field(default_factory=dict)
    short: dict[tuple[str, str], list[tuple[float, float]]] = dataclasses.field(default_factory=dict)
    start_up: dict[str, float] | None = None

    def kernels(self, kernel_set: str) -> dict[str, dict[str, Cost]]:
        return {name: costs for (of, name), costs in self.costs.items() if of == kernel_set}

    def pairs(self, kernel_set: str, ours: str, peer: str) -> dict[str, tuple[Cost, Cost]]:
        kernels = self.kernels(kernel_set).items()
        return {name: (costs[ours], costs[peer]) for name, costs in kernels if ours in costs and peer in costs}

    def ratios(self, kernel_set: str, ours: str, peer: str) -> dict[str, float]:
        return {name: a.seconds / b.seconds for name, (a, b) in self.pairs(kernel_set, ours, peer).items()}

    def memory_ratios(self, kernel_set: str, ours: str, peer: str) -> dict[str, float]:
        pairs = self.pairs(kernel_set, ours, peer).items()
        return {name: a.peak / b.peak for name, (a, b) in pairs if a.peak and b.peak}


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def ratio_text(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:#.2g}"


def column_name(column: str) -> str:
    return COLUMN_NAMES.get(column, column)


def comparison_name(kernel_set: str, ours: str, peer: str) -> str:
    return f"{SET_NAMES[kernel_set]}, {column_name(ours)}, against {column_name(peer)}"


def summary_table(title: str, rows: list[tuple[str, dict[str, float]]]) -> str:
    """The mean and the worst of each row's ratios. Empty if no row has any."""
    lines = []
    for label, ratios in rows:
        if ratios:
            mean, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.__getitem__)
            worst_cell = f"{ratio_text(ratios[worst])} ({worst})" if len(ratios) > 1 else ""
            lines.append([label, f"**{ratio_text(mean)}**", worst_cell])
    return table([title, "Geometric mean", "Worst"], lines) if lines else ""


def summary(results: Results) -> str:
    rows = [(comparison_name(*row), results.ratios(*row)) for row in COMPARISONS]
    for kernel_set in FUEL_SETS:
        label = f"{SET_NAMES[kernel_set]}, with fuel against without"
        rows.append((label, results.ratios(kernel_set, "metered", "auto")))
    for kernel_set in FUEL_SETS:
        runs = [(name, run) for (of, name), runs in results.short.items() if of == kernel_set for run in runs]
        ratios = {f"{name}, {seconds * 1000:g} ms": ratio for name, (seconds, ratio) in runs}
        rows.append((f"{SET_NAMES[kernel_set]}, runs of 1 to 50 ms, `auto` against `interp`", ratios))
    if results.start_up:
        ours, peer = results.start_up["tierup"], results.start_up["LuaJIT"]
        label = f"One line of MiniScript against one of LuaJIT ({ours * 1000:.2f} ms, {peer * 1000:.2f} ms)"
        rows.append((label, {"": ours / peer}))
    memory_rows = [(comparison_name(*row), results.memory_ratios(*row)) for row in COMPARISONS]
    tables = [
        summary_table("Time of the whole process, as a ratio", rows),
        summary_table("Peak resident memory, as a ratio", memory_rows),
    ]
    return "\n\n".join(filter(None, tables))


def details(results: Results, kernel_set: str) -> str:
    kernels = results.kernels(kernel_set)
    if not kernels:
        return ""
    columns = list(dict.fromkeys(column for costs in kernels.values() for column in costs))
    ratios = {
        f"{column_name(ours)} / {column_name(peer)}": results.ratios(of, ours, peer)
        for of, ours, peer in COMPARISONS
        if of == kernel_set and peer in columns
    }
    rows = [
        [
            name,
            *(str(costs.get(column, "")) for column in columns),
            *(ratio_text(of_kernel[name]) if name in of_kernel else "" for of_kernel in ratios.values()),
        ]
        for name, costs in kernels.items()
    ]
    return f"### {SET_NAMES[kernel_set]}\n\n{table(['Kernel', *map(column_name, columns), *ratios], rows)}"


def machine(results: Results) -> str:
    cpuinfo = pathlib.Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cpu = f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores"
    system = f"{platform.system()} {platform.machine()}, at a load average of {os.getloadavg()[1]:.0f}"
    return f"Best of {results.rounds} runs on {cpu}, {system}. With {'; '.join(results.versions)}."


def panel(left: int, title: str, peer: str, ratios: dict[str, float]) -> tuple[str, int]:
    """A bar for each kernel on a logarithmic scale, from the peer's time to ours. Returns it and its height."""
    top, step, middle, octave = 78, 20, left + 265, 58

    def x(ratio: float) -> float:
        return middle + octave * max(-2.0, min(2.0, math.log2(ratio)))

    rows = [*sorted(ratios.items(), key=lambda row: row[1]), ("geometric mean", statistics.geometric_mean(ratios.values()))]
    bottom = top + step * len(rows) + 6
    parts = [
        f'<text x="{left + 16}" y="28" class="title">{escape(title)} against {escape(peer)}</text>',
        f'<text x="{left + 16}" y="46" class="note">tierup\'s time divided by the peer\'s: left is faster</text>',
    ]
    for ratio, label in [(0.25, "¼"), (0.5, "½"), (1, "1"), (2, "2"), (4, "4")]:
        parts.append(f'<path d="M{x(ratio):.1f} {top - 6}V{bottom}" stroke="{"#57606a" if ratio == 1 else "#e1e4e8"}"/>')
        parts.append(f'<text x="{x(ratio):.1f}" y="{top - 12}" class="note" text-anchor="middle">{label}×</text>')
    for index, (name, ratio) in enumerate(rows):
        is_mean = index == len(rows) - 1
        y, weight = top + step * index + 6 * is_mean, ' font-weight="bold"' * is_mean
        start, end = sorted([middle, x(ratio)])
        colour = "#2f6fb7" if ratio <= 1 else "#d98324"
        value_x, anchor = (middle + 6, "start") if ratio <= 1 else (middle - 6, "end")
        parts += [
            f'<text x="{left + 135}" y="{y + 12}" text-anchor="end"{weight}>{escape(name)}</text>',
            f'<rect x="{start:.1f}" y="{y + 1}" width="{max(end - start, 1):.1f}" height="14" fill="{colour}"/>',
            f'<text x="{value_x}" y="{y + 12}" text-anchor="{anchor}"{weight}>{ratio:.2f}</text>',
        ]
    return "\n".join(parts), bottom + 14


def chart(results: Results) -> str:
    width = 410
    charted = [(of, ours, peer) for of, ours, peer in COMPARISONS if ours == "auto" and peer in CHARTED_PEERS]
    shown = [(SET_NAMES[of], peer, results.ratios(of, ours, peer)) for of, ours, peer in charted]
    shown = [row for row in shown if row[2]]
    panels = [panel(width * index, *row) for index, row in enumerate(shown)]
    size = width * len(panels), max((height for _, height in panels), default=0)
    return "\n".join([
        '<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img">'.format(*size),
        "<title>The time of each kernel under tierup's JITs, as a ratio to its twin's</title>",
        "<style>text{font-family:sans-serif;font-size:12px;fill:#24292f}"
        ".title{font-size:15px;font-weight:bold}.note{fill:#57606a}</style>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        *(text for text, _ in panels),
        "</svg>\n",
    ])


def publish(results: Results, docs: pathlib.Path) -> None:
    """Replaces the stretches of performance.md that lie between marker comments, and the chart."""
    page = docs / "performance.md"
    text = page.read_text()
    parts = {
        "summary": f"{summary(results)}\n\n{machine(results)}",
        "kernels": "\n\n".join(filter(None, (details(results, kernel_set) for kernel_set in SET_NAMES))),
    }
    for name, part in parts.items():
        before, start, rest = text.partition(f"<!-- {name}: written by perf/compare.py -->\n")
        _, end, after = rest.partition(f"<!-- end of {name} -->")
        if not end:
            raise SystemExit(f"{page} has lost the comments that mark its {name}")
        text = f"{before}{start}\n{part}\n\n{end}{after}"
    page.write_text(text)
    (docs / "performance.svg").write_text(chart(results))
