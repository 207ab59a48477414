"""Plans and runs queries on a data set.

Each query is assigned to the tiles that its bounding box intersects, and gets a class in each tile, just
as a stored object does. Within a tile, a query searches only the classes that `Class.partners` pairs with
its own, so no match is found twice. The client does this planning, and one task searches each tile.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa  # type: ignore[import-untyped]

from twolayer._core import Column, Index, Read, Search
from twolayer._options import contiguous
from twolayer._results import Results
from twolayer._types import Floats, Ids, Objects
from twolayer.dask._manifest import Extent
from twolayer.dask._parts import Part, Parts
from twolayer.dask._tasks import Columns
from twolayer.dask._tiling import Positions, Slot, Tiling, reach_of


class Queries(NamedTuple):
    """A batch of queries, in a form that can be split by tile and pickled.

    Attributes:
        boxes: The coordinates of each point or window, and NaN for any other query. WKB could not
            represent a window that is infinite or that crosses the antimeridian.
        shapes: The WKB of each shape, and `None` for any other query.
        positions: The position of each query in the caller's input.
        distances: The search distance of each query, or `None` if no distance was given.
    """

    boxes: Floats
    shapes: Objects
    positions: Ids
    distances: Floats | None

    def take(self, chosen: Positions) -> "Queries":
        """Return the queries at the given positions in this batch."""
        distances = None if self.distances is None else self.distances[chosen]
        return Queries(self.boxes[chosen], self.shapes[chosen], self.positions[chosen], distances)

    def column(self) -> Column:
        column, rows = (
            Column.of_numbers(contiguous(self.boxes, np.float64), is_table=True),
            np.flatnonzero(np.isnan(self.boxes[:, 0])),
        )
        column.put(rows, Column.of_encoded(self.shapes[rows].tolist()))
        return column


def to_queries(column: Column, distances: Floats | None) -> tuple[Queries, Floats]:
    """Convert valid geometries to `Queries`, and compute a search box for each.

    Every object that matches a query intersects the query's search box. The box is NaN if the geometry is
    missing.
    """
    coordinates, boxes = column.coordinates(), column.bounds()
    shapes = np.array(column.to_wkb(shapes_only=True), dtype=object)
    # A window with xmin > xmax crosses the antimeridian, so its search box spans all of x.
    wraps = coordinates[:, 0] > coordinates[:, 2]
    boxes[wraps] = coordinates[wraps]
    boxes[wraps, ::2] = -np.inf, np.inf
    if distances is not None:
        distances = np.broadcast_to(distances, len(boxes))
        with np.errstate(over="ignore", invalid="ignore"):
            boxes = boxes + np.outer(reach_of(distances), [-1, -1, 1, 1])
    return Queries(coordinates, shapes, np.arange(len(boxes), dtype=np.uint64), distances), boxes


def plan_query(
    tiling: Tiling, parts: Parts, queries: Queries, boxes: Floats
) -> list[list[tuple[Part, Queries]]]:
    """Return, for each tile that can contain a match, its index files and the queries to run on each."""
    present = np.flatnonzero(~np.isnan(boxes[:, 0]))
    queries_by_slot = defaultdict(list)
    for (row, column, kind), assigned in tiling.entries(boxes[present]):
        positions = present[assigned]
        for slot in (Slot(row, column, partner) for partner in kind.partners()):
            if (
                slot in parts
                and (intersecting := _intersects(boxes[positions], parts[slot].contents.extent)).any()
            ):
                queries_by_slot[slot].append(positions[intersecting])
    tiles = defaultdict(list)
    for slot in sorted(queries_by_slot):
        tiles[slot.row, slot.column].append(
            (parts[slot], queries.take(np.concatenate(queries_by_slot[slot])))
        )
    return list(tiles.values())


class Question(NamedTuple):
    """The arguments of `Dataset.query` that are the same for all the geometries."""

    predicate: str
    boxes: bool
    where: str | None
    # The attributes to read, and perhaps "geometry".
    columns: list[str]
    is_single: bool

    def search(self, index: Index, queries: Queries) -> Search:
        """Prepare the search of one file. The public `query` would warn about queries that miss it."""
        distances = None if queries.distances is None else contiguous(queries.distances, np.float64)
        return Search(index, self.where, queries.column(), self.predicate, distances, self.boxes, False)

    def read(self, index: Index, queries: Queries) -> pa.Table:
        """Return the matches in one file, with their columns."""
        names = [name for name in self.columns if name != "geometry"]
        read = Read.of_search(self.search(index, queries), self.is_single, names, "geometry" in self.columns)
        table = pa.table(Results(read, []))
        if self.is_single:
            return table
        return table.set_column(0, table.field(0), pa.array(queries.positions[table[0].to_numpy()]))


def query_tile(searches: list[tuple[Part, Queries]], question: Question) -> list[Columns]:
    """Run one tile's queries. Return the columns of ids from each of its index files."""
    found: list[Columns] = []
    for part, queries in searches:
        matched, ids = question.search(part.open()._snapshot, queries).pairs()
        found.append([ids] if question.is_single else [queries.positions[matched], ids])
    return found


def read_tile(searches: list[tuple[Part, Queries]], question: Question) -> pa.Table:
    """Run one tile's queries. Return the matches with their columns."""
    return pa.concat_tables(question.read(part.open()._snapshot, queries) for part, queries in searches)


def _intersects(boxes: Floats, extent: Extent) -> npt.NDArray[np.bool_]:
    """Return a mask of the boxes that intersect `extent`."""
    xmin, ymin, xmax, ymax = extent
    return (boxes[:, 0] <= xmax) & (boxes[:, 1] <= ymax) & (boxes[:, 2] >= xmin) & (boxes[:, 3] >= ymin)
