"""Plans and runs queries on a data set.

Each query is assigned to the tiles that its bounding box intersects, and gets a class in each tile, just
as a stored object does. Within a tile, a query searches only the classes that `Class.partners` pairs with
its own, so no match is found twice. The client does this planning, and one task searches each tile.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from twolayer._options import as_distances
from twolayer._read import Source
from twolayer._types import Data, Floats, Ids, Predicate
from twolayer.dask._manifest import Extent
from twolayer.dask._parts import Part, Parts
from twolayer.dask._tasks import Columns
from twolayer.dask._tiling import Positions, Slot, Tiling, reach_of


class Queries(NamedTuple):
    """A batch of queries, in a form that can be split by tile and pickled.

    Attributes:
        geometries: A 2-D array with the coordinates of a point or box in each row, or an array of WKB.
        positions: The position of each query in the caller's input.
        distances: The search distance of each query, or `None` if no distance was given.
    """

    geometries: npt.NDArray[Any]
    positions: Ids
    distances: Floats | None

    def take(self, chosen: Positions) -> "Queries":
        """Return the queries at the given positions in this batch."""
        distances = None if self.distances is None else self.distances[chosen]
        return Queries(self.geometries[chosen], self.positions[chosen], distances)


def read_queries(data: Data, source: Source, distance: npt.ArrayLike | None) -> tuple[Queries, Floats]:
    """Convert the caller's geometries to `Queries`, and compute a search box for each.

    Every object that matches a query intersects the query's search box. The box is NaN if the geometry is
    missing. `source` must be the result of `read(data)`, with none of its rows consumed yet.
    """
    if isinstance(data, (tuple, list, np.ndarray)) and len(data) and np.asarray(data[0]).dtype.kind in "fiu":
        # Numeric input stays numeric, because WKB cannot represent a window that is infinite or that
        # crosses the antimeridian.
        geometries: npt.NDArray[Any] = np.atleast_2d(np.ma.filled(np.asanyarray(data, np.float64), np.nan))
        boxes = geometries[:, [0, 1, -2, -1]]
        # A window with xmin > xmax crosses the antimeridian, so its search box spans all of x.
        boxes[boxes[:, 0] > boxes[:, 2], ::2] = -np.inf, np.inf
    else:
        column = source.read_all(finite=True)
        geometries = np.array(column.to_wkb(), dtype=object)
        boxes = column.bounds()
    distances = None
    if distance is not None:
        distances = np.broadcast_to(as_distances("distance", distance, len(boxes)), len(boxes))
        with np.errstate(over="ignore", invalid="ignore"):
            boxes = boxes + np.outer(reach_of(distances), [-1, -1, 1, 1])
    return Queries(geometries, np.arange(len(boxes), dtype=np.uint64), distances), boxes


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


def query_tile(searches: list[tuple[Part, Queries]], predicate: Predicate, is_single: bool) -> list[Columns]:
    """Run one tile's queries. Return the result columns from each of its index files."""
    found: list[Columns] = []
    for part, queries in searches:
        matched, ids = part.open().query(queries.geometries, predicate, queries.distances)
        found.append([ids] if is_single else [queries.positions[matched], ids])
    return found


def _intersects(boxes: Floats, extent: Extent) -> npt.NDArray[np.bool_]:
    """Return a mask of the boxes that intersect `extent`."""
    xmin, ymin, xmax, ymax = extent
    return (boxes[:, 0] <= xmax) & (boxes[:, 1] <= ymax) & (boxes[:, 2] >= xmin) & (boxes[:, 3] >= ymin)
