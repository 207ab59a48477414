"""The class `Index`: opening and closing it, looking up objects by id, and starting changes.

Its queries are in `_search`, its joins in `_join`, and `read` is in `_table`.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy.typing as npt

from twolayer import _core
from twolayer._join import JoinMethods
from twolayer._options import as_ids
from twolayer._read import to_shapely
from twolayer._report import counted
from twolayer._table import TableMethods
from twolayer._types import Floats, Ids, MaybeNone, Objects, StrPath
from twolayer._write import Batch, Writer


def open(path: StrPath) -> Index:
    """Open an index file.

    The file is mapped into memory, not read, so the time does not depend on its size. Changes that
    have not been compacted are read from the log, and a long log can take tens of milliseconds.

    Args:
        path: The index file.

    Returns:
        The index, as of its latest commit.

    Raises:
        FileNotFoundError: If there is no such file.
        BadIndexError: If the file is not an index, is damaged, or needs a later release.

    Examples:
        >>> twolayer.build("wells.tl", [(1, 2), (3, 4)]).close()
        >>> with twolayer.open("wells.tl") as wells:
        ...     len(wells)
        2
    """
    return Index(path)


class Index(TableMethods, JoinMethods):
    """A spatial index of objects, each with an id, a geometry and perhaps attributes.

    Get one from `build` or `open`. It answers from a snapshot: the objects as they were when it was opened.
    It sees later changes only if they are made through this object, or after `Index.refresh`. Any number of
    threads may use one `Index` at once.

    Methods that take geometries accept everything that `build` does, except files. They also accept a
    single geometry: a window `(xmin, ymin, xmax, ymax)`, a point `(x, y)`, a shapely geometry, or WKB.
    A missing or empty geometry matches nothing.

    `len(index)` is the number of objects, and `id in index` tests for an id. A `with` block closes the
    index at its end. Pickling stores only the absolute path, and unpickling opens that file again.

    An index from `build(None, data)` is in memory and has no file. It can be queried and joined like any
    other, but it cannot be changed or pickled.

    Examples:
        >>> wells = twolayer.build("wells.tl", [(1, 2), (3, 4)], ids=[7, 8])
        >>> len(wells), 7 in wells, 9 in wells
        (2, True, False)
    """

    def __init__(self, path: StrPath) -> None:
        """Open an index file, as `open` does."""
        self._path = Path(path).absolute()
        self._current = _core.Index(self._path)

    @classmethod
    def _in_memory(cls, snapshot: _core.Index) -> Index:
        index = cls.__new__(cls)
        index._path, index._current = None, snapshot
        return index

    @property
    def path(self) -> Path | MaybeNone:
        """The absolute path of the index file, or `None` for an index in memory.

        Examples:
            >>> twolayer.build("wells.tl", [(1, 2)]).path.name
            'wells.tl'
        """
        return self._path

    @property
    def crs(self) -> str | None:
        """The name of the coordinate reference system, or `None` if the index was built without one.

        Raises:
            ValueError: If the index is closed.

        Examples:
            >>> twolayer.build(None, [(13.4, 52.5)], crs=4326).crs
            'EPSG:4326'
        """
        return self._snapshot.crs

    @property
    def extent(self) -> tuple[float, float, float, float] | None:
        """The bounding box `(xmin, ymin, xmax, ymax)` of all the objects, or `None` if there are none.

        Raises:
            ValueError: If the index is closed.

        Examples:
            >>> twolayer.build(None, [(1, 2), (3, 4)]).extent
            (1.0, 2.0, 3.0, 4.0)
        """
        return self._snapshot.extent()

    def ids(self) -> Ids:
        """List the ids of all the objects. This takes 8 bytes of memory for each object.

        Returns:
            A `uint64` array, in no particular order.

        Raises:
            ValueError: If the index is closed.
            BadIndexError: If the file is damaged.

        Examples:
            >>> sorted(twolayer.build(None, [(1, 2), (3, 4)], ids=[8, 7]).ids().tolist())
            [7, 8]
        """
        return self._snapshot.ids()

    def bounds(self, ids: npt.ArrayLike) -> Floats:
        """Look up the bounding boxes of objects.

        Args:
            ids: One id, or a list or array of ids.

        Returns:
            A `float64` array of shape (n, 4), with xmin, ymin, xmax and ymax for each id in turn.

        Raises:
            KeyError: If an id is not in the index.
            ValueError: If an id is negative or has a fraction, or the index is closed.
            TypeError: If the ids are not numbers.
            BadIndexError: If the file is damaged.

        Examples:
            >>> twolayer.build(None, ["LINESTRING (0 5, 2 1)"], ids=[7]).bounds([7]).tolist()
            [[0.0, 1.0, 2.0, 5.0]]
        """
        return self._snapshot.bounds(as_ids(ids))

    def geometries(self, ids: npt.ArrayLike) -> Objects:
        """Look up the geometries of objects. This needs shapely.

        An axis-aligned rectangle is stored as a box, so its ring may come back starting at another corner.

        Args:
            ids: One id, or a list or array of ids.

        Returns:
            An array with a shapely geometry for each id in turn.

        Raises:
            KeyError, ValueError, TypeError, BadIndexError: As in `Index.bounds`.
            ImportError: If shapely is not installed.

        Examples:
            >>> twolayer.build(None, [(1, 2), (3, 4)], ids=[7, 8]).geometries([8])[0].wkt
            'POINT (3 4)'
        """
        return to_shapely(self._snapshot.shapes(as_ids(ids)))

    @contextmanager
    def batch(self, *, sync: bool = True, wait: bool = False) -> Iterator[Batch]:
        """Collect inserts and deletes in a `with` block, and commit them all when the block ends.

        After the block, the changes are on the disk and this `Index` sees them. If the block raises an
        exception, no change is made. Each call takes the writer's lock and reads the log again, so for
        many batches in a row, `Index.writer` is faster.

        Args:
            sync, wait: As in `Index.writer`.

        Returns:
            A context manager that gives a `Batch`.

        Raises:
            BlockingIOError, io.UnsupportedOperation, BadIndexError: As in `Index.writer`.
            OSError: If the changes cannot be written.

        Examples:
            >>> wells = twolayer.build("wells.tl", [(1, 2)], ids=[7])
            >>> with wells.batch() as batch:
            ...     batch.insert(8, (3, 4))
            ...     batch.delete(7)
            >>> wells.ids().tolist()
            [8]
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
        """Lock the index for writing. It has one writer at a time, and readers are never blocked.

        Args:
            sync: Make each commit wait until its changes are on the disk. With `False`, commits are
                faster, but a power failure may lose the latest ones. Closing the writer always waits.
            wait: If another writer has the lock, wait for it instead of raising `BlockingIOError`.
            auto_compact: Compact the index as part of a commit whenever the log has grown too long.
            memory: The memory limit for compacting, as in `build`.

        Returns:
            A `Writer`, which keeps the lock until it is closed. Use it in a `with` block.

        Raises:
            BlockingIOError: If another writer has the lock, and `wait` is not set.
            io.UnsupportedOperation: If the index is in memory.
            BadIndexError: If the file or its log is damaged.

        Examples:
            >>> buses = twolayer.build("buses.tl", [])
            >>> with buses.writer() as writer:
            ...     for minute in range(3):
            ...         with writer.batch() as batch:
            ...             batch.insert(1, (minute, 0))
            >>> buses.bounds(1).tolist()
            [[2.0, 0.0, 2.0, 0.0]]
        """
        if self._path is None:
            raise io.UnsupportedOperation("an index in memory cannot be changed; give build a path")
        return Writer._open(self, sync=sync, wait=wait, auto_compact=auto_compact, memory=memory)

    def compact(self, *, memory: int | str | None = None, wait: bool = False) -> None:
        """Rewrite the index file so that it includes the changes in its log, and remove the log.

        This takes about as long as building the index, and needs disk space for a second copy. Readers
        carry on meanwhile. Afterwards the index is one file again, and opens and answers at full speed.

        Args:
            memory, wait: As in `Index.writer`.

        Raises:
            BlockingIOError, io.UnsupportedOperation, BadIndexError: As in `Index.writer`.
            OSError: If the new file cannot be written. The index is then unchanged.

        Examples:
            >>> import os
            >>> wells = twolayer.build("wells.tl", [(1, 2)])
            >>> with wells.batch() as batch:
            ...     batch.insert(1, (3, 4))
            >>> wells.compact()
            >>> len(wells), os.path.exists("wells.tl.wal")
            (2, False)
        """
        with self.writer(wait=wait, memory=memory) as writer:
            writer.compact()

    def refresh(self) -> None:
        """Move this object to the latest commit, so that it sees changes that others have made.

        Calls that are running in other threads finish on the old snapshot. For an index in memory, which
        never changes, this does nothing.

        Raises:
            ValueError: If the index is closed.
            FileNotFoundError, BadIndexError: As in `open`.

        Examples:
            >>> wells = twolayer.build("wells.tl", [(1, 2)])
            >>> with twolayer.open("wells.tl").batch() as batch:
            ...     batch.insert(1, (3, 4))
            >>> len(wells)
            1
            >>> wells.refresh()
            >>> len(wells)
            2
        """
        while True:
            seen = self._snapshot
            newest = seen.refresh()
            # Another thread may have stored an even newer snapshot meanwhile. Do not overwrite it.
            if self._current is seen:
                self._current = newest
                return

    def verify(self) -> None:
        """Check the whole index for damage. This reads every byte of the file and of its log.

        Raises:
            BadIndexError: If there is any damage. The message says where.
            ValueError: If the index is closed.

        Examples:
            >>> twolayer.build("wells.tl", [(1, 2)]).verify()
        """
        self._snapshot.verify()

    def close(self) -> None:
        """Release the file or the memory now, instead of when this object is garbage-collected.

        Later queries raise `ValueError`. Closing twice is harmless.

        Examples:
            >>> wells = twolayer.build(None, [(1, 2)])
            >>> wells.close()
            >>> wells
            <twolayer.Index in memory, closed>
        """
        self._current = None

    def __len__(self) -> int:
        return len(self._snapshot)

    def __contains__(self, id: Any) -> bool:
        return id in self._snapshot

    def __enter__(self) -> Index:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Index], tuple[str]]:
        if self._path is None:
            raise TypeError("an index in memory cannot be pickled or copied; give build a path")
        return type(self), (str(self._path),)

    def __repr__(self) -> str:
        place = "in memory" if self._path is None else repr(str(self._path))
        state = "closed" if self._current is None else counted(len(self), "object")
        return f"<twolayer.Index {place}, {state}>"
