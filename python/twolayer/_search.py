"""Ranges, where the predicate is one that the engine has no single call for."""

import numpy as np
import numpy.typing as npt

from twolayer import _core
from twolayer._options import as_distances, as_predicate
from twolayer._read import Source, to_shapely
from twolayer._types import Ids, Objects


class Search:
    """Some geometries and a predicate, ready to be asked of a snapshot."""

    def __init__(
        self,
        index: _core.Index,
        source: Source,
        predicate: str | None,
        distance: npt.ArrayLike | None,
        boxes: bool,
        metres: bool,
    ) -> None:
        if metres and distance is None:
            raise ValueError("metres=True needs a distance")
        self._index, self._metres, self._boxes = index, metres, boxes or predicate is None
        self._predicate = as_predicate("intersects" if predicate is None else predicate, distance)
        self._is_direct = self._predicate not in ("dwithin", "contains_properly")
        self._column = source.whole(finite=not self._is_direct, wraps=self._is_direct and index.is_geographic)
        self._limits = None if distance is None else as_distances("distance", distance, len(self._column))
        if predicate is None:
            self._column.keep_boxes()

    def ids(self) -> Ids:
        """The hits of the only geometry."""
        if self._is_direct:
            return _core.search_one(self._index, self._column, self._predicate, self._boxes)
        return np.asarray(self.pairs()[1])

    def counts(self) -> Ids:
        if self._is_direct:
            return _core.count_each(self._index, self._column, self._predicate, self._boxes)
        return np.bincount(self.pairs()[0].view(np.int64), minlength=len(self._column)).astype(np.uint64)

    def pairs(self) -> Ids:
        index, column, boxes = self._index, self._column, self._boxes
        if self._is_direct:
            return _core.search_each(index, column, self._predicate, boxes)
        if self._limits is not None:
            return _core.nearest_each(
                index, column, self._limits, k=None, ties=False, boxes=boxes, metres=self._metres
            )[0]
        pairs = _core.search_each(index, column, "contains", boxes)
        ids, hits = np.unique(pairs[1], return_inverse=True)
        stored = index.shapes(ids)
        if boxes:
            stored.keep_boxes()
        return pairs[:, contains_properly(to_shapely(column)[pairs[0]], to_shapely(stored)[hits])]


def contains_properly(outer: Objects, inner: Objects) -> npt.NDArray[np.bool_]:
    """shapely decides this one, among the pairs that `contains` leaves."""
    import shapely

    # It is many times faster on prepared geometries, but the caller's are to stay as they were.
    unprepared = outer[~shapely.is_prepared(outer)]
    shapely.prepare(unprepared)
    try:
        return np.asarray(shapely.contains_properly(outer, inner))
    finally:
        shapely.destroy_prepared(unprepared)
