"""The methods of `Index` that search it: `query`, `count` and `nearest`."""

import math
from typing import Literal, overload

import numpy.typing as npt

from twolayer import _core
from twolayer._handle import Handle
from twolayer._options import as_count, as_distances, as_predicate
from twolayer._read import Source
from twolayer._types import Data, Floats, Ids, Predicate


class SearchMethods(Handle):
    def query(
        self,
        geometry: Data,
        predicate: Predicate | None = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        boxes: bool = False,
        metres: bool = False,
        assume_same_crs: bool = False,
    ) -> Ids:
        """Find the objects for which "geometry *predicate* object" is true.

        The time grows with the number of objects near each geometry, not with the size of the index. Pass
        many geometries in one call where you can: that uses all cores, and is much faster than a loop.

        Args:
            geometry: One geometry or many, in any form that `Index` lists. A window may be infinite. If
                the CRS is geographic, a window whose xmin is greater than its xmax wraps across 180°.
            predicate: "intersects", "contains", "contains_properly", "within", "covers", "covered_by",
                "touches", "crosses", "overlaps" or "dwithin", with the same meaning as in shapely.
                `None` tests only whether the two bounding boxes intersect.
            distance: Find the objects that are at most this far from the geometry. Give one number, or
                one for each geometry. The predicate must be "dwithin", or be left at its default.
            boxes: Use the bounding box of each stored object instead of its shape. This is faster, but
                may return objects whose shapes do not match.
            metres: Measure `distance` in metres along a great circle, instead of in the units of the
                coordinates. The coordinates must be longitude and latitude.
            assume_same_crs: Accept geometries whose CRS differs from the index's. They are not
                reprojected.

        Returns:
            For one geometry, a `uint64` array of the matching ids, in no particular order. For many, a
            `uint64` array of shape (2, n), with a column for each match. The first row has the position
            of the geometry in your input, in ascending order. The second has the id that it matched.

        Raises:
            ValueError: If a geometry, the predicate or a distance is invalid, the CRSs differ, or the
                index is closed.
            TypeError: If `geometry` is not a supported kind of data.
            BadIndexError: If the query reads a damaged part of the file.

        Examples:
            >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
            >>> parks.query((8, 1, 12, 2)).tolist()
            [20]
            >>> positions, ids = parks.query([(5, 5), (1, 1), (7, 1)])
            >>> positions.tolist(), ids.tolist()
            ([1, 2], [10, 20])
            >>> parks.query((4.5, 1), distance=1).tolist()
            [10]
        """
        source = self._read(geometry, assume_same_crs)
        search = _prepare(self._snapshot, source, predicate, distance, boxes, metres)
        return search.ids() if source.is_single else search.pairs()

    def count(
        self,
        geometry: Data,
        predicate: Predicate | None = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        boxes: bool = False,
        metres: bool = False,
        assume_same_crs: bool = False,
    ) -> int | Ids:
        """Count the objects that `query` would find, without making a list of them.

        Memory use does not depend on the number of matches. When the index has only points and boxes,
        the time to count a window grows with the window's perimeter, not with its area.

        Args:
            geometry, predicate, distance, boxes, metres, assume_same_crs: As in `Index.query`.

        Returns:
            For one geometry, an `int`. For many, a `uint64` array with the count for each.

        Raises:
            ValueError, TypeError, BadIndexError: As in `Index.query`.

        Examples:
            >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
            >>> parks.count((0, 0, 9, 9))
            2
            >>> parks.count([(5, 1), (5, 9)], distance=1).tolist()
            [2, 0]
        """
        source = self._read(geometry, assume_same_crs)
        search = _prepare(self._snapshot, source, predicate, distance, boxes, metres)
        return search.count() if source.is_single else search.counts()

    @overload
    def nearest(
        self,
        geometry: Data,
        k: int = ...,
        *,
        max_distance: npt.ArrayLike | None = ...,
        ties: bool = ...,
        return_distance: Literal[False] = ...,
        boxes: bool = ...,
        metres: bool = ...,
        assume_same_crs: bool = ...,
    ) -> Ids: ...
    @overload
    def nearest(
        self,
        geometry: Data,
        k: int = ...,
        *,
        max_distance: npt.ArrayLike | None = ...,
        ties: bool = ...,
        return_distance: Literal[True],
        boxes: bool = ...,
        metres: bool = ...,
        assume_same_crs: bool = ...,
    ) -> tuple[Ids, Floats]: ...
    def nearest(
        self,
        geometry: Data,
        k: int = 1,
        *,
        max_distance: npt.ArrayLike | None = None,
        ties: bool = False,
        return_distance: bool = False,
        boxes: bool = False,
        metres: bool = False,
        assume_same_crs: bool = False,
    ) -> Ids | tuple[Ids, Floats]:
        """Find the `k` objects that are nearest to each geometry.

        The search spreads outwards from the geometry, so its time grows with `k` and with the distance
        to the neighbours. Many geometries in one call are searched on all cores.

        Args:
            geometry: One geometry or many, in any form that `Index` lists.
            k: How many neighbours to find for each geometry. Fewer come back if there are not enough.
            max_distance: Leave out objects that are further than this. Give one number, or one for each
                geometry.
            ties: Also return every other object that is exactly as near as the `k`th.
            return_distance: Also return the distances.
            boxes, metres, assume_same_crs: As in `Index.query`.

        Returns:
            The ids for one geometry, or a (2, n) array of positions and ids for many, as from
            `Index.query`. The neighbours of each geometry are sorted by distance, and then by id. With
            `return_distance`, the result is a tuple of that array and a `float64` array of n distances.

        Raises:
            ValueError: If a geometry is invalid or infinite, `k` or a distance is negative, the CRSs
                differ, or the index is closed.
            TypeError, BadIndexError: As in `Index.query`.

        Examples:
            >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
            >>> ids, distances = parks.nearest((5.5, 1), k=2, return_distance=True)
            >>> ids.tolist(), distances.tolist()
            ([20, 10], [0.5, 1.5])
        """
        source = self._read(geometry, assume_same_crs)
        column = source.read_all(finite=True)
        limits = as_distances("max_distance", math.inf if max_distance is None else max_distance, len(column))
        pairs, distances = _core.nearest_each(
            self._snapshot, column, limits, k=as_count("k", k), ties=ties, boxes=boxes, metres=metres
        )
        found = pairs[1] if source.is_single else pairs
        return (found, distances) if return_distance else found


def _prepare(
    index: _core.Index,
    source: Source,
    predicate: str | None,
    distance: npt.ArrayLike | None,
    boxes: bool,
    metres: bool,
) -> _core.Search:
    """Check the arguments of `query` or `count`, and read the geometries."""
    if metres and distance is None:
        raise ValueError("metres=True needs a distance")
    name = as_predicate("intersects" if predicate is None else predicate, distance)
    if distance is None:
        column, distances = source.read_all(finite=False, wraps=index.is_geographic), None
    else:
        column = source.read_all(finite=True)
        distances = as_distances("distance", distance, len(column))
    if predicate is None:
        column.replace_with_boxes()
    return _core.Search(index, column, name, distances, bool(boxes) or predicate is None, metres)
