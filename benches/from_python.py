"""Benchmark against Shapely: from_python.py DATA [windows] [reopen]

DATA is the folder that real.py wrote. The script needs `pip install . shapely`, and prints Markdown
tables. Each row is measured in its own process, with limits on memory and time. The contestants take
turns, their median times are reported, and their results must be equal.
"""

import multiprocessing
import resource
import signal
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import shapely

import twolayer

MAX_BYTES = 16 << 30
MAX_SECONDS = 900
ROUNDS = 5
# Once a contestant has run for this long in total, it skips the remaining rounds.
TIME_BUDGET_SECONDS = 10
MILLION = 1_000_000
NODE_CAPACITIES = (4, 10, 16, 32)

Floats = npt.NDArray[np.float64]


def time_in_turns(*contestants: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """Run the contestants in turn for several rounds. Return their median seconds and last results."""
    times: list[list[float]] = [[] for _ in contestants]
    results: list[Any] = [None for _ in contestants]
    for _ in range(ROUNDS):
        for number, contestant in enumerate(contestants):
            if sum(times[number]) < TIME_BUDGET_SECONDS:
                results[number] = None
                start = time.perf_counter()
                results[number] = contestant()
                times[number].append(time.perf_counter() - start)
    return [statistics.median(own) for own in times], results


def on_threads(threads: int | None, work: Callable[[], Any]) -> Callable[[], Any]:
    def run() -> Any:
        twolayer.set_threads(threads)
        return work()

    return run


def boxes_of(data: Path, name: str) -> Floats:
    if name != "uniform":
        return np.fromfile(data / f"{name}.f64", "<f8").reshape(-1, 4)
    low = np.random.default_rng(1).random((10 * MILLION, 2))
    return np.hstack([low, low + 1e-5])


def as_shapely(boxes: Floats) -> Any:
    return shapely.box(boxes[:, 0], boxes[:, 1], boxes[:, 2], boxes[:, 3])


def windows_with(hits: int, boxes: Floats, index: twolayer.Index) -> Floats:
    """Return a million square windows, centred on random boxes, that average about `hits` matches."""
    chosen = boxes[np.random.default_rng(2).integers(0, len(boxes), MILLION)]
    centres = np.tile((chosen[:, :2] + chosen[:, 2:]) / 2, 2)
    outwards, low, high = np.array([-1, -1, 1, 1]), 1e-9, 10.0
    # Find the window size by bisection, on a logarithmic scale.
    for _ in range(30):
        half_width = (low * high) ** 0.5
        is_small = np.mean(index.count(centres[:10_000] + half_width * outwards)) < hits
        low, high = (half_width, high) if is_small else (low, half_width)
    return np.asarray(centres + high * outwards)


def sorted_pairs(pairs: Any) -> Any:
    """Pack each pair of ids into one integer and sort them, so that two results can be compared."""
    return np.sort(pairs[0].astype(np.int64) << 32 | pairs[1].astype(np.int64))


def windows(data: Path, scratch: Path, name: str, hits: int) -> list[str]:
    """Time a million window queries in one call, against an STRtree with its best node capacity."""
    boxes = boxes_of(data, name)
    index = twolayer.build(scratch / "a.tl", boxes, sync=False)
    queries = windows_with(hits, boxes, index)
    stored, polygons = as_shapely(boxes), as_shapely(queries)

    def trial(capacity: int) -> float:
        return time_in_turns(partial(shapely.STRtree(stored, capacity).query, polygons[:30_000]))[0][0]

    tree = shapely.STRtree(stored, min(NODE_CAPACITIES, key=trial))
    times, results = time_in_turns(
        lambda: tree.query(polygons),
        on_threads(None, lambda: index.query(queries)),
        on_threads(1, lambda: index.query(queries)),
        on_threads(None, lambda: index.query(polygons)),
    )
    expected = sorted_pairs(results[0])
    assert all(np.array_equal(sorted_pairs(found), expected) for found in results[1:]), "other pairs"
    return [name, f"{len(expected) / MILLION:.1f}", *cells(times)]


def reopen(data: Path, scratch: Path, name: str) -> list[str]:
    """Time opening an index for one query, against building an STRtree for that query."""
    boxes = boxes_of(data, name)
    with twolayer.build(scratch / "a.tl", boxes, sync=False) as index:
        window = windows_with(100, boxes, index)[0]
    stored, polygon = as_shapely(boxes), shapely.box(*window)
    # Keep the trees alive, so that the time to free them is not measured.
    trees = []

    def rebuild(capacity: int) -> Any:
        trees.append(shapely.STRtree(stored, capacity))
        return trees[-1].query(polygon)

    best, ours = np.inf, list[float]()
    for capacity in NODE_CAPACITIES:
        times, (expected, found) = time_in_turns(
            partial(rebuild, capacity), lambda: twolayer.open(scratch / "a.tl").query(window)
        )
        assert np.array_equal(np.sort(found), np.sort(expected)), "other ids"
        best, ours = min(best, times[0]), [*ours, times[1]]
        trees.clear()
    return [name, f"{len(boxes):,}", *cells([best, statistics.median(ours)])]


def cells(times: list[float]) -> list[str]:
    """Format the peer's time in milliseconds, followed by each of our times with its speed-up."""

    def figure(number: float) -> str:
        return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"

    return [
        figure(1e3 * times[0]),
        *(f"{figure(1e3 * own)} ({figure(times[0] / own)}×)" for own in times[1:]),
    ]


def run_with_limits(row: Callable[..., list[str]], data: Path, case: tuple[Any, ...]) -> list[str]:
    resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    signal.alarm(MAX_SECONDS)
    with tempfile.TemporaryDirectory() as scratch:
        return row(data, Path(scratch), *case)


# For each table: its title, its columns, the function that measures a row, and each row's arguments.
TABLES: dict[str, tuple[str, list[str], Callable[..., list[str]], list[tuple[Any, ...]]]] = {
    "windows": (
        "A million windows in one call, ms",
        ["Data", "Mean hits", "STRtree.query", "twolayer", "On one thread", "Given polygons"],
        windows,
        [("coast16", 3), ("coast16", 10), ("rivers", 10), ("uniform", 10)],
    ),
    "reopen": (
        "From nothing open to the answer of one window, ms",
        ["Data", "Boxes", "Building an STRtree", "twolayer.open"],
        reopen,
        [("coast",)],
    ),
}


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(TABLES):
        sys.exit(__doc__)
    for name in sys.argv[2:] or TABLES:
        title, columns, row, cases = TABLES[name]
        print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
        for case in cases:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                measured = process.submit(run_with_limits, row, Path(sys.argv[1]), case).result()
                print(f"| {' | '.join(measured)} |", flush=True)


if __name__ == "__main__":
    main()
