"""Turns the times that compare.py measures into the tables and the chart of docs/performance.md."""
import dataclasses
import math
import os
import pathlib
import platform
import re
import statistics
from xml.sax.saxutils import escape

JIT_VMS = ["mini", "hype"]
VM_NAMES = {"mini": "Register VM", "hype": "HypeScript", "water": "WaterScript", "argon": "Argon"}
COLUMN_NAMES = {"auto": "`auto`", "metered": "`auto`, with fuel", "interp": "`interp`"}

# VM, our column and the peer's column.
COMPARISONS = [
    ("mini", "auto", "LuaJIT"),
    ("hype", "auto", "gcc -O2"),
    ("mini", "interp", "Lua 5.4"),
    ("hype", "interp", "gcc -O2"),
    ("water", "interp", "node --jitless"),
    ("argon", "interp", "CPython"),
]


@dataclasses.dataclass
class Results:
    rounds: int
    versions: list = dataclasses.field(default_factory=list)
    # By (VM, kernel): the seconds of each column, and the (seconds, ratio) of each short run.
    times: dict = dataclasses.field(default_factory=dict)
    short: dict = dataclasses.field(default_factory=dict)
    start_up: dict = None

    def ratios(self, vm, ours, peer):
        return {name: t[ours] / t[peer] for (of, name), t in self.times.items() if of == vm and peer in t}


def table(header, rows):
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def summary_row(label, ratios):
    mean, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.get)
    worst_cell = f"{ratios[worst]:.2f} ({worst})" if len(ratios) > 1 else ""
    return [label, f"**{mean:.2f}**", worst_cell]


def summary(results):
    rows = [
        (f"{VM_NAMES[vm]}, `{ours}`, against {peer}", results.ratios(vm, ours, peer))
        for vm, ours, peer in COMPARISONS
    ]
    for vm in JIT_VMS:
        rows.append((f"{VM_NAMES[vm]}, with fuel against without", results.ratios(vm, "metered", "auto")))
    for vm in JIT_VMS:
        runs = [(name, run) for (of, name), runs in results.short.items() if of == vm for run in runs]
        ratios = {f"{name}, {seconds * 1000:g} ms": ratio for name, (seconds, ratio) in runs}
        rows.append((f"{VM_NAMES[vm]}, runs of 1 to 50 ms, `auto` against `interp`", ratios))
    if results.start_up:
        ours, peer = results.start_up["tierup"], results.start_up["LuaJIT"]
        label = f"One line of MiniScript against one of LuaJIT ({ours * 1000:.2f} ms, {peer * 1000:.2f} ms)"
        rows.append((label, {"": ours / peer}))
    header = ["Time of the whole process, as a ratio", "Geometric mean", "Worst"]
    return table(header, [summary_row(*row) for row in rows if row[1]])


def details(results, vm):
    kernels = {name: times for (of, name), times in results.times.items() if of == vm}
    if not kernels:
        return ""
    columns = list(next(iter(kernels.values())))
    pairs = [(ours, peer) for of, ours, peer in COMPARISONS if of == vm and peer in columns]
    header = ["Kernel", *(COLUMN_NAMES.get(c, c) for c in columns), *(f"`{ours}` / {peer}" for ours, peer in pairs)]
    rows = [
        [name, *(f"{t[c] * 1000:.0f} ms" for c in columns), *(f"{t[ours] / t[peer]:.2f}" for ours, peer in pairs)]
        for name, t in kernels.items()
    ]
    return f"### {VM_NAMES[vm]}\n\n{table(header, rows)}"


def machine(results):
    cpuinfo = pathlib.Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cpu = f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores"
    system = f"{platform.system()} {platform.machine()}, at a load average of {os.getloadavg()[1]:.0f}"
    return f"Best of {results.rounds} runs on {cpu}, {system}. With {'; '.join(results.versions)}."


def panel(left, title, peer, ratios):
    """A bar for each kernel on a logarithmic scale, from the peer's time to ours. Returns it and its height."""
    top, step, middle, octave = 78, 20, left + 265, 58

    def x(ratio):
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


def chart(results):
    width = 410
    shown = [(vm, peer, results.ratios(vm, ours, peer)) for vm, ours, peer in COMPARISONS if ours == "auto"]
    shown = [row for row in shown if row[2]]
    panels = [panel(width * index, VM_NAMES[vm], peer, ratios) for index, (vm, peer, ratios) in enumerate(shown)]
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


def publish(results, docs):
    """Replaces the stretches of performance.md that lie between marker comments, and the chart."""
    page = docs / "performance.md"
    text = page.read_text()
    parts = {
        "summary": f"{summary(results)}\n\n{machine(results)}",
        "kernels": "\n\n".join(filter(None, (details(results, vm) for vm in VM_NAMES))),
    }
    for name, part in parts.items():
        before, start, rest = text.partition(f"<!-- {name}: written by perf/compare.py -->\n")
        _, end, after = rest.partition(f"<!-- end of {name} -->")
        if not end:
            raise SystemExit(f"{page} has lost the comments that mark its {name}")
        text = f"{before}{start}\n{part}\n\n{end}{after}"
    page.write_text(text)
    (docs / "performance.svg").write_text(chart(results))
