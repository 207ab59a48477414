"""The methods of `Index` that search it: `query`, `count` and `nearest`."""

from typing import Any, Literal, overload

import numpy as np
import numpy.typing as npt

from twolayer import _core
from twolayer._handle import Handle
from twolayer._options import as_count, as_distances, as_predicate, as_text, greatest
from twolayer._read import Options, read_one
from twolayer._types import Data, Floats, Ids, Predicate

_NO_LIMIT = np.array([np.inf])
# The fields of `Options`. A plain tuple is quicker to make, which matters in a loop of small queries.
_Options = tuple[Any, Any, str | None, bool]


class SearchMethods(Handle):
    def query(
        self,
        geometry: Data,
        predicate: Predicate | None = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        where: str | None = None,
        boxes: bool = False,
        metres: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> Ids:
        """Find the objects for which "geometry *predicate* object" is true.

        The time grows with the number of objects near each geometry, not with the size of the index. Pass
        many geometries in one call where you can: that uses all cores, and is much faster than a loop.

        A warning says if the question is probably a mistake, such as degrees against projected metres.

        Args:
            geometry: One geometry or many, in any form that `Index` lists. A window may be infinite. If
                the CRS is geographic, a window whose xmin is greater than its xmax wraps across 180°.
            predicate: "intersects", "contains", "contains_properly", "within", "covers", "covered_by",
                "touches", "crosses", "overlaps" or "dwithin", with the same meaning as in shapely.
                `None` tests only whether the two bounding boxes intersect.
            distance: Find the objects that are at most this far from the geometry. Give one number, or
                one for each geometry. The predicate must be "dwithin", or be left at its default.
            where: Find only the objects that pass this condition, which is SQL such as "fare > 10". It may
                name the index's attributes, its fields and `id`.
            boxes: Use the bounding box of each stored object instead of its shape. This is faster, but
                may return objects whose shapes do not match.
            metres: Measure `distance` in metres along a great circle, instead of in the units of the
                coordinates. The coordinates must be longitude and latitude.
            crs: The coordinate reference system (CRS) that the geometries are in, instead of any that
                they declare. It takes the same forms as in `build`.
            to_crs: Reproject the geometries to this CRS, which must be the index's own, as in
                `to_crs=index.crs`. Distances are then in its units.
            lat_lon: As in `build`.
            assume_same_crs: Accept geometries whose CRS differs from the index's. They are not
                reprojected.

        Returns:
            For one geometry, a `uint64` array of the matching ids, in no particular order. For many, a
            `uint64` array of shape (2, n), with a column for each match. The first row has the position
            of the geometry in your input, in ascending order. The second has the id that it matched.

        Raises:
            ValueError: If a geometry, the predicate, a distance or the condition is invalid, the CRSs
                differ, the geometries cannot be reprojected, or the index is closed.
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
            >>> parks.query((0, 0, 9, 9), where="id > 15").tolist()
            [20]
        """
        options = (crs, to_crs, lat_lon, assume_same_crs)
        search, is_single = self._search(geometry, options, predicate, distance, where, boxes, metres)
        return search.ids() if is_single else search.pairs()

    def count(
        self,
        geometry: Data,
        predicate: Predicate | None = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        where: str | None = None,
        boxes: bool = False,
        metres: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> int | Ids:
        """Count the objects that `query` would find, without making a list of them.

        Memory use does not depend on the number of matches. When the index has only points and boxes,
        the time to count a window with no condition grows with the window's perimeter, not with its area.

        Args:
            geometry, predicate, distance, where, boxes, metres: As in `Index.query`.
            crs, to_crs, lat_lon, assume_same_crs: As in `Index.query`.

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
        options = (crs, to_crs, lat_lon, assume_same_crs)
        search, is_single = self._search(geometry, options, predicate, distance, where, boxes, metres)
        return search.count() if is_single else search.counts()

    @overload
    def nearest(
        self,
        geometry: Data,
        k: int = ...,
        *,
        where: str | None = ...,
        max_distance: npt.ArrayLike | None = ...,
        ties: bool = ...,
        return_distance: Literal[False] = ...,
        boxes: bool = ...,
        metres: bool = ...,
        crs: Any = ...,
        to_crs: Any = ...,
        lat_lon: str | None = ...,
        assume_same_crs: bool = ...,
    ) -> Ids: ...
    @overload
    def nearest(
        self,
        geometry: Data,
        k: int = ...,
        *,
        where: str | None = ...,
        max_distance: npt.ArrayLike | None = ...,
        ties: bool = ...,
        return_distance: Literal[True],
        boxes: bool = ...,
        metres: bool = ...,
        crs: Any = ...,
        to_crs: Any = ...,
        lat_lon: str | None = ...,
        assume_same_crs: bool = ...,
    ) -> tuple[Ids, Floats]: ...
    def nearest(
        self,
        geometry: Data,
        k: int = 1,
        *,
        where: str | None = None,
        max_distance: npt.ArrayLike | None = None,
        ties: bool = False,
        return_distance: bool = False,
        boxes: bool = False,
        metres: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> Ids | tuple[Ids, Floats]:
        """Find the `k` objects that are nearest to each geometry.

        The search spreads outwards from the geometry, so its time grows with `k` and with the distance
        to the neighbours. Many geometries in one call are searched on all cores.

        Args:
            geometry: One geometry or many, in any form that `Index` lists.
            k: How many neighbours to find for each geometry. Fewer come back if there are not enough.
            where: As in `Index.query`. It applies first, so the result is the `k` nearest objects that pass.
            max_distance: Leave out objects that are further than this. Give one number, or one for each
                geometry.
            ties: Also return every other object that is exactly as near as the `k`th.
            return_distance: Also return the distances.
            boxes, metres, crs, to_crs, lat_lon, assume_same_crs: As in `Index.query`.

        Returns:
            The ids for one geometry, or a (2, n) array of positions and ids for many, as from
            `Index.query`. The neighbours of each geometry are sorted by distance, and then by id. With
            `return_distance`, the result is a tuple of that array and a `float64` array of n distances.

        Raises:
            ValueError: If a geometry is invalid or infinite, `k` or a distance is negative, the condition
                is invalid, the CRSs differ, or the index is closed.
            TypeError, BadIndexError: As in `Index.query`.

        Examples:
            >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
            >>> ids, distances = parks.nearest((5.5, 1), k=2, return_distance=True)
            >>> ids.tolist(), distances.tolist()
            ([20, 10], [0.5, 1.5])
        """
        k, options = as_count("k", k), (crs, to_crs, lat_lon, assume_same_crs)
        column, limits, is_single = self._geometries(geometry, options, "nearest", max_distance, metres)
        if limits is None:
            limits = _NO_LIMIT
        pairs, distances = _core.nearest_each(
            self._snapshot,
            as_text("where", where),
            column,
            limits,
            k=k,
            ties=ties,
            boxes=boxes,
            metres=metres,
        )
        found = pairs[1] if is_single else pairs
        return (found, distances) if return_distance else found

    def _search(
        self,
        geometry: Data,
        options: _Options,
        predicate: str | None,
        distance: npt.ArrayLike | None,
        where: str | None,
        boxes: bool,
        metres: bool,
    ) -> tuple[_core.Search, bool]:
        """Return a search that has not yet run, and whether it has only one geometry."""
        if metres and distance is None:
            raise ValueError("metres=True needs a distance")
        name = as_predicate("intersects" if predicate is None else predicate, distance)
        column, distances, is_single = self._geometries(geometry, options, "join", distance, metres)
        if predicate is None:
            column.replace_with_boxes()
        boxes = bool(boxes) or predicate is None
        return _core.Search(
            self._snapshot, as_text("where", where), column, name, distances, boxes, metres
        ), is_single

    def _geometries(
        self, geometry: Data, options: _Options, question: str, distance: npt.ArrayLike | None, metres: bool
    ) -> tuple[_core.Column, Floats | None, bool]:
        """Read and review the geometries. Return them, their distances, and whether there was only one."""
        keyword = "distance" if question == "join" else "max_distance"
        windows = question == "join" and distance is None
        if options[0] is options[1] is options[2] is None and (column := read_one(geometry)) is not None:
            distances = None if distance is None else as_distances(keyword, distance, 1)
            limit = None if distances is None else distances.item()
            if self._snapshot.accepts(column, windows, limit, metres):
                return column, distances, True
        data = self._read(geometry, Options(*options), windows=windows)
        distances = None if distance is None else as_distances(keyword, distance, len(data.column))
        self._review(data, question, greatest(distances), metres)
        return data.column, distances, data.is_single
