"""Plans and runs the join of two data sets.

A cell is a pair of tiles, one from each data set, that overlap or lie within the join distance. The client
lists the cells with `plan_join`, and one task joins each. `Tiling.cells` guarantees that no pair of objects
is found twice, so the results need no deduplication. The task is `join_cell` if only ids are wanted, and
otherwise `table_of_cell`. `_per_object` has the joins whose rows are not pairs.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import pyarrow as pa  # type: ignore[import-untyped]

import twolayer
from twolayer import _report
from twolayer._core import Join
from twolayer.dask._manifest import Extent
from twolayer.dask._parts import Part, Parts
from twolayer.dask._tasks import Columns
from twolayer.dask._tiling import Tiling, reach_of


class Question(NamedTuple):
    """The arguments of `Dataset.join` that `twolayer.join` takes too."""

    predicate: Any
    distance: float | None
    how: Any
    left_where: str | None
    right_where: str | None
    columns: list[str]
    per: Any
    aggregate: list[str]

    @property
    def is_for_ids(self) -> bool:
        """Whether the result is only the ids of all the pairs."""
        return self == Question(self.predicate, self.distance, "inner", None, None, [], None, [])

    @property
    def gives_pairs(self) -> bool:
        """Whether the result has a row for each pair."""
        return self.how in ("inner", "left") and self.per is None

    def ask(self, left: twolayer.Index, right: twolayer.Index) -> pa.Table:
        """Join two index files."""
        # The client has compared the data sets as wholes. Two of their files may well lie apart.
        with _report.silenced():
            table = pa.table(twolayer.join(left, right, assume_same_crs=True, **self._asdict()))
        # The pairs of two data sets have no column of distances.
        return table.remove_column(2) if self.gives_pairs and self.distance is not None else table

    def ask_each(self, joins: list[tuple[Part, Part]]) -> Iterator[pa.Table]:
        """Join each pair of index files."""
        opened = cache(Part.open)
        return (self.ask(opened(left), opened(right)) for left, right in joins)


def plan_join(
    tiling: Tiling, parts: Parts, right_tiling: Tiling, right_parts: Parts, distance: float | None
) -> Iterator[list[tuple[Part, Part]]]:
    """Yield, for each cell that can produce a match, the pairs of left and right index files to join."""
    reach = float(reach_of(distance))
    for cell in tiling.cells(right_tiling, reach):
        present = [(parts[a], right_parts[b]) for a, b in cell if a in parts and b in right_parts]
        if near := [(a, b) for a, b in present if are_near(a.contents.extent, b.contents.extent, reach)]:
            yield near


def join_cell(joins: list[tuple[Part, Part]], predicate: str, distance: float | None) -> list[Columns]:
    """Join each pair of index files in one cell. Return the left and right ids from each of those joins."""
    # A file can appear in several pairs, but is opened only once.
    opened = cache(Part.open)
    # The public `join` would warn about two files whose objects happen to lie apart.
    sides = ((opened(left)._snapshot, opened(right)._snapshot) for left, right in joins)
    return [Join(left, right, predicate, distance=distance).pairs(False)[:2] for left, right in sides]


def table_of_cell(joins: list[tuple[Part, Part]], question: Question, schema: pa.Schema) -> pa.Table:
    """Return the pairs of one cell, as rows of a result that has this schema."""
    return pa.concat_tables(question._replace(how="inner").ask_each(joins)).cast(schema)


def are_near(a: Extent, b: Extent, reach: float) -> bool:
    """Return whether two extents are at most `reach` apart in both x and y."""
    return all(a[axis] - reach <= b[axis + 2] and b[axis] - reach <= a[axis + 2] for axis in (0, 1))
