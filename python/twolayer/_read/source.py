"""`Request` says how to read some data, and `Source` is that data while it is being read."""

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twolayer._core import Column
from twolayer._types import Ids

# Some consecutive rows, with their ids if an id column was requested.
Chunk = tuple[Column, Ids | None]


class Request(NamedTuple):
    # The maximum number of rows in a chunk.
    chunk_rows: int = sys.maxsize
    # The name of a table's geometry column, or the names of its coordinate columns.
    geometry: str | Sequence[str] | None = None
    # The name of a table's id column.
    ids: str | None = None


class Source(NamedTuple):
    # The rows, which have not been validated. They can be iterated only once.
    chunks: Iterator[Chunk]
    # The total number of rows, or `None` for Arrow data, which may be a stream.
    rows: int | None = None
    crs: str | None = None
    # Whether the data was one geometry, and not a list of geometries.
    is_single: bool = False

    def concatenate(self) -> Column:
        """Return all the rows as one column, without validating them."""
        rows, _ = next(self.chunks, None) or (Column.missing(0), None)
        for column, _ in self.chunks:
            rows.append(column)
        return rows

    def read_all(self, *, finite: bool, wraps: bool = False) -> Column:
        """Return all the rows as one column, or raise `ValueError` for the first invalid row.

        `finite` refuses infinite windows. `wraps` accepts windows that cross 180°.
        """
        rows = self.concatenate()
        if invalid := rows.first_invalid(finite=finite, wraps=wraps):
            position, cause = invalid
            raise ValueError(cause if self.is_single else f"row {position}: {cause}")
        return rows
