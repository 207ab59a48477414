"""Queries: each is entered in the tiles that it meets, as an object would be, and a task takes each tile."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from twolayer._options import as_distances
from twolayer._read import Source
from twolayer._types import Data, Floats, Ids, Predicate
from twolayer.dask._boxes import take_boxes
from twolayer.dask._manifest import Extent
from twolayer.dask._parts import Part, Parts
from twolayer.dask._tasks import Columns
from twolayer.dask._tiling import Positions, Slot, Tiling, reach_of


class Queries(NamedTuple):
    """Geometries in a form that can be divided and sent: rows of numbers, or WKB."""

    geometries: npt.NDArray[Any]
    positions: Ids
    distances: Floats | None

    def take(self, chosen: Positions) -> "Queries":
        distances = None if self.distances is None else self.distances[chosen]
        return Queries(self.geometries[chosen], self.positions[chosen], distances)


def read_queries(data: Data, source: Source, distance: npt.ArrayLike | None) -> tuple[Queries, Floats]:
    """The queries, and for each a box that all its hits meet. `source` is `data`, yet unread."""
    if isinstance(data, (tuple, list, np.ndarray)) and len(data) and np.asarray(data[0]).dtype.kind in "fiu":
        # Windows stay numbers, as WKB has no infinite or wrapping ones.
        geometries: npt.NDArray[Any] = np.atleast_2d(np.ma.filled(np.asanyarray(data, np.float64), np.nan))
        boxes = geometries[:, [0, 1, -2, -1]]
        boxes[boxes[:, 0] > boxes[:, 2], ::2] = -np.inf, np.inf
    else:
        column = source.whole(finite=True)
        geometries = np.array(column.to_wkb(), dtype=object)
        boxes = take_boxes(column)
    distances = None
    if distance is not None:
        distances = np.broadcast_to(as_distances("distance", distance, len(boxes)), len(boxes))
        with np.errstate(over="ignore", invalid="ignore"):
            boxes = boxes + np.outer(reach_of(distances), [-1, -1, 1, 1])
    return Queries(geometries, np.arange(len(boxes), dtype=np.uint64), distances), boxes


def plan_query(
    tiling: Tiling, parts: Parts, queries: Queries, boxes: Floats
) -> list[list[tuple[Part, Queries]]]:
    """For each tile that can have any hits, its files and what to ask of each."""
    present = np.flatnonzero(~np.isnan(boxes[:, 0]))
    asked = defaultdict(list)
    for (row, column, kind), entered in tiling.entries(boxes[present]):
        held = present[entered]
        for slot in (Slot(row, column, partner) for partner in kind.partners()):
            if slot in parts and (meeting := _meet(boxes[held], parts[slot].contents.extent)).any():
                asked[slot].append(held[meeting])
    tiles = defaultdict(list)
    for slot in sorted(asked):
        tiles[slot.row, slot.column].append((parts[slot], queries.take(np.concatenate(asked[slot]))))
    return list(tiles.values())


def query_tile(asked: list[tuple[Part, Queries]], predicate: Predicate, is_single: bool) -> list[Columns]:
    found: list[Columns] = []
    for part, queries in asked:
        places, ids = part.open().query(queries.geometries, predicate, queries.distances)
        found.append([ids] if is_single else [queries.positions[places], ids])
    return found


def _meet(boxes: Floats, extent: Extent) -> npt.NDArray[np.bool_]:
    xmin, ymin, xmax, ymax = extent
    return (boxes[:, 0] <= xmax) & (boxes[:, 1] <= ymax) & (boxes[:, 2] >= xmin) & (boxes[:, 3] >= ymin)
