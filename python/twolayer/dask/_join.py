"""Plans and runs the join of two data sets.

A cell is a pair of tiles, one from each data set, that overlap or lie within the join distance. The client
lists the cells with `plan_join`, and one task runs `join_cell` for each. `Tiling.cells` guarantees that
no pair of objects is found twice, so the results need no deduplication.
"""

from collections.abc import Iterator
from functools import cache

from twolayer._core import Join
from twolayer.dask._manifest import Extent
from twolayer.dask._parts import Part, Parts
from twolayer.dask._tasks import Columns
from twolayer.dask._tiling import Tiling, reach_of


def plan_join(
    tiling: Tiling, parts: Parts, right_tiling: Tiling, right_parts: Parts, distance: float | None
) -> Iterator[list[tuple[Part, Part]]]:
    """Yield, for each cell that can produce a match, the pairs of left and right index files to join."""
    reach = float(reach_of(distance))
    for cell in tiling.cells(right_tiling, reach):
        present = [(parts[a], right_parts[b]) for a, b in cell if a in parts and b in right_parts]
        if near := [(a, b) for a, b in present if _are_near(a.contents.extent, b.contents.extent, reach)]:
            yield near


def join_cell(joins: list[tuple[Part, Part]], predicate: str, distance: float | None) -> list[Columns]:
    """Join each pair of index files in one cell. Return the left and right ids from each of those joins."""
    # A file can appear in several pairs, but is opened only once.
    opened = cache(Part.open)
    # The public `join` would warn about two files whose objects happen to lie apart.
    sides = ((opened(left)._snapshot, opened(right)._snapshot) for left, right in joins)
    return [Join(left, right, predicate, distance=distance).pairs(False)[:2] for left, right in sides]


def _are_near(a: Extent, b: Extent, reach: float) -> bool:
    """Return whether two extents are at most `reach` apart in both x and y."""
    return all(a[axis] - reach <= b[axis + 2] and b[axis] - reach <= a[axis + 2] for axis in (0, 1))
