"""The joins that are measured."""

from pathlib import Path
from typing import NamedTuple


class Join(NamedTuple):
    """A join of two of the files that analyst.py writes.

    Its answer is the number of pairs, or the sum of their distances for a nearest-neighbour join. For a
    join that aggregates, it is a checksum of the table.
    """

    title: str
    left: str
    right: str
    predicate: str = "intersects"
    distance: float | None = None
    nearest: int | None = None
    # Whether twolayer opens indexes of the two files. The peers still read the files.
    is_indexed: bool = False
    # Whether the result is a table with the count and the mean fare of each right object's matches.
    aggregates: bool = False

    def files(self, data: Path) -> tuple[Path, Path]:
        return data / f"{self.left}.parquet", data / f"{self.right}.parquet"


JOINS = {
    "distance": Join("Trips within 0.0045 of buildings", "trips", "buildings", distance=0.0045),
    "nearest": Join("5 nearest buildings to trips1m", "trips1m", "buildings", nearest=5),
    "counties": Join("Points within counties", "points", "counties", "within"),
    "land": Join("Trips within land", "trips", "land", "within"),
    "fares": Join("Count and mean fare by land polygon", "trips", "land", "within", aggregates=True),
    "rivers": Join("Rivers intersecting land", "rivers", "land"),
    "touches": Join("Counties touching counties", "counties", "counties", "touches"),
    "indexed": Join("Points within counties, indexed", "points", "counties", "within", is_indexed=True),
}
