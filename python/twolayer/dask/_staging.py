"""Stages a build's input: validates it, and copies it to Arrow files.

The input is staged in pieces, one for each task. `_geoparquet` and `_frame` divide the two kinds of input
into pieces, and call `stage` on each. Later steps read only the staged copies. A lazy frame is therefore
computed only once, and need not produce the same rows twice.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

from twolayer._core import Column, RowFilter
from twolayer._options import as_names
from twolayer._read import Request, choose_attributes, read, with_attributes
from twolayer._types import Data, Floats
from twolayer.dask._runs import Run, write_runs

# The columns of a staged piece. `row` counts from the start of the piece. If the caller supplied no ids,
# `id` equals `row`, and the scatter step adds the number of rows in earlier pieces.
SCHEMA = pa.schema(
    {"row": pa.uint64(), "id": pa.uint64(), "box": pa.list_(pa.float64(), 4), "wkb": pa.large_binary()}
)
# The piece's attributes follow those columns, each with this before its name.
ATTRIBUTE_PREFIX = "attribute "


class Origin(NamedTuple):
    """The source of a piece, for error messages: a file or partition, and the piece's first row in it."""

    name: str
    first_row: int = 0

    def describe_row(self, row: int) -> str:
        """Return the location of the piece's row number `row`, such as "stops.parquet: row 7"."""
        return f"{self.name}: row {self.first_row + row}"


class Reading(NamedTuple):
    """How to read every piece: its columns, the CRS that the user gave, and the CRS to reproject to."""

    request: Request
    crs: str | None
    to_crs: str | None
    # The argument `attributes` of `build`.
    attributes: Sequence[str] | str | bool | None

    def attribute_columns(self, names: list[str], reserved: list[int]) -> list[int]:
        """Return the positions of the attributes' columns. `reserved` has those of the geometry and ids."""
        choice = choose_attributes(self.attributes)
        return choice.columns(names, reserved) if choice else []


class Piece(NamedTuple):
    """A summary of one staged piece of the input.

    Attributes:
        origin: Where the piece came from.
        crs: The coordinate reference system of the staged rows, if it is known.
        rows: The number of input rows, including those with no geometry.
        objects: The number of rows that have a geometry. Only these are staged.
        size: The size of the staged rows, in bytes.
        run: Where the staged rows are stored.
        extent: The bounding box of the staged rows, without any outliers, or `None` if there are no rows.
        warnings: Reasons why the piece may not mean what it was taken to mean.
        operations: The operations that reprojected the piece.
        refusal: Why the reprojection would be refused if this piece were the whole input, if it would.
        attributes: The types that the piece's attributes have, when it is taken by itself.
        has_values: The names of the attributes that are not null in every staged row.
    """

    origin: Origin
    crs: str | None
    rows: int
    objects: int
    size: int
    run: Run
    extent: list[float] | None
    warnings: list[str]
    operations: list[str]
    refusal: str | None
    attributes: pa.Schema
    has_values: list[str]


def named_columns(request: Request) -> list[str]:
    """Return the names that the user gave for the geometry's columns, if any."""
    return [*(as_names(request.geometry) or []), *filter(None, [request.lat_lon])]


def stage(work: Path, origin: Origin, table: Data, reading: Reading) -> Piece:
    """Validate and reproject one piece of the input, and write its rows with a geometry to the folder `work`.

    `table` is a pandas frame, or an Arrow table whose first columns are the geometry. Raises `ValueError`
    for the first invalid row.
    """
    row_filter = RowFilter(origin.name, "dask", reading.crs, reading.to_crs, first_row=origin.first_row)
    with prefix_errors(origin.name):
        source, choice = read(table, row_filter, reading.request), choose_attributes(reading.attributes)
        source, typed = with_attributes(source, choice) if choice else (source, None)
        column, id_chunks = Column.missing(0), []
        # The first chunk has no rows, and gives the attributes' types even if there is no other.
        value_chunks = [typed.take_values(column) if typed else []]
        for chunk, chunk_ids in source.chunks:
            value_chunks.append(typed.take_values(chunk) if typed else [])
            column.append(chunk)
            if chunk_ids is not None:
                id_chunks.append(chunk_ids)
        row_filter.apply(column)
    rows = np.arange(len(column), dtype=np.uint64)
    is_unchanged = reading.to_crs is None and reading.request.lat_lon is None
    wkb = _as_wkb(table if is_unchanged else None, column)
    # These are the boxes that a tile's index will store. Shapely's bounds are not the same, because they
    # ignore a hole that extends outside its polygon's shell.
    boxes = column.bounds()
    box_array = pa.FixedSizeListArray.from_arrays(pa.array(boxes.ravel()), 4)
    batch = pa.record_batch(
        [rows, np.concatenate(id_chunks) if id_chunks else rows, box_array, wkb], schema=SCHEMA
    )
    attributes = pa.schema((it.name, pa.array(it).type) for it in value_chunks[0])
    for name, *parts in zip(attributes.names, *value_chunks, strict=True):
        batch = batch.append_column(ATTRIBUTE_PREFIX + name, pa.concat_arrays(list(map(pa.array, parts))))
    if (is_missing := np.isnan(boxes[:, 0])).any():
        batch = batch.filter(~is_missing)
    run = Run(write_runs(work, batch.schema, [(None, batch)]).path, 0)
    return Piece(
        origin,
        row_filter.crs,
        len(rows),
        len(batch),
        batch.nbytes,
        run,
        row_filter.footprint().main_extent,
        [*row_filter.warnings(), *(typed.warnings() if typed else [])],
        row_filter.operations(),
        _refusal(row_filter),
        attributes,
        [name for name in attributes.names if batch[ATTRIBUTE_PREFIX + name].null_count < len(batch)],
    )


def _refusal(row_filter: RowFilter) -> str | None:
    try:
        row_filter.finish()
    except ValueError as error:
        return str(error)
    return None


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
