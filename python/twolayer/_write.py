"""Changing an index. A `Writer` has the lock, and a `Batch` collects the changes of one commit."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy.typing as npt

from twolayer import _core, _crs, _report
from twolayer._options import as_ids, as_size
from twolayer._read import Request, chunks_to_store, read, with_attributes
from twolayer._types import Data, Ids

if TYPE_CHECKING:
    from twolayer._index import Index

# How often a waiting writer tries the lock again. We poll because Ctrl-C cannot interrupt the
# operating system's own wait for a lock.
_RETRY_SECONDS = 0.02


class Batch:
    """The inserts and deletes of one commit. Get one from `Index.batch` or `Writer.batch`.

    The changes are kept in memory until the `with` block ends. Then they are applied in the order of the
    calls, either all or none. A call that raises an exception leaves the batch as it was.

    Attributes:
        deleted: After the commit, the number of objects that `Batch.delete` removed.

    Examples:
        >>> wells = twolayer.build("wells.tl", [(1, 2), (3, 4)], ids=[7, 8])
        >>> with wells.batch() as batch:
        ...     batch.delete([7, 99])
        >>> batch.deleted
        1
    """

    deleted: int
    _index: Index
    # The ids of each call, with the rows to insert, or with `None` for a delete.
    _changes: list[tuple[Ids, _core.Column | None]]
    _has_ended: bool

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("a Batch cannot be made directly; use `with index.batch() as batch`")

    @classmethod
    def _start(cls, index: Index) -> Batch:
        batch = cls.__new__(cls)
        batch.deleted, batch._index, batch._changes, batch._has_ended = 0, index, [], False
        return batch

    def insert(
        self,
        ids: npt.ArrayLike | str,
        data: Data,
        *,
        geometry: str | Sequence[str] | None = None,
        boxes: bool = False,
        skip_invalid: bool = False,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> None:
        """Add objects. Each replaces any object that has the same id.

        If `data` is a table, each attribute of the index is filled from the column of its name, and is null
        if there is none. Other columns are ignored.

        A row with a null or empty geometry is skipped with a warning, and replaces nothing. If the index
        was built with `keep=`, the new objects have no values for those columns, and a warning says so.

        Args:
            ids: An id for each row, or the name of the column of `data` that has the ids.
            data: One geometry or many, in any form that `Index` lists.
            geometry, boxes, skip_invalid, lat_lon: As in `build`.
            crs, to_crs, assume_same_crs: As in `Index.query`.

        Raises:
            ValueError: If a row or an id is invalid, the numbers of ids and rows differ, the CRSs differ,
                a column has another type than its attribute, or the batch has ended.
            TypeError: If `data` is not a supported kind of data, or the ids are not numbers.

        Examples:
            >>> wells = twolayer.build("wells.tl", [(1, 2)], ids=[7])
            >>> with wells.batch() as batch:
            ...     batch.insert([7, 8], [(5, 5), (6, 6)])
            >>> len(wells), wells.query((5, 5)).tolist()
            (2, [7])
        """
        self._check_open()
        name, index = self._index._name, self._index._snapshot
        crs, to_crs = _crs.definition_of(crs), _crs.definition_of(to_crs, "to_crs")
        if not assume_same_crs:
            _crs.check_target(name, index.crs, to_crs)
        row_filter = _core.RowFilter(
            "the data",
            "build",
            crs,
            to_crs,
            bool(assume_same_crs),
            skip_invalid=bool(skip_invalid),
            boxes=bool(boxes),
        )
        id_column, given_ids = (ids, None) if isinstance(ids, str) else (None, as_ids(ids, row_filter))
        source = read(data, row_filter, Request(geometry=geometry, ids=id_column, lat_lon=lat_lon))
        if choice := _core.AttributeChoice.of_index(index):
            source, _ = with_attributes(source, choice)
        # The ids may share memory with the caller's array, which could change before the commit.
        changes = [(ids.copy(), column) for ids, column in chunks_to_store(source, given_ids)]
        if not assume_same_crs:
            _crs.check_data(name, index.crs, row_filter.crs)
        lines: list[str | None] = [*row_filter.skipped(), *row_filter.warnings()]
        # The index's footprint is new after each commit, and costs more than inserting one row.
        if not (source.is_single and index.accepts(changes[0][1], False, None, False)):
            lines.append(row_filter.footprint().check(index.footprint(name), "insertion", "build"))
        if fields := index.fields:
            lines.append(f"the new objects have no {', '.join(fields)}; `twolayer insert` fills kept columns")
        _report.log(row_filter.operations())
        _report.warn(lines)
        self._changes += changes

    def delete(self, ids: npt.ArrayLike) -> None:
        """Remove objects. An id that is not in the index is ignored.

        Args:
            ids: One id, or a list or array of ids.

        Raises:
            ValueError: If an id is negative or has a fraction, or the batch has ended.
            TypeError: If the ids are not numbers.

        Examples:
            >>> wells = twolayer.build("wells.tl", [(1, 2), (3, 4)], ids=[7, 8])
            >>> with wells.batch() as batch:
            ...     batch.delete(7)
            >>> wells.ids().tolist()
            [8]
        """
        self._check_open()
        self._changes.append((as_ids(ids).copy(), None))

    def _check_open(self) -> None:
        if self._has_ended:
            raise ValueError("the batch has ended: use it inside its `with` block")


class Writer:
    """The only writer of an index, until it is closed. Get one from `Index.writer`.

    Use it in a `with` block, and from one thread at a time. A forked child process cannot use its
    parent's writer.

    Examples:
        >>> wells = twolayer.build("wells.tl", [])
        >>> with wells.writer() as writer, writer.batch() as batch:
        ...     batch.insert(7, (1, 2))
        >>> len(wells)
        1
    """

    _index: Index
    _writer: _core.Writer

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("a Writer cannot be made directly; use `with index.writer() as writer`")

    @classmethod
    def _open(
        cls, index: Index, *, sync: bool, wait: bool, auto_compact: bool, memory: int | str | None
    ) -> Writer:
        writer = cls.__new__(cls)
        writer._index, size = index, as_size(memory)
        while True:
            try:
                writer._writer = _core.Writer(index.path, sync=sync, auto_compact=auto_compact, memory=size)
                break
            except BlockingIOError as error:
                if not wait:
                    raise BlockingIOError(f"{error}; pass wait=True to wait for it") from None
            time.sleep(_RETRY_SECONDS)
        try:
            writer._catch_up()
        except BaseException:
            writer.close()
            raise
        return writer

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """Collect inserts and deletes in a `with` block, and commit them all when the block ends.

        The `Index` that made this writer then sees the changes. If the block raises an exception, no
        change is made. A commit appends to the log, so its time depends on the size of the batch, unless
        it also compacts the index.

        Returns:
            A context manager that gives a `Batch`.

        Raises:
            ValueError: If the writer is closed.
            OSError: If the changes cannot be written.

        Examples:
            >>> wells = twolayer.build("wells.tl", [])
            >>> with wells.writer() as writer:
            ...     for id in (7, 8):
            ...         with writer.batch() as batch:
            ...             batch.insert(id, (id, 0))
            ...         print(len(wells))
            1
            2
        """
        batch = Batch._start(self._index)
        try:
            yield batch
        finally:
            changes, batch._changes, batch._has_ended = batch._changes, [], True
        try:
            batch.deleted = self._writer.commit(changes)
        finally:
            # Refresh even after an exception, because Ctrl-C may have come just after the commit.
            self._catch_up()

    def compact(self) -> None:
        """Rewrite the index file to include the changes in its log, as `Index.compact` does.

        Raises:
            ValueError: If the writer is closed.
            OSError: If the new file cannot be written. The index is then unchanged.

        Examples:
            >>> wells = twolayer.build("wells.tl", [])
            >>> with wells.writer(auto_compact=False) as writer:
            ...     with writer.batch() as batch:
            ...         batch.insert(7, (1, 2))
            ...     writer.compact()
            >>> len(wells)
            1
        """
        self._writer.compact()
        self._catch_up()

    def close(self) -> None:
        """Wait until every commit is on the disk, and release the lock. Closing twice is harmless.

        Raises:
            OSError: If the commits cannot be flushed to the disk.

        Examples:
            >>> wells = twolayer.build("wells.tl", [])
            >>> writer = wells.writer()
            >>> writer.close()
            >>> wells.writer().close()  # The next writer can have the lock.
        """
        self._writer.close()

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _catch_up(self) -> None:
        """Move the index to the latest commit, and pass on the warnings of the native writer."""
        self._index.refresh()
        for warning in self._writer.take_warnings():
            _report.warn([warning], RuntimeWarning)
