"""Formats the measurements as Markdown."""

import os
import platform
import re
from pathlib import Path
from statistics import geometric_mean, median

from comparison.measure import Round

# Two compilations of the same code can differ by this share, so a smaller difference gets no verdict.
TOLERANCE = 0.03
# With fewer rounds than this, chance alone would often give a verdict.
MIN_ROUNDS = 8


def heading(commit: str, vector_level: str, boxes: int, rounds: int) -> str:
    return (
        f"The working tree against {commit}, with up to {boxes:,} boxes, over {rounds} rounds.\n"
        f"{cpu_name()}, {os.cpu_count()} cores, vector level {vector_level}.\n"
        "A ratio is the working tree's time over the release's, so a ratio below 1 is faster.\n"
    )


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    match = re.search(r"^model name\s*: (.+)", info.read_text() if info.exists() else "", re.MULTILINE)
    return match[1] if match else platform.processor() or platform.machine()


def table(results: dict[str, list[Round]]) -> str:
    """Returns a row for each case, and the mean ratio of each group of cases, such as "joins"."""
    width = max(map(len, results))
    lines = [
        f"| {'Case':{width}} | Release, ms | Working tree, ms | Ratio |    Spread | Verdict |",
        f"|{'-' * (width + 2)}|------------:|-----------------:|------:|----------:|---------|",
    ]
    groups: dict[str, list[float]] = {}
    for case, rounds in results.items():
        ratios = sorted(new / old for old, new in rounds)
        old_ms, new_ms = (1000 * median(seconds) for seconds in zip(*rounds))
        low, high = spread(ratios)
        verdict = ""
        if len(rounds) >= MIN_ROUNDS:
            verdict = "slower" if low > 1 + TOLERANCE else "faster" if high < 1 - TOLERANCE else ""
        figures = f"{old_ms:11.1f} | {new_ms:16.1f} | {median(ratios):5.2f} | {low:.2f}-{high:.2f}"
        lines.append(f"| {case:{width}} | {figures} | {verdict:7} |")
        groups.setdefault(case.partition(":")[0], []).append(median(ratios))
    means = ", ".join(f"{group} {geometric_mean(ratios):.2f}" for group, ratios in groups.items())
    return "\n".join([*lines, "", f"Geometric means of the ratios: {means}."])


def spread(ratios: list[float]) -> tuple[float, float]:
    """Returns the range of some sorted ratios, without the lowest sixth and the highest sixth."""
    outliers = len(ratios) // 6
    return ratios[outliers], ratios[-1 - outliers]
