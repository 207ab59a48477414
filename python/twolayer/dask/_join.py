"""Joins: a task for each cell, where a tile of one side lies over a tile of the other."""

from collections.abc import Iterator
from functools import cache

from twolayer._types import Predicate
from twolayer.dask._manifest import Extent
from twolayer.dask._parts import Part, Parts
from twolayer.dask._tasks import Columns
from twolayer.dask._tiling import Tiling, reach_of


def plan_join(
    tiling: Tiling, parts: Parts, right_tiling: Tiling, right_parts: Parts, distance: float | None
) -> Iterator[list[tuple[Part, Part]]]:
    """For each cell that can have any pairs, the files to join in it."""
    reach = float(reach_of(distance))
    for cell in tiling.cells(right_tiling, reach):
        present = [(parts[a], right_parts[b]) for a, b in cell if a in parts and b in right_parts]
        if near := [(a, b) for a, b in present if _are_near(a.contents.extent, b.contents.extent, reach)]:
            yield near


def join_cell(joins: list[tuple[Part, Part]], predicate: Predicate, distance: float | None) -> list[Columns]:
    opened = cache(Part.open)
    return [opened(a).join(opened(b), predicate, distance=distance, assume_same_crs=True) for a, b in joins]


def _are_near(a: Extent, b: Extent, reach: float) -> bool:
    return all(a[axis] - reach <= b[axis + 2] and b[axis] - reach <= a[axis + 2] for axis in (0, 1))
