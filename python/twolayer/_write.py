"""Changing an index."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy.typing as npt

from twolayer import _core, _crs
from twolayer._options import as_ids, as_size
from twolayer._read import Request, objects_of, read
from twolayer._types import Data, Ids

if TYPE_CHECKING:
    from twolayer._index import Index

# The system's own wait for a lock cannot be interrupted, so a writer tries again this often.
_RETRY_SECONDS = 0.02


class Batch:
    """Inserts and deletes that apply in the order of the calls, all or none. From `Index.batch`.

    A call that fails leaves the batch as it was.

    Attributes:
        deleted: After the commit, how many objects `delete` removed.
    """

    deleted: int
    _index: Index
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
        assume_same_crs: bool = False,
    ) -> None:
        """Add objects, each in the place of any that has its id. The arguments are as for `build`.

        A row that is null or empty is skipped with a warning, and replaces nothing. The objects get no
        values for any columns that the index keeps, which is a warning too.
        """
        self._check_open()
        id_column, listed = (ids, None) if isinstance(ids, str) else (None, as_ids(ids))
        source = read(data, Request(geometry=geometry, ids=id_column))
        if not assume_same_crs:
            _crs.check_same(self._index.path, self._index.crs, "the data", source.crs)
        skipped: list[str] = []
        chunks = objects_of(source, listed, skipped, boxes=boxes, skip_invalid=skip_invalid)
        changes = [(ids.copy(), column) for ids, column in chunks]
        if fields := self._index._snapshot.fields:
            skipped.append(
                f"the new objects have no {', '.join(fields)}; `twolayer insert` fills kept columns"
            )
        if skipped:
            warnings.warn("\n".join(skipped), stacklevel=2)
        self._changes += changes

    def delete(self, ids: npt.ArrayLike) -> None:
        """Remove the objects that have these ids. An id that is absent is passed over."""
        self._check_open()
        self._changes.append((as_ids(ids).copy(), None))

    def _check_open(self) -> None:
        if self._has_ended:
            raise ValueError("the batch has ended: use it inside its `with` block")


class Writer:
    """The one writer of an index, from `Index.writer`. Use it in a `with` block, from one thread at a time."""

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
        """As `Index.batch`."""
        batch = Batch._start(self._index)
        try:
            yield batch
        finally:
            changes, batch._changes, batch._has_ended = batch._changes, [], True
        try:
            batch.deleted = self._writer.commit(changes)
        finally:
            # Ctrl-C may have come just after the commit.
            self._catch_up()

    def compact(self) -> None:
        """As `Index.compact`."""
        self._writer.compact()
        self._catch_up()

    def close(self) -> None:
        """Wait until every commit is on the disk, and let the next writer in."""
        self._writer.close()

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _catch_up(self) -> None:
        self._index.refresh()
        for warning in self._writer.take_warnings():
            warnings.warn(warning, RuntimeWarning, stacklevel=2)
