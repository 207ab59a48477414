"""Time partitioned joins on two workers against dask-geopandas: partitioned.py DATA_DIR [PART...]

DATA_DIR is the folder that real.py wrote. The parts points, rivers and boxes each compare one join, and
the part scale times twolayer alone on larger data. By default all parts run. Prints Markdown tables.
"""

# Much of the distributed package has no type annotations.
# mypy: allow-untyped-calls

import logging
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import dask
import dask_geopandas  # type: ignore[import-untyped]
import geopandas  # type: ignore[import-untyped]
import numpy as np
import shapely
from distributed import Client, LocalCluster, futures_of, wait

import twolayer.dask

WORKERS = 2
MAX_BYTES_PER_WORKER = 8 << 30
MAX_SECONDS_PER_PART = 1800
PARTITIONS = [2, 8, 32, 128]
ROUNDS, TIME_BUDGET_SECONDS = 5, 3
ROWS_PER_GROUP = 250_000
# The sizes for the part `scale`, in millions of boxes on each side.
SCALES = [4, 16]
MILLION = 1_000_000


def random_boxes(count: int, seed: int, among: int) -> Any:
    """Return `count` random squares, sized so that each intersects about 4 of `among` such squares."""
    low = np.random.default_rng(seed).random((2, count))
    return shapely.box(*low, *(low + among**-0.5))


def points(data: Path, step: int) -> tuple[Any, Any]:
    places = np.random.default_rng(1).uniform([-125, 25], [-67, 49], (2_000_000 // step, 2))
    return shapely.points(places), valid_shapes(data / "UScounties.csv")


def rivers(data: Path, step: int) -> tuple[Any, Any]:
    return valid_shapes(data / "rivers.csv")[::step], valid_shapes(data / "land.csv")


def boxes(_: Path, step: int) -> tuple[Any, Any]:
    count = 1_000_000 // step
    return random_boxes(count, 1, count), random_boxes(count, 2, count)


def valid_shapes(path: Path) -> Any:
    """Read a CSV file of WKT, and drop the invalid shapes, for which GEOS's results are undefined."""
    with path.open() as file:
        shapes = shapely.from_wkt(np.array([line.split('"')[1] for line in list(file)[1:]], dtype=object))
    return shapes[shapely.is_valid(shapes)]


JOINS = {"points": points, "rivers": rivers, "boxes": boxes}


class Timing(NamedTuple):
    """The seconds of a join, the seconds to prepare its inputs, and the settings that were used."""

    join: float
    preparation: float
    setting: str

    def total(self) -> float:
        return self.preparation + self.join


Contestant = Callable[[Any, list[Path], int], Iterator[tuple[Timing, Any]]]


@contextmanager
def cluster() -> Iterator[tuple[Any, Path]]:
    """Start new single-threaded workers. Yield their client, and a temporary folder for their files."""
    signal.alarm(MAX_SECONDS_PER_PART)
    os.environ["RAYON_NUM_THREADS"] = "1"
    options = {"threads_per_worker": 1, "memory_limit": MAX_BYTES_PER_WORKER, "dashboard_address": None}
    with (
        tempfile.TemporaryDirectory() as folder,
        # The memory manager would delete the replicas that we create for dask-geopandas.
        dask.config.set({"distributed.scheduler.active-memory-manager.start": False}),
        LocalCluster(n_workers=WORKERS, host="127.0.0.1", silence_logs=logging.ERROR, **options) as workers,
        Client(workers) as client,
    ):
        yield client, Path(folder)


def write(path: Path, geometries: Any, name: str, first_id: int = 0) -> Path:
    frame = geopandas.GeoDataFrame({name: first_id + np.arange(len(geometries))}, geometry=geometries)
    frame.to_parquet(path, row_group_size=ROWS_PER_GROUP)
    return path


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def persisted(frame: Any) -> Any:
    """Compute a frame, wait for it, and keep the result in the workers' memory."""
    frame = frame.persist()
    wait(frame)
    return frame


def time_join(client: Any, join: Callable[[], Any]) -> tuple[float, Any]:
    """Return the median seconds to plan and compute a join on the workers, and its sorted pairs.

    The first round is not counted, because it loads libraries and builds trees that dask-geopandas caches.
    """
    times: list[float] = []
    pairs = None
    while len(times) < 2 or (len(times) <= ROUNDS and sum(times[1:]) < TIME_BUDGET_SECONDS):
        seconds, frame = timed(lambda: persisted(join()))
        times.append(seconds)
        if pairs is None:
            found = frame.compute()
            pairs = np.sort(found["left"].to_numpy(np.uint64) << 32 | found["right"].to_numpy(np.uint64))
        # The next round uses the same task keys. Wait until these results are gone, or it would reuse them.
        keys = {future.key for future in futures_of(frame)}
        del frame
        while keys & client.cluster.scheduler.tasks.keys():
            time.sleep(0.01)
    return median(times[1:]), pairs


def ours(client: Any, inputs: list[Path], partitions: int) -> Iterator[tuple[Timing, Any]]:
    """Time twolayer's join, first with independent tilings and then with a shared one."""

    def build(path: Path, **tiles: Any) -> Any:
        return twolayer.dask.build(path.with_suffix(".set"), path, path.name, force=True, **tiles)

    left_seconds, left = timed(partial(build, inputs[0], partitions=partitions))
    for setting, tiles in [("own tilings", {"partitions": partitions}), ("one tiling", {"like": left})]:
        right_seconds, right = timed(partial(build, inputs[1], **tiles))
        seconds, pairs = time_join(client, partial(left.join, right))
        yield Timing(seconds, left_seconds + right_seconds, setting), pairs


def theirs(
    trees: list[str], client: Any, inputs: list[Path], partitions: int
) -> Iterator[tuple[Timing, Any]]:
    """Time dask-geopandas's join in two layouts, with its tree on each of the sides in `trees`.

    Either both sides are spatially shuffled, or the left side is partitioned and the right one is broadcast.
    """

    # On pandas 3, sjoin fails if a frame's metadata has the files' extents. A shuffle discards them anyway.
    read = partial(dask_geopandas.read_parquet, gather_spatial_partitions=False)

    def shuffled(path: Path) -> Any:
        frame = persisted(read(path))
        frame = persisted(frame.spatial_shuffle(npartitions=partitions, calculate_partitions=False))
        frame.calculate_spatial_partitions()
        return frame

    def divided(path: Path) -> Any:
        count = partitions if path == inputs[0] else 1
        return persisted(read(path).repartition(npartitions=count))

    def join(sides: list[Any]) -> Any:
        return dask_geopandas.sjoin(*sides, predicate="intersects")[["left", "right"]]

    for layout, prepare in [("shuffled", shuffled), ("broadcast", divided)]:
        preparation, sides = timed(partial(list, map(prepare, inputs)))
        client.replicate([future for side in sides for future in futures_of(side)])
        for tree in trees:
            seconds, pairs = time_join(client, partial(join, sides if tree == "right" else sides[::-1]))
            yield Timing(seconds, preparation, f"{layout}, tree on the {tree}"), pairs
        del sides


def compare(
    client: Any, folder: Path, sides: tuple[Any, Any], counts: list[int], trees: list[str]
) -> tuple[int, list[Timing], list[Timing]]:
    """Return the number of pairs, and each contestant's timings. All settings must give the same pairs.

    Each contestant tries increasing numbers of partitions from `counts`, until its join stops getting faster.
    """
    inputs = [folder / "left", folder / "right"]
    for path, geometries in zip(inputs, sides, strict=True):
        path.mkdir(parents=True)
        for number, part in enumerate(np.array_split(np.arange(len(geometries)), 8)):
            write(path / f"{number}.parquet", geometries[part], path.name, part[0])
    expected, both = None, []
    contestants: dict[str, Contestant] = {"twolayer": ours, "dask-geopandas": partial(theirs, trees)}
    for name, contestant in contestants.items():
        timings: list[Timing] = []
        for partitions in counts:
            before = min(timings, default=None)
            for timing, pairs in contestant(client, inputs, partitions):
                expected = pairs if expected is None else expected
                if not len(pairs) or not np.array_equal(pairs, expected):
                    sys.exit(
                        f"{timing.setting}: {len(pairs)} pairs, which differ from the {len(expected)} before"
                    )
                timings.append(timing._replace(setting=f"{partitions}, {timing.setting}"))
                print(f"  {name}: {timings[-1]}", file=sys.stderr)
            if min(timings) is before:
                break
        both.append(timings)
    return len(pairs), both[0], both[1]


def row(*cells: object) -> None:
    print("|", " | ".join(f"{it:.3g}" if isinstance(it, float) else str(it) for it in cells), "|", flush=True)


def heading(title: str, *names: str) -> None:
    print(f"\n### {title}\n")
    row(*names)
    print("|---" + "|--:" * (len(names) - 1) + "|")


def joins(data: Path, names: list[str]) -> None:
    results = {}
    for name in names:
        # GeoPandas does not prepare the shapes in its tree, so a join takes minutes with continents there.
        trees = ["left"] if name == "rivers" else ["left", "right"]
        with cluster() as (client, folder):
            compare(client, folder / "trial", JOINS[name](data, 100), [4], trees)
            left, right = JOINS[name](data, 1)
            title = f"{name}, {len(left)} × {len(right)}"
            results[title] = compare(client, folder / "full", (left, right), PARTITIONS, trees)
    columns = ["Join", "Pairs", "twolayer", "dask-geopandas", "Speed-up", "Our partitions", "Its partitions"]
    heading("Partitioned joins on two workers, seconds", *columns)
    for title, (pairs, *both) in results.items():
        our, their = map(min, both)
        row(title, pairs, our.join, their.join, f"{their.join / our.join:.1f}×", our.setting, their.setting)
    columns = ["Join", "twolayer", "dask-geopandas", "Speed-up", "Our preparing", "Its preparing"]
    heading("From GeoParquet to those pairs, each at its best for one join, seconds", *columns)
    for title, (_, *both) in results.items():
        our, their = (min(timings, key=Timing.total) for timings in both)
        ratio = f"{their.total() / our.total():.1f}×"
        row(title, our.total(), their.total(), ratio, our.preparation, their.preparation)


def write_million(folder: Path, seed: int, millions: int, number: int) -> None:
    squares = random_boxes(MILLION, seed + number, millions * MILLION)
    write(folder / f"{number}.parquet", squares, "id", number * MILLION)


def size_of(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += os.path.getsize(os.path.join(parent, name))
    return total


def build_watched(path: Path, data: Path) -> tuple[float, int]:
    """Build a data set. Return the seconds taken, and the largest size observed for its folder."""
    with ThreadPoolExecutor(1) as pool:
        build, peak_bytes = pool.submit(timed, partial(twolayer.dask.build, path, data, "id")), 0
        while not build.done():
            peak_bytes = max(peak_bytes, size_of(path))
            time.sleep(0.1)
    return build.result()[0], peak_bytes


def peak_mib() -> int:
    """Return this process's peak resident memory. `getrusage` would include its parent's peak too."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) >> 10 for line in lines if line.startswith("VmHWM:"))


def scale(millions: int) -> None:
    """Build and join two data sets of `millions` million boxes each, and print a row of their costs."""
    with cluster() as (client, folder):
        for seed, name in [(0, "left"), (millions, "right")]:
            (folder / name).mkdir()
            client.gather(client.map(partial(write_million, folder / name, seed, millions), range(millions)))
        client.restart()
        builds = [build_watched(folder / f"{name}.set", folder / name) for name in ["left", "right"]]
        (seconds, peak_bytes), objects = builds[-1], millions * MILLION
        memory = max(client.run(peak_mib).values())
        left, right = (twolayer.dask.open(folder / f"{name}.set") for name in ["left", "right"])
        join, pairs = min(timed(lambda: len(left.join(right))) for _ in range(2))
        sizes = peak_bytes // objects, size_of(right.path) // objects
        row(objects, len(right.tiles), seconds, memory, *sizes, pairs, join)


def main() -> None:
    parts = sys.argv[2:] or [*JOINS, "scale"]
    if len(sys.argv) < 2 or not set(parts) <= {*JOINS, "scale"}:
        sys.exit(__doc__)
    if names := [name for name in JOINS if name in parts]:
        joins(Path(sys.argv[1]), names)
    if "scale" in parts:
        costs = [
            "Build, s",
            "A worker's peak, MiB",
            "Peak bytes a box on disk",
            "Bytes a box",
            "Pairs",
            "Join, s",
        ]
        heading("Partitioned boxes on two workers, with the default tiles", "Boxes a side", "Tiles", *costs)
        for millions in SCALES:
            scale(millions)


if __name__ == "__main__":
    main()
