"""Measure attributes, conditions and aggregates, beside other engines, and print Markdown tables.

The script needs Linux, twolayer, and the packages in requirements.txt. docs/performance.md has the method.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow  # type: ignore[import-untyped]
from engines import options, tables, windows
from engines.contestants import CONTESTANTS, OURS, Work
from engines.joins import JOINS
from engines.race import Outcome, Prepare, limit_this_process, race
from engines.tables import Row

import twolayer
from twolayer._types import Floats

ATTRIBUTES = ["fare", "tip", "time"]
TRIPS_PER_WINDOW, NEIGHBOURS = 1000, 10
# A window takes far longer than a nearest-neighbour search, so there are fewer.
PLACES_PER_WINDOW = 100
NO_GEOMETRY = "The same, with geometry=False"


class Benchmark:
    """The parts of the benchmark, and the index of the trips that they share."""

    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self.arguments, self.scratch = arguments, scratch
        self.trips: Path = arguments.data / f"{arguments.trips}.parquet"

    def build(self) -> None:
        cases = {"Points alone": None, "With fare, tip and time": ATTRIBUTES}
        outcomes = self.race({title: partial(build, self.trips, names) for title, names in cases.items()})
        tables.print_heading(f"Building {self.trips.name}", ["Index", "Bytes an object", "Seconds", "Ratio"])
        for title, outcome in outcomes.items():
            size = f"{outcome.answers[0]:.1f}" if outcome.answers else ""
            tables.print_row([title, size, outcome.text, tables.ratio(outcome, outcomes["Points alone"])])

    def fares(self) -> None:
        join = JOINS["fares"]._replace(left=self.trips.stem)
        names = [name for name in CONTESTANTS if name in self.arguments.contestants]
        outcomes = self.race({name: partial(CONTESTANTS[name], join, self.arguments.data) for name in names})
        tables.print_heading(
            "From Parquet files to the table, seconds", ["Join", "Checksum", *names, "Speed-up"]
        )
        tables.print_row(Row(join.title, outcomes).cells())

    def windows(self) -> None:
        count = max(1, self.arguments.places // PLACES_PER_WINDOW)
        # A square has 4/π times the area of the circle inside it.
        centres, k = self.places(count), round(TRIPS_PER_WINDOW * np.pi / 4)
        radii = self.index.nearest(centres, k, return_distance=True)[1].reshape(count, -1)[:, -1:]
        squares = np.hstack([centres - radii, centres + radii])
        where, cache = self.condition(0.1), self.arguments.cache or self.arguments.data / "peers"
        question = windows.Question(
            tuple(map(tuple, squares.tolist())), where, self.trips, self.index.path, cache
        )
        names = [name for name in windows.READERS if name in self.arguments.contestants]
        contestants: dict[str, Prepare] = {name: partial(windows.prepare, name, question) for name in names}
        if OURS in names:
            contestants[NO_GEOMETRY] = partial(windows.prepare, OURS, question._replace(geometry=False))
        outcomes = self.race(contestants)
        without_geometry = outcomes.pop(NO_GEOMETRY, None)
        trips, kept = (np.mean(self.index.count(squares, where=it)) for it in (None, where))
        title = f"{trips:,.0f} trips a window, and {kept:,.0f} with {where}"
        heading = f"Two columns from each of {count:,} windows, seconds"
        tables.print_heading(heading, ["Windows", "Checksum", *names, "Speed-up"])
        tables.print_row(Row(title, outcomes).cells())
        if without_geometry:
            tables.print_row(Row(NO_GEOMETRY, outcomes | {OURS: without_geometry}).cells())

    def nearest(self) -> None:
        places, where = self.places(self.arguments.places), self.condition(0.01)
        # An index of only the trips that pass must give the same neighbours as the condition does.
        passing = twolayer.build(self.scratch / "passing.tl", self.index.read(where=where), sync=False)
        outcomes = self.race(
            {
                "None": partial(nearest, self.index, places, None),
                f"{where}, which keeps {len(passing) / len(self.index):.2%}": partial(
                    nearest, self.index, places, where
                ),
            }
        )
        expected = [None, float(passing.nearest(places, NEIGHBOURS, return_distance=True)[1].sum())]
        heading = f"The {NEIGHBOURS} nearest trips to each of {len(places):,} places"
        tables.print_heading(heading, ["Condition", "Seconds", "Ratio"])
        for (title, outcome), answer in zip(outcomes.items(), expected, strict=True):
            seconds = outcome.text + ("" if answer is None else tables.remark(outcome, answer))
            tables.print_row([title, seconds, tables.ratio(outcome, outcomes["None"])])

    @cached_property
    def index(self) -> twolayer.Index:
        return twolayer.build(self.scratch / "trips.tl", self.trips, attributes=ATTRIBUTES)

    def places(self, count: int) -> Floats:
        """Return the coordinates of trips that are chosen at random."""
        return self.index.bounds(np.random.default_rng(1).integers(0, len(self.index), count))[:, :2].copy()

    def condition(self, share: float) -> str:
        """Return the condition on the fare that comes closest to keeping `share` of the trips."""
        column = pyarrow.table(self.index.read(columns=["fare"], geometry=False))["fare"].to_numpy()
        fares, counts = np.unique(column, return_counts=True)
        kept = 1 - np.cumsum(counts) / len(column)
        return f"fare > {fares[np.abs(kept - share).argmin()]}"

    def race(self, contestants: dict[str, Prepare]) -> dict[str, Outcome]:
        return race(contestants, self.arguments.rounds, self.arguments.max_seconds)


def build(trips: Path, attributes: list[str] | None, scratch: Path) -> Work:
    """Build an index. The answer is its size in bytes for each object."""
    path = scratch / "trips.tl"
    path.unlink(missing_ok=True)

    def work() -> float:
        with twolayer.build(path, trips, attributes=attributes, sync=False) as index:
            return path.stat().st_size / len(index)

    return work


def nearest(index: twolayer.Index, places: Floats, where: str | None, _: Path) -> Work:
    """Find the neighbours of all the places in one call. The answer is the sum of their distances."""

    def work() -> Callable[[], float]:
        _, distances = index.nearest(places, NEIGHBOURS, where=where, return_distance=True)
        return lambda: float(distances.sum())

    # The first search also verifies the checksums of the pages that it reads.
    work()
    return work


PARTS: dict[str, Callable[[Benchmark], None]] = {
    "build": Benchmark.build,
    "fares": Benchmark.fares,
    "windows": Benchmark.windows,
    "nearest": Benchmark.nearest,
}


def main() -> None:
    parser = options.new_parser(__doc__, list(PARTS), {**CONTESTANTS, **windows.READERS})
    parser.add_argument("--trips", choices=["trips", "trips1m"], default="trips", help="the file of trips")
    parser.add_argument(
        "--cache", type=Path, help="the folder for the peers' databases (default: DATA/peers)"
    )
    parser.add_argument(
        "--places", type=int, default=100_000, help="the nearest searches; a hundredth as many windows"
    )
    arguments = options.parse(parser)
    limit_this_process()
    print(options.describe_machine())
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = Benchmark(arguments, Path(scratch))
        for part in (part for part in PARTS if part in arguments.only):
            PARTS[part](benchmark)


if __name__ == "__main__":
    main()
