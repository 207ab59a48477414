"""The Python package beside shapely and GeoPandas: from_python.py DATA [windows] [sjoin] [reopen]

DATA is the folder that real.py wrote. It needs `pip install . geopandas`, and prints Markdown tables.
Each row is measured in a process of its own, under a cap on memory and time. The contestants take
turns, the median counts, and their results must be equal.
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

import geopandas  # type: ignore[import-untyped]
import numpy as np
import numpy.typing as npt
import pandas  # type: ignore[import-untyped]
import shapely

import twolayer

MOST_BYTES = 16 << 30
MOST_SECONDS = 900
ROUNDS = 5
# A contestant that has used this many seconds sits out the remaining rounds.
ENOUGH_SECONDS = 10
MILLION = 1_000_000
NODE_CAPACITIES = (4, 10, 16, 32)
UNITED_STATES = ([-125, 24], [-66, 50])

Floats = npt.NDArray[np.float64]


def race(*contestants: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """The median seconds of each, and its last result."""
    times: list[list[float]] = [[] for _ in contestants]
    results: list[Any] = [None for _ in contestants]
    for _ in range(ROUNDS):
        for number, contestant in enumerate(contestants):
            if sum(times[number]) < ENOUGH_SECONDS:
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
    """A million squares, centred on boxes drawn at random, that find about so many on average."""
    drawn = boxes[np.random.default_rng(2).integers(0, len(boxes), MILLION)]
    centres = np.tile((drawn[:, :2] + drawn[:, 2:]) / 2, 2)
    outwards, low, high = np.array([-1, -1, 1, 1]), 1e-9, 10.0
    for _ in range(30):
        reach = (low * high) ** 0.5
        is_small = np.mean(index.count(centres[:10_000] + reach * outwards)) < hits
        low, high = (reach, high) if is_small else (low, reach)
    return np.asarray(centres + high * outwards)


def in_order(pairs: Any) -> Any:
    return np.sort(pairs[0].astype(np.int64) << 32 | pairs[1].astype(np.int64))


def windows(data: Path, scratch: Path, name: str, hits: int) -> list[str]:
    boxes = boxes_of(data, name)
    index = twolayer.build(scratch / "a.tl", boxes, sync=False)
    asked = windows_with(hits, boxes, index)
    stored, polygons = as_shapely(boxes), as_shapely(asked)

    def trial(capacity: int) -> float:
        return race(partial(shapely.STRtree(stored, capacity).query, polygons[:30_000]))[0][0]

    tree = shapely.STRtree(stored, min(NODE_CAPACITIES, key=trial))
    times, results = race(
        lambda: tree.query(polygons),
        on_threads(None, lambda: index.query(asked)),
        on_threads(1, lambda: index.query(asked)),
        on_threads(None, lambda: index.query(polygons)),
    )
    expected = in_order(results[0])
    assert all(np.array_equal(in_order(found), expected) for found in results[1:]), "other pairs"
    return [name, f"{len(expected) / MILLION:.1f}", *cells(times)]


def sjoin(data: Path, _: Path, predicate: Any, how: Any) -> list[str]:
    counties = geopandas.read_file(data / "UScounties.shp", encoding="latin1")
    points = shapely.points(np.random.default_rng(1).uniform(*UNITED_STATES, (MILLION, 2)))
    frame = geopandas.GeoDataFrame({"number": np.arange(MILLION)}, geometry=points, crs=counties.crs)

    def peer() -> Any:
        # A copy has no tree yet, so each call does all its own work. A shallow one costs next to nothing.
        return geopandas.sjoin(frame.iloc[:], counties.iloc[:], how, predicate)

    ours = partial(twolayer.sjoin, frame, counties, how, predicate)
    times, (expected, *results) = race(peer, on_threads(None, ours), on_threads(1, ours))
    expected = expected.sort_values(["number", "index_right"])
    for found in results:
        pandas.testing.assert_frame_equal(found.drop(columns="geometry"), expected.drop(columns="geometry"))
        assert shapely.equals_exact(found.geometry.array, expected.geometry.array).all()
    return [predicate, how, f"{len(expected):,}", *cells(times)]


def reopen(data: Path, scratch: Path, name: str) -> list[str]:
    boxes = boxes_of(data, name)
    with twolayer.build(scratch / "a.tl", boxes, sync=False) as index:
        window = windows_with(100, boxes, index)[0]
    stored, polygon = as_shapely(boxes), shapely.box(*window)
    # The trees are kept, so that freeing them is not timed.
    trees = []

    def rebuild(capacity: int) -> Any:
        trees.append(shapely.STRtree(stored, capacity))
        return trees[-1].query(polygon)

    best, ours = np.inf, list[float]()
    for capacity in NODE_CAPACITIES:
        times, (expected, found) = race(
            partial(rebuild, capacity), lambda: twolayer.open(scratch / "a.tl").query(window)
        )
        assert np.array_equal(np.sort(found), np.sort(expected)), "other ids"
        best, ours = min(best, times[0]), [*ours, times[1]]
        trees.clear()
    return [name, f"{len(boxes):,}", *cells([best, statistics.median(ours)])]


def cells(times: list[float]) -> list[str]:
    """The peer's milliseconds, and then each of ours with its speed-up."""

    def figure(number: float) -> str:
        return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"

    return [
        figure(1e3 * times[0]),
        *(f"{figure(1e3 * own)} ({figure(times[0] / own)}×)" for own in times[1:]),
    ]


def capped(row: Callable[..., list[str]], data: Path, case: tuple[Any, ...]) -> list[str]:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.alarm(MOST_SECONDS)
    with tempfile.TemporaryDirectory() as scratch:
        return row(data, Path(scratch), *case)


TABLES: dict[str, tuple[str, list[str], Callable[..., list[str]], list[tuple[Any, ...]]]] = {
    "windows": (
        "A million windows in one call, ms",
        ["Data", "Mean hits", "STRtree.query", "twolayer", "On one thread", "Given polygons"],
        windows,
        [("coast16", 3), ("coast16", 10), ("rivers", 10), ("uniform", 10)],
    ),
    "sjoin": (
        "sjoin of a million points and UScounties, ms",
        ["Predicate", "How", "Rows", "GeoPandas", "twolayer", "On one thread"],
        sjoin,
        [("intersects", "inner"), ("within", "inner"), ("intersects", "left")],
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
                print(
                    f"| {' | '.join(process.submit(capped, row, Path(sys.argv[1]), case).result())} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
