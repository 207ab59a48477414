"""An open index."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, overload

import numpy.typing as npt

from twolayer import _core, _crs
from twolayer._options import as_count, as_distances, as_ids, as_predicate, is_id
from twolayer._read import Source, read, to_shapely
from twolayer._search import Search
from twolayer._types import Data, Floats, Ids, Objects, Predicate, StrPath
from twolayer._write import Batch, Writer


def open(path: StrPath) -> Index:
    """Open an index, in a time that does not depend on the size of its file.

    Raises:
        FileNotFoundError: If there is no such file.
        BadIndexError: If it is no index, or is damaged.
    """
    return Index(path)


class Index:
    """An index file, mapped into memory and queried in place. `build` and `open` make one.

    It answers from a snapshot, which moves on only by `refresh` or by a change made through this
    object. Any number of threads may use it at once. It pickles as its absolute path.

    Wherever a method takes geometries, they may be in any form that `build` takes but a path, or be
    just one: four numbers, two numbers, a shapely geometry or WKB. Missing ones match nothing. Data
    that names another CRS than the index's is refused, unless `assume_same_crs` is set.
    """

    def __init__(self, path: StrPath) -> None:
        self._path = Path(path).absolute()
        self._current: _core.Index | None = _core.Index(self._path)

    @property
    def path(self) -> Path:
        """The file's absolute path."""
        return self._path

    @property
    def crs(self) -> str | None:
        """The coordinate reference system, such as "EPSG:4326", if it was built with one."""
        return self._snapshot.crs

    @property
    def extent(self) -> tuple[float, float, float, float] | None:
        """The xmin, ymin, xmax and ymax of all the objects, or `None` if there are none."""
        return self._snapshot.extent()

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
        """Find the objects for which "geometry *predicate* object" holds.

        Args:
            geometry: One or many. A window may be infinite, and if the CRS is geographic, one whose
                xmin is greater than its xmax wraps across 180°.
            predicate: As in shapely. `None` asks only whether the boxes of both meet.
            distance: Find the objects that are at most this far away: one number, or one for each geometry.
            boxes: Whether each stored shape's box takes its place.
            metres: Whether the distance is in metres along a great circle, and not in the data's units.

        Returns:
            For one geometry, the ids, in no particular order. For many, a (2, n) array: the position
            of each hit's geometry, in ascending order, above its id.
        """
        source = self._read(geometry, assume_same_crs)
        search = Search(self._snapshot, source, predicate, distance, boxes, metres)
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
        """Count what `query` would find: a number for one geometry, and an array for many.

        For a window among boxes, the cost grows with its rim and not with its area.
        """
        source = self._read(geometry, assume_same_crs)
        counts = Search(self._snapshot, source, predicate, distance, boxes, metres).counts()
        return int(counts[0]) if source.is_single else counts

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
        """Find the `k` objects that are nearest to each geometry, by distance and then id.

        Args:
            max_distance: Leave out those that are further: one number, or one for each geometry.
            ties: Whether to go on past `k` with those that are as near as the last.
            return_distance: Whether to return the distances too.
            boxes, metres: As in `query`.

        Returns:
            The ids, or a (2, n) array, as from `query`; and then their distances, if asked for.
        """
        source = self._read(geometry, assume_same_crs)
        column = source.whole(finite=True)
        limits = as_distances("max_distance", math.inf if max_distance is None else max_distance, len(column))
        pairs, distances = _core.nearest_each(
            self._snapshot, column, limits, k=as_count("k", k), ties=ties, boxes=boxes, metres=metres
        )
        found = pairs[1] if source.is_single else pairs
        return (found, distances) if return_distance else found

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
        assume_same_crs: bool = False,
    ) -> tuple[Ids, Ids] | tuple[Ids, Ids, Floats]:
        """Find each pair for which "this index's object *predicate* the other's" holds.

        Args:
            other: An index, or geometries whose ids are their positions.
            predicate: As in shapely, except `contains_properly`.
            distance: Find the pairs that are at most this far apart.
            nearest: Pair each object with so many of the nearest, and none beyond any `distance`.
            ties, return_distance: As in `Index.nearest`. `ties` needs `nearest`.
            boxes, metres: As in `query`.

        Returns:
            The left ids and the right ids, in no particular order; and the distances, if asked for.
        """
        side = self._side(other, assume_same_crs)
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
        assume_same_crs: bool = False,
    ) -> int:
        """Count the pairs that `join` would find, without holding them."""
        side = self._side(other, assume_same_crs)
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
        """Pair each object with the others of this index, and never with itself. Arguments are as in `join`.

        For a symmetric predicate or a distance, each pair comes once, with the smaller id first.
        Otherwise it comes in each order that holds. `index.join(index)` gives all ordered pairs.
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
        """Count the pairs that `self_join` would find, without holding them."""
        return self._join(None, predicate, distance, nearest, ties, boxes, metres).count()

    def ids(self) -> Ids:
        """Every object's id, in no particular order."""
        return self._snapshot.ids()

    def bounds(self, ids: npt.ArrayLike) -> Floats:
        """The boxes of these objects, as an (n, 4) array. An absent id is a `KeyError`."""
        return self._snapshot.bounds(as_ids(ids))

    def geometries(self, ids: npt.ArrayLike) -> Objects:
        """These objects as an array of shapely geometries. An absent id is a `KeyError`."""
        return to_shapely(self._snapshot.shapes(as_ids(ids)))

    @contextmanager
    def batch(self, *, sync: bool = True, wait: bool = False) -> Iterator[Batch]:
        """Collect inserts and deletes, and commit them all when the `with` block ends.

        They are then on the disk, and this index sees them. After an exception, none is made. For many
        batches in a row, one `writer` is faster. The arguments are as for that.
        """
        with self.writer(sync=sync, wait=wait) as writer, writer.batch() as batch:
            yield batch

    def writer(
        self,
        *,
        sync: bool = True,
        wait: bool = False,
        auto_compact: bool = True,
        memory: int | str | None = None,
    ) -> Writer:
        """Become the index's one writer, until that is closed.

        Args:
            sync: Whether each commit waits until it is on the disk. Closing always does.
            wait: Whether to wait for another writer to end, and not raise `BlockingIOError`.
            auto_compact: Whether a commit that finds the log too long also compacts it.
            memory: The most that compacting may use, as in `build`.
        """
        return Writer._open(self, sync=sync, wait=wait, auto_compact=auto_compact, memory=memory)

    def compact(self, *, memory: int | str | None = None, wait: bool = False) -> None:
        """Fold the log into a new file. Readers go on meanwhile. The arguments are as for `writer`."""
        with self.writer(wait=wait, memory=memory) as writer:
            writer.compact()

    def refresh(self) -> None:
        """Move this object on to the newest commit. Calls under way are not disturbed."""
        while True:
            seen = self._snapshot
            newest = seen.refresh()
            # Another thread may have moved on further meanwhile, and must not be set back.
            if self._current is seen:
                self._current = newest
                return

    def verify(self) -> None:
        """Read the whole file and its log, and raise `BadIndexError` for any damage."""
        self._snapshot.verify()

    def close(self) -> None:
        """Let go of the file now, and not when this object is collected."""
        self._current = None

    def __len__(self) -> int:
        return len(self._snapshot)

    def __contains__(self, id: Any) -> bool:
        return is_id(id) and int(id) in self._snapshot

    def __enter__(self) -> Index:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Index], tuple[str]]:
        return type(self), (str(self._path),)

    def __repr__(self) -> str:
        state = "closed" if self._current is None else f"{len(self):,} objects"
        return f"<twolayer.Index {str(self._path)!r}, {state}>"

    @property
    def _snapshot(self) -> _core.Index:
        if (snapshot := self._current) is None:
            raise ValueError(f"{self._path}: the index is closed")
        return snapshot

    def _read(self, data: Data, assume_same_crs: bool) -> Source:
        source = read(data)
        if source.crs and not assume_same_crs:
            _crs.check_same(self._path, self.crs, "the data", source.crs)
        return source

    def _side(self, other: Index | Data, assume_same_crs: bool) -> _core.Index | _core.Column:
        if other is None:
            raise TypeError(
                "expected an index or geometries, found None; self_join joins an index with itself"
            )
        if not isinstance(other, Index):
            return self._read(other, assume_same_crs).whole(finite=True)
        if not assume_same_crs:
            _crs.check_same(self._path, self.crs, other._path, other.crs)
        return other._snapshot

    def _join(
        self,
        right: _core.Index | _core.Column | None,
        predicate: str,
        distance: float | None,
        nearest: int | None,
        ties: bool,
        boxes: bool,
        metres: bool,
    ) -> _core.Join:
        predicate = as_predicate(predicate, distance)
        if predicate == "contains_properly":
            raise ValueError("contains_properly works in query and sjoin, but not in join")
        if metres and distance is None and nearest is None:
            raise ValueError("metres=True needs a distance, or nearest")
        return _core.Join(
            self._snapshot,
            right,
            "intersects" if predicate == "dwithin" else predicate,
            distance=distance,
            nearest=None if nearest is None else as_count("nearest", nearest),
            ties=ties,
            boxes=boxes,
            metres=metres,
        )
