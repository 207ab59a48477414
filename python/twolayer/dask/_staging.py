"""A build's one pass over its input, which leaves each piece of it checked and in one form.

Later steps read only these copies. So a lazy frame is computed once, and need not be repeatable.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

from twolayer._core import Column
from twolayer._read import read
from twolayer._types import Data, Floats, Ids
from twolayer.dask._boxes import take_boxes
from twolayer.dask._runs import Run, write_runs

# `row` counts from the start of the piece, and so does `id` if rows are to be numbered.
SCHEMA = pa.schema(
    {"row": pa.uint64(), "id": pa.uint64(), "box": pa.list_(pa.float64(), 4), "wkb": pa.large_binary()}
)


class Origin(NamedTuple):
    """Where a piece of the input starts, for messages."""

    name: str
    first_row: int = 0

    def place(self, row: int) -> str:
        return f"{self.name}: row {self.first_row + row}"


class Piece(NamedTuple):
    """A piece of the input, once it is staged."""

    origin: Origin
    crs: str | None
    rows: int
    objects: int
    size: int
    run: Run


def stage(work: Path, origin: Origin, geometries: Data, ids: Ids | None) -> Piece:
    """Check the rows, and store those that have a geometry. They are a GeoSeries or a table of one column."""
    with naming(origin.name):
        source, column = read(geometries), Column.missing(0)
        for chunk, _ in source.chunks:
            column.append(chunk)
    if fault := column.screen(finite=True)[2]:
        raise ValueError(f"{origin.place(fault[0])}: {fault[1]}")
    rows = np.arange(len(column), dtype=np.uint64)
    wkb = _as_wkb(geometries, column)
    boxes = take_boxes(column)
    box_array = pa.FixedSizeListArray.from_arrays(pa.array(boxes.ravel()), 4)
    batch = pa.record_batch([rows, rows if ids is None else ids, box_array, wkb], schema=SCHEMA)
    if (is_missing := np.isnan(boxes[:, 0])).any():
        batch = batch.filter(~is_missing)
    run = Run(write_runs(work, SCHEMA, [(None, batch)]).path, 0)
    return Piece(origin, source.crs, len(rows), len(batch), batch.nbytes, run)


def _as_wkb(geometries: Data, column: Column) -> pa.Array:
    if isinstance(geometries, pa.Table) and geometries[0].type in (pa.binary(), pa.large_binary()):
        return geometries[0].cast(pa.large_binary()).combine_chunks()
    return pa.array(column.to_wkb(), pa.large_binary())


def boxes_of(batch: pa.RecordBatch) -> Floats:
    numbers: Floats = batch["box"].flatten().to_numpy()
    return numbers.reshape(-1, 4)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which input a fault is in."""
    try:
        yield
    except (ValueError, TypeError) as fault:
        raise (ValueError if isinstance(fault, ValueError) else TypeError)(f"{name}: {fault}") from None
