"""Stages a build's input: validates it, and copies it to Arrow files that all have the same schema.

The input is staged in pieces, one for each task. `_geoparquet` and `_frame` divide the two kinds of input
into pieces, and call `stage` on each. Later steps read only the staged copies. A lazy frame is therefore
computed only once, and need not produce the same rows twice.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

from twolayer._core import Column
from twolayer._read import Request, read
from twolayer._types import Data, Floats
from twolayer.dask._runs import Run, write_runs

# The columns of a staged piece. `row` counts from the start of the piece. If the caller supplied no ids,
# `id` equals `row`, and the scatter step adds the number of rows in earlier pieces.
SCHEMA = pa.schema(
    {"row": pa.uint64(), "id": pa.uint64(), "box": pa.list_(pa.float64(), 4), "wkb": pa.large_binary()}
)


class Origin(NamedTuple):
    """The source of a piece, for error messages: a file or partition, and the piece's first row in it."""

    name: str
    first_row: int = 0

    def describe_row(self, row: int) -> str:
        """Return the location of the piece's row number `row`, such as "stops.parquet: row 7"."""
        return f"{self.name}: row {self.first_row + row}"


class Piece(NamedTuple):
    """A summary of one staged piece of the input.

    Attributes:
        origin: Where the piece came from.
        crs: The coordinate reference system that the input declares, if any.
        rows: The number of input rows, including those with no geometry.
        objects: The number of rows that have a geometry. Only these are staged.
        size: The size of the staged rows, in bytes.
        run: Where the staged rows are stored.
    """

    origin: Origin
    crs: str | None
    rows: int
    objects: int
    size: int
    run: Run


def stage(work: Path, origin: Origin, table: Data, ids: str | None) -> Piece:
    """Validate one piece of the input, and write its rows that have a geometry to the folder `work`.

    `table` is a GeoDataFrame, or an Arrow table whose first column is the geometry. `ids` names its id
    column. Raises `ValueError` for the first invalid row.
    """
    with prefix_errors(origin.name):
        source, column, id_chunks = read(table, Request(ids=ids)), Column.missing(0), []
        for chunk, chunk_ids in source.chunks:
            column.append(chunk)
            if chunk_ids is not None:
                id_chunks.append(chunk_ids)
    if invalid := column.first_invalid(finite=True):
        raise ValueError(f"{origin.describe_row(invalid[0])}: {invalid[1]}")
    rows = np.arange(len(column), dtype=np.uint64)
    wkb = _as_wkb(table, column)
    # These are the boxes that a tile's index will store. Shapely's bounds are not the same, because they
    # ignore a hole that extends outside its polygon's shell.
    boxes = column.bounds()
    box_array = pa.FixedSizeListArray.from_arrays(pa.array(boxes.ravel()), 4)
    batch = pa.record_batch(
        [rows, np.concatenate(id_chunks) if id_chunks else rows, box_array, wkb], schema=SCHEMA
    )
    if (is_missing := np.isnan(boxes[:, 0])).any():
        batch = batch.filter(~is_missing)
    run = Run(write_runs(work, SCHEMA, [(None, batch)]).path, 0)
    return Piece(origin, source.crs, len(rows), len(batch), batch.nbytes, run)


def _as_wkb(table: Data, column: Column) -> pa.Array:
    """Return the geometries as WKB. Input that is already an Arrow column of WKB is not encoded again."""
    if isinstance(table, pa.Table) and table[0].type in (pa.binary(), pa.large_binary()):
        return table[0].cast(pa.large_binary()).combine_chunks()
    return pa.array(column.to_wkb(), pa.large_binary())


def boxes_of(batch: pa.RecordBatch) -> Floats:
    """Return a staged batch's bounding boxes, as an array of shape (n, 4)."""
    numbers: Floats = batch["box"].flatten().to_numpy()
    return numbers.reshape(-1, 4)


@contextmanager
def prefix_errors(name: str) -> Iterator[None]:
    """Prefix any `ValueError` or `TypeError` raised in the `with` block with the name of the input."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise (ValueError if isinstance(error, ValueError) else TypeError)(f"{name}: {error}") from None
