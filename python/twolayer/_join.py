"""The methods of `Index` that join it with other data, or with itself."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

from twolayer import _core, _crs, _report
from twolayer._handle import Handle
from twolayer._options import as_count, as_predicate
from twolayer._read import Geometries, Options
from twolayer._types import Data, Floats, Ids, Predicate

if TYPE_CHECKING:
    from twolayer._index import Index


class JoinMethods(Handle):
    """A base class of `Index`. The public methods differ in their right side and in what they return.

    Each passes its options to `_join`, and asks the resulting native join for its pairs or their count.
    """

    @overload
    def join(
        self,
        other: Index | Data,
        predicate: Predicate = ...,
        *,
        distance: float | None = ...,
        nearest: int | None = ...,
        ties: bool = ...,
        return_distance: Literal[False] = ...,
        boxes: bool = ...,
        metres: bool = ...,
        crs: Any = ...,
        to_crs: Any = ...,
        lat_lon: str | None = ...,
        assume_same_crs: bool = ...,
    ) -> tuple[Ids, Ids]: ...
    @overload
    def join(
        self,
        other: Index | Data,
        predicate: Predicate = ...,
        *,
        distance: float | None = ...,
        nearest: int | None = ...,
        ties: bool = ...,
        return_distance: Literal[True],
        boxes: bool = ...,
        metres: bool = ...,
        crs: Any = ...,
        to_crs: Any = ...,
        lat_lon: str | None = ...,
        assume_same_crs: bool = ...,
    ) -> tuple[Ids, Ids, Floats]: ...
    def join(
        self,
        other: Index | Data,
        predicate: Predicate = "intersects",
        *,
        distance: float | None = None,
        nearest: int | None = None,
        ties: bool = False,
        return_distance: bool = False,
        boxes: bool = False,
        metres: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> tuple[Ids, Ids] | tuple[Ids, Ids, Floats]:
        """Find every pair for which "object of this index *predicate* object of `other`" is true.

        The join runs on all cores. The result takes 16 bytes for each pair, or 24 with distances. To
        learn its size first, use `Index.join_count`. A warning says if the join is probably a mistake.

        Args:
            other: Another `Index`, or geometries in any form that `Index.query` accepts. The id of such
                a geometry is its row position, from 0.
            predicate: As in `Index.query`, except that it cannot be `None`. Leave it at its default
                when you give `distance` or `nearest`.
            distance: Find the pairs that are at most this far apart.
            nearest: Pair each object of this index with this many of its nearest objects in `other`.
                If `distance` is given too, objects beyond it are left out.
            ties: With `nearest`, also return the objects that are exactly as near as the last one.
            return_distance: Also return the distance between the objects of each pair.
            boxes: Use bounding boxes instead of shapes, on both sides.
            metres, assume_same_crs: As in `Index.query`.
            crs, to_crs, lat_lon: As in `Index.query`. They apply to `other`, unless it is an `Index`,
                which is never reprojected and must already be in `to_crs`.

        Returns:
            Two `uint64` arrays of equal length: the ids from this index, and the matching ids from
            `other`. The pairs are in no particular order. With `return_distance`, a `float64` array of
            distances comes third.

        Raises:
            ValueError: If a geometry is invalid, the options conflict, the CRSs differ, or an index is
                closed.
            TypeError: If `other` is `None`, or is not a supported kind of data.
            MemoryError: If the pairs do not fit in memory.
            BadIndexError: If the join reads a damaged part of a file.

        Examples:
            >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
            >>> trees = twolayer.build(None, [(1, 1), (5, 1), (20, 0)])
            >>> tree_ids, park_ids = trees.join(parks, "within")
            >>> tree_ids.tolist(), park_ids.tolist()
            ([0], [10])
        """
        side = self._side(other, Options(crs, to_crs, lat_lon, assume_same_crs))
        join = self._join(side, predicate, distance, nearest, ties, boxes, metres)
        left, right, distances = join.pairs(return_distance)
        return (left, right, distances) if return_distance else (left, right)

    def join_count(
        self,
        other: Index | Data,
        predicate: Predicate = "intersects",
        *,
        distance: float | None = None,
        nearest: int | None = None,
        ties: bool = False,
        boxes: bool = False,
        metres: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> int:
        """Count the pairs that `join` would find, without storing them.

        Args:
            other, predicate, distance, nearest, ties, boxes, metres: As in `Index.join`.
            crs, to_crs, lat_lon, assume_same_crs: As in `Index.join`.

        Returns:
            The number of pairs.

        Raises:
            ValueError, TypeError, BadIndexError: As in `Index.join`.

        Examples:
            >>> parks = twolayer.build(None, [(0, 0, 4, 4), (6, 0, 9, 4)], ids=[10, 20])
            >>> trees = twolayer.build(None, [(1, 1), (5, 1), (20, 0)])
            >>> trees.join_count(parks, distance=1)
            3
        """
        side = self._side(other, Options(crs, to_crs, lat_lon, assume_same_crs))
        return self._join(side, predicate, distance, nearest, ties, boxes, metres).count()

    @overload
    def self_join(
        self,
        predicate: Predicate = ...,
        *,
        distance: float | None = ...,
        nearest: int | None = ...,
        ties: bool = ...,
        return_distance: Literal[False] = ...,
        boxes: bool = ...,
        metres: bool = ...,
    ) -> tuple[Ids, Ids]: ...
    @overload
    def self_join(
        self,
        predicate: Predicate = ...,
        *,
        distance: float | None = ...,
        nearest: int | None = ...,
        ties: bool = ...,
        return_distance: Literal[True],
        boxes: bool = ...,
        metres: bool = ...,
    ) -> tuple[Ids, Ids, Floats]: ...
    def self_join(
        self,
        predicate: Predicate = "intersects",
        *,
        distance: float | None = None,
        nearest: int | None = None,
        ties: bool = False,
        return_distance: bool = False,
        boxes: bool = False,
        metres: bool = False,
    ) -> tuple[Ids, Ids] | tuple[Ids, Ids, Floats]:
        """Find the pairs of different objects in this index for which the predicate is true.

        For a distance, or a symmetric predicate such as "intersects", each pair comes once, with the
        smaller id first. With `nearest`, or a predicate such as "within", the order matters, so both
        (a, b) and (b, a) can appear. To get all ordered pairs, including each object with itself, use
        `index.join(index)`.

        Args:
            predicate, distance, nearest, ties, return_distance, boxes, metres: As in `Index.join`.

        Returns:
            Two arrays of ids, and the distances if you asked for them, as from `Index.join`.

        Raises:
            ValueError, MemoryError, BadIndexError: As in `Index.join`.

        Examples:
            >>> plots = twolayer.build(None, [(0, 0, 2, 2), (1, 1, 3, 3), (5, 0, 6, 1)], ids=[1, 2, 3])
            >>> first, second = plots.self_join()
            >>> first.tolist(), second.tolist()
            ([1], [2])
        """
        join = self._join(None, predicate, distance, nearest, ties, boxes, metres)
        left, right, distances = join.pairs(return_distance)
        return (left, right, distances) if return_distance else (left, right)

    def self_join_count(
        self,
        predicate: Predicate = "intersects",
        *,
        distance: float | None = None,
        nearest: int | None = None,
        ties: bool = False,
        boxes: bool = False,
        metres: bool = False,
    ) -> int:
        """Count the pairs that `self_join` would find, without storing them.

        Args:
            predicate, distance, nearest, ties, boxes, metres: As in `Index.join`.

        Returns:
            The number of pairs.

        Raises:
            ValueError, BadIndexError: As in `Index.join`.

        Examples:
            >>> plots = twolayer.build(None, [(0, 0, 2, 2), (1, 1, 3, 3), (5, 0, 6, 1)], ids=[1, 2, 3])
            >>> plots.self_join_count(distance=2)
            2
        """
        return self._join(None, predicate, distance, nearest, ties, boxes, metres).count()

    def _side(self, other: Index | Data, options: Options) -> Handle | Geometries:
        """Return the right side of a join, after checking its CRS."""
        if other is None:
            raise TypeError(
                "expected an index or geometries, found None; self_join joins an index with itself"
            )
        if not isinstance(other, Handle):
            return self._read(other, options, windows=False)
        if options.crs is not None or options.lat_lon is not None:
            raise TypeError("crs and lat_lon describe geometries, but the other side is an index")
        if not options.assume_same_crs:
            for index in (self, other):
                _crs.check_target(index._name, index._snapshot.crs, options.to_crs)
            _crs.check_indexes(self._name, self._snapshot.crs, other._name, other._snapshot.crs)
        return other

    def _join(
        self,
        right: Handle | Geometries | None,
        predicate: str,
        distance: float | None,
        nearest: int | None,
        ties: bool,
        boxes: bool,
        metres: bool,
    ) -> _core.Join:
        """Check the options, and return a join that has not yet run. `right` is `None` for a self-join."""
        predicate = as_predicate(predicate, distance)
        if metres and distance is None and nearest is None:
            raise ValueError("metres=True needs a distance, or nearest")
        nearest = None if nearest is None else as_count("nearest", nearest)
        limit = None if distance is None else float(distance)
        question = "join" if nearest is None else "nearest"
        side: _core.Index | _core.Column | None
        if isinstance(right, Geometries):
            self._review(right, question, limit, metres)
            side = right.column
        else:
            # An index with no objects is false, so this cannot be `right or self`.
            other = self if right is None else right
            left_footprint, right_footprint = (it._snapshot.footprint(it._name) for it in (self, other))
            _report.warn([left_footprint.check(right_footprint, question, "query", limit, metres)])
            side = None if right is None else right._snapshot
        return _core.Join(
            self._snapshot,
            side,
            predicate,
            distance=distance,
            nearest=nearest,
            ties=ties,
            boxes=boxes,
            metres=metres,
        )
