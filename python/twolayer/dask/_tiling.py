"""The two layers: tiles that divide the plane, and the classes of the boxes in a tile."""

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

Positions = npt.NDArray[np.intp]
Cuts = tuple[float, ...]


class Class(IntEnum):
    """Where a box starts: in the tile (A), below it (B), to its left (C), or both (D)."""

    A, B, C, D = range(4)

    @classmethod
    def of(cls, before_in_x: bool, before_in_y: bool) -> "Class":
        return cls(2 * before_in_x + before_in_y)

    def partners(self) -> list["Class"]:
        """The classes that one tile joins with this one: in each dimension, one box starts in it."""
        return [other for other in Class if not self & other]


class Slot(NamedTuple):
    """One class of one tile. A data set has an index file for each that holds anything."""

    row: int
    column: int
    kind: Class


@dataclass(frozen=True)
class Tiling:
    """Rows, each with its own columns. A tile holds its low edges, and the outer tiles are unbounded."""

    y_cuts: Cuts
    x_cuts: tuple[Cuts, ...]

    def tiles(self) -> list[tuple[int, int]]:
        return [(row, column) for row, cuts in enumerate(self.x_cuts) for column in range(len(cuts) + 1)]

    def entries(self, boxes: Floats) -> Iterator[tuple[Slot, Positions]]:
        """Enter each box in every tile that it meets. Gives each slot that gets any, once."""
        for row, before_in_y, in_row in _spread(self.y_cuts, boxes[:, 1], boxes[:, 3]):
            for column, before_in_x, held in _spread(self.x_cuts[row], boxes[in_row, 0], boxes[in_row, 2]):
                yield Slot(row, column, Class.of(before_in_x, before_in_y)), in_row[held]

    def cells(self, right: "Tiling", reach: float) -> Iterator[list[tuple[Slot, Slot]]]:
        """For each two tiles within `reach` of each other, the pairs of their slots to join.

        Any two boxes within `reach` of each other are together in exactly one of these pairs.
        """
        for row, right_row, in_y in _meetings(self.y_cuts, right.y_cuts, reach):
            for column, right_column, in_x in _meetings(self.x_cuts[row], right.x_cuts[right_row], reach):
                yield [
                    (
                        Slot(row, column, Class.of(x, y)),
                        Slot(right_row, right_column, Class.of(right_x, right_y)),
                    )
                    for (x, right_x), (y, right_y) in product(in_x, in_y)
                ]


def reach_of(distance: npt.ArrayLike | None) -> Floats:
    """How far apart two boxes can be in x or y: a gap that rounds to the distance may be a little more."""
    distances = np.asarray(0 if distance is None else distance, np.float64)
    with np.errstate(over="ignore"):
        return np.where(distances > 0, np.nextafter(distances, inf), 0)


def groups(keys: npt.NDArray[np.integer]) -> Iterator[tuple[int, Positions]]:
    """Each value among some small numbers, and where it stands."""
    counts = np.bincount(keys)
    # NumPy sorts by radix when the type has at most 16 bits.
    order = np.argsort(keys.astype(np.min_scalar_type(len(counts))), kind="stable")
    ends = np.cumsum(counts)
    for key in np.flatnonzero(counts):
        yield int(key), order[ends[key] - counts[key] : ends[key]]


def _spread(cuts: Cuts, low: Floats, high: Floats) -> Iterator[tuple[int, bool, Positions]]:
    """For each stretch between cuts, the intervals that start in it, and those that come from before it."""
    first, last = (np.searchsorted(cuts, end, side="right") for end in (low, high))
    for stretch, starting in groups(first):
        yield stretch, False, starting
    crossing = np.flatnonzero(last > first)
    first, last = first[crossing], last[crossing]
    for stretch in range(1, len(cuts) + 1):
        arriving = crossing[(first < stretch) & (stretch <= last)]
        if len(arriving):
            yield stretch, True, arriving


def _meetings(left: Cuts, right: Cuts, reach: float) -> Iterator[tuple[int, int, list[tuple[bool, bool]]]]:
    """Stretches of two cut lines to join, and for each join whether each side's intervals start before.

    Take two intervals within reach of each other. If the stretches where they start are within reach
    too, they are joined there. If not, the earlier interval runs on into reach of the later one's
    stretch, and they are joined in the first of its own stretches that is. Either way the cuts alone
    name one place, so no pair is ever tested for being a duplicate. Equal cuts and no reach give three
    joins for a stretch, and so the method's nine for a tile.
    """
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
