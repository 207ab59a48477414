"""Arrow data from any library, through the PyCapsule interface: which column, and what it holds."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from twolayer import _core
from twolayer._core import ArrowBatch, ArrowReader, Column
from twolayer._options import as_ids
from twolayer._read.source import Chunk, Request, Source, find_column, find_geometry
from twolayer._types import Ids

Metadata = dict[str, str]
Reader = Callable[[ArrowBatch], Column]


def read(data: Any, request: Request) -> Source:
    if hasattr(data, "__arrow_c_stream__"):
        stream = ArrowReader.of_stream(data.__arrow_c_stream__())
    else:
        stream = ArrowReader.of_array(*data.__arrow_c_array__())
    encoding, crs = _declared(stream.metadata)
    if stream.columns is None or encoding:
        if request.geometry is not None or request.ids is not None:
            raise TypeError("a column was named, but the data is no table: it is an Arrow array")
        return Source(_chunks(stream, request.size, lambda batch: batch.geometries(encoding)), crs=crs)
    reader, crs = _of_table(stream.columns, stream.metadata, request)
    ids = None if request.ids is None else find_column([name for name, _ in stream.columns], request.ids)
    return Source(_chunks(stream, request.size, reader, ids), crs=crs)


def _chunks(stream: ArrowReader, size: int, reader: Reader, ids: int | None = None) -> Iterator[Chunk]:
    first_row = 0
    while (batch := stream.read()) is not None:
        for start in range(0, len(batch), size):
            rows = batch.slice(start, size)
            yield reader(rows), None if ids is None else _ids(rows.column(ids), first_row)
            first_row += len(rows)


def _of_table(
    columns: list[tuple[str, Metadata]], metadata: Metadata, request: Request
) -> tuple[Reader, str | None]:
    names = [name for name, _ in columns]
    geoparquet = json.loads(metadata.get("geo", "{}"))
    marked = [geoparquet.get("primary_column"), *(name for name, own in columns if _declared(own)[0])]
    chosen = request.geometry or next((name for name in marked if name in names), None)
    positions = find_geometry(names, chosen)
    if len(positions) > 1:
        return lambda batch: _of_coordinates([batch.column(position) for position in positions]), None
    name, own = columns[positions[0]]
    encoding, crs = _declared(own)
    if described := geoparquet.get("columns", {}).get(name):
        encoding = encoding or described.get("encoding", "").lower()
        crs = crs or _name_of(described.get("crs", "EPSG:4326"))
    return lambda batch: batch.column(positions[0]).geometries(encoding), crs


def _declared(metadata: Metadata) -> tuple[str, str | None]:
    """The encoding and the CRS that a field's GeoArrow type gives, if it has one."""
    prefix, _, encoding = metadata.get("ARROW:extension:name", "").partition(".")
    if prefix not in ("geoarrow", "ogc"):
        return "", None
    return encoding, _name_of(json.loads(metadata.get("ARROW:extension:metadata") or "{}").get("crs"))


def _name_of(crs: object) -> str | None:
    return None if crs is None else _core.crs_name(crs if isinstance(crs, str) else json.dumps(crs))


def _numbers(column: ArrowBatch, what: str) -> npt.NDArray[Any]:
    numbers = column.numbers()
    if numbers is None:
        raise TypeError(f"a column of {what} must hold integers or floats")
    return numbers


def _ids(column: ArrowBatch, first_row: int) -> Ids:
    if (nulls := column.nulls()) is not None:
        raise ValueError(f"row {first_row + nulls.argmax()}: the id is null")
    return as_ids(_numbers(column, "ids"), first_row)


def _of_coordinates(columns: list[ArrowBatch]) -> Column:
    """A row is missing if all its coordinates are null, and at fault if only some are."""
    numbers = np.stack([_numbers(column, "coordinates") for column in columns], axis=1, dtype=np.float64)
    are_null = np.zeros(numbers.shape, dtype=bool)
    for position, column in enumerate(columns):
        if (nulls := column.nulls()) is not None:
            are_null[:, position] = nulls
    numbers[are_null] = np.nan
    rows, missing = Column.of_numbers(numbers), np.flatnonzero(are_null.all(axis=1))
    rows.put(missing, Column.missing(len(missing)))
    return rows
