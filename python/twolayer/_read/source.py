"""`Request` says how to read some data, and `Source` is that data while it is being read."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from twolayer._core import ArrowReader, Column, RowFilter
from twolayer._types import Ids

# The number of rows that a build or a join converts at a time, so that it never copies its whole input.
CHUNK_ROWS = 1 << 16

# Some consecutive rows, with their ids if an id column was requested.
Chunk = tuple[Column, Ids | None]


class Request(NamedTuple):
    # The maximum number of rows in a chunk.
    chunk_rows: int = sys.maxsize
    # The name of a table's geometry column, or the names of its coordinate columns.
    geometry: str | Sequence[str] | None = None
    # The name of a table's id column.
    ids: str | None = None
    # The name of a table's column of text that has a latitude and a longitude in each cell.
    lat_lon: str | None = None


class Table(NamedTuple):
    """The columns of data that is a table."""

    names: list[str]
    # The positions of the columns that have the geometry and the ids.
    reserved: list[int]
    # The pandas frame, or `None` for Arrow data, whose columns come from the source's reader.
    frame: Any = None


class Source(NamedTuple):
    # The rows, which `row_filter` has not yet seen. They can be iterated only once.
    chunks: Iterator[Chunk]
    # It knows what the data declares, such as its CRS, and learns more as it is applied to the rows.
    row_filter: RowFilter
    # The total number of rows, or `None` for Arrow data, which may be a stream.
    rows: int | None = None
    # Whether the data was one geometry, and not a list of geometries.
    is_single: bool = False
    # For Arrow data, the reader of the chunks, which also has their other columns.
    reader: ArrowReader | None = None
    table: Table | None = None

    def read_all(self) -> Column:
        """Return all the rows as one column, after applying the filter to them."""
        rows, _ = next(self.chunks, None) or (Column.missing(0), None)
        for column, _ in self.chunks:
            rows.append(column)
        self.row_filter.apply(rows, self.is_single)
        self.row_filter.finish()
        return rows
