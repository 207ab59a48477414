"""The two-layer partitioning scheme, applied to the files of a data set.

The first layer divides the plane into tiles (`Tiling`). An object is stored in every tile that its bounding
box intersects. The second layer divides each tile's objects into four classes (`Class`), according to where
their boxes start. Joins and queries skip the combinations of classes that another tile already covers, so
they never produce a duplicate. Index files use the same scheme internally, with much smaller tiles.

The x and y axes are handled separately. Along one axis, a cut is a boundary, and a band is the range between
two neighbouring cuts: a row, or a column of a row. A box starts at its minimum coordinate.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from twolayer._types import Floats

# Indices into an array.
Positions = npt.NDArray[np.intp]
# Strictly increasing boundaries along one axis. With n cuts there are n + 1 bands.
Cuts = tuple[float, ...]


class Class(IntEnum):
    """Where a box starts relative to a tile: inside it (A), below it (B), to its left (C), or both (D).

    Bit 0 of the value is set if the box starts before the tile in y, and bit 1 if it does so in x.
    """

    A, B, C, D = range(4)

    @classmethod
    def of(cls, before_in_x: bool, before_in_y: bool) -> "Class":
        """Return the class of a box, given whether it starts before the tile in each dimension."""
        return cls(2 * before_in_x + before_in_y)

    def partners(self) -> list["Class"]:
        """Return the classes that this class is joined with inside a tile.

        In each dimension, at least one of the two boxes must start in the tile. If both start before it,
        an earlier tile finds the pair.
        """
        return [other for other in Class if not self & other]


class Slot(NamedTuple):
    """One class of one tile. A data set has an index file for each slot that contains any objects."""

    row: int
    column: int
    kind: Class


@dataclass(frozen=True)
class Tiling:
    """A division of the plane into rows, each of which is divided into its own columns.

    A tile includes its lower and left edges, but not its upper and right ones. The outermost tiles extend
    to infinity.

    Attributes:
        y_cuts: The boundaries between rows.
        x_cuts: For each row, the boundaries between its columns.
    """

    y_cuts: Cuts
    x_cuts: tuple[Cuts, ...]

    def tiles(self) -> list[tuple[int, int]]:
        """Return the (row, column) of every tile, row by row."""
        return [(row, column) for row, cuts in enumerate(self.x_cuts) for column in range(len(cuts) + 1)]

    def entries(self, boxes: Floats) -> Iterator[tuple[Slot, Positions]]:
        """Assign each box to every tile that it intersects.

        Yields each non-empty slot once, with the positions in `boxes` of the boxes that belong to it.
        """
        for row, before_in_y, in_row in _spread(self.y_cuts, boxes[:, 1], boxes[:, 3]):
            for column, before_in_x, in_column in _spread(
                self.x_cuts[row], boxes[in_row, 0], boxes[in_row, 2]
            ):
                yield Slot(row, column, Class.of(before_in_x, before_in_y)), in_row[in_column]

    def cells(self, right: "Tiling", reach: float) -> Iterator[list[tuple[Slot, Slot]]]:
        """Yield, for each left and right tile within `reach` of each other, the pairs of slots to join.

        `self` is the left tiling. Any left box and right box that are within `reach` of each other in both
        x and y appear together in exactly one of these pairs of slots.
        """
        for row, right_row, in_y in _band_pairs(self.y_cuts, right.y_cuts, reach):
            for column, right_column, in_x in _band_pairs(self.x_cuts[row], right.x_cuts[right_row], reach):
                yield [
                    (
                        Slot(row, column, Class.of(x, y)),
                        Slot(right_row, right_column, Class.of(right_x, right_y)),
                    )
                    for (x, right_x), (y, right_y) in product(in_x, in_y)
                ]


def reach_of(distance: npt.ArrayLike | None) -> Floats:
    """Return the largest gap in x or y between the bounding boxes of two objects within `distance`.

    A positive distance is increased to the next float, because a slightly larger gap can round down to the
    distance when it is computed. `None` counts as 0.
    """
    distances = np.asarray(0 if distance is None else distance, np.float64)
    with np.errstate(over="ignore"):
        return np.where(distances > 0, np.nextafter(distances, inf), 0)


def group_positions(keys: npt.NDArray[np.integer]) -> Iterator[tuple[int, Positions]]:
    """Yield each distinct key with the positions at which it occurs. Keys are small and not negative."""
    counts = np.bincount(keys)
    # We narrow the type because NumPy uses a fast radix sort for integers of at most 16 bits.
    order = np.argsort(keys.astype(np.min_scalar_type(len(counts))), kind="stable")
    ends = np.cumsum(counts)
    for key in np.flatnonzero(counts):
        yield int(key), order[ends[key] - counts[key] : ends[key]]


def _spread(cuts: Cuts, low: Floats, high: Floats) -> Iterator[tuple[int, bool, Positions]]:
    """Assign the intervals from `low` to `high` to the bands that they intersect along one axis.

    Yields (band, starts_before, positions) for each non-empty group. The intervals that start in a band and
    those that start before it are separate groups.
    """
    first, last = (np.searchsorted(cuts, end, side="right") for end in (low, high))
    for band, starting in group_positions(first):
        yield band, False, starting
    crossing = np.flatnonzero(last > first)
    first, last = first[crossing], last[crossing]
    for band in range(1, len(cuts) + 1):
        arriving = crossing[(first < band) & (band <= last)]
        if len(arriving):
            yield band, True, arriving


def _band_pairs(left: Cuts, right: Cuts, reach: float) -> Iterator[tuple[int, int, list[tuple[bool, bool]]]]:
    """Yield the pairs of a left and a right band that must be joined along one axis.

    Each item is (left band, right band, joins). A join is a pair of flags, for the left and right sides.
    False selects the intervals that start in that side's band, and True those that start before it.

    Consider a left and a right interval within `reach` of each other. If the bands in which they start are
    also within reach, the intervals are joined in that pair of bands. Otherwise, the earlier interval must
    extend to within reach of the band in which the later one starts. They are then joined in the first
    band of the earlier interval's side that is within reach of that band. In both cases the cuts determine
    a single pair of bands, so results never need to be tested for duplicates.

    With identical cuts and a reach of 0, this gives three joins for each band, and therefore the paper's
    nine joins for each tile.
    """
    # For each band, the first band on the other side that is within reach of it.
    first_right = [bisect_right(right, low - reach) for low in (-inf, *left)]
    first_left = [bisect_right(left, low - reach) for low in (-inf, *right)]
    for i, first in enumerate(first_right):
        for j in range(first, bisect_right(first_left, i)):
            joins = [(False, False)]
            if i == first_left[j]:
                joins.append((True, False))
            if j == first:
                joins.append((False, True))
            yield i, j, joins
