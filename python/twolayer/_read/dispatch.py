"""Recognises what kind of data the user gave, and starts reading it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from twolayer import _core
from twolayer._core import Column, RowFilter
from twolayer._options import as_id_values, as_names, to_ids
from twolayer._read import arrays, shapes
from twolayer._read.arrays import EXPECTED, Decoder, choose_decoder, first_item, is_instance
from twolayer._read.source import Chunk, Request, Source, Table
from twolayer._types import Data

# How many of a frame's first rows are searched for a point beside its box.
_SAMPLE_ROWS = 100


def read(data: Data, row_filter: RowFilter, request: Request = Request()) -> Source:
    """Start reading any supported data, and tell `row_filter` what the data declares about itself."""
    if is_instance(data, "pandas", "DataFrame"):
        return _of_frame(data, row_filter, request)
    if is_instance(data, "pandas", "Series") or is_instance(data, "geopandas.array", "GeometryArray"):
        _refuse_names(data, request)
        return _of_series(data, row_filter, request)
    if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
        return _of_arrow(data, row_filter, request)
    _refuse_names(data, request)
    return _of_plain(data, row_filter, request)


def read_one(data: Data) -> Column | None:
    """Read the usual forms of a single geometry quickly. Return `None` for any other data."""
    if isinstance(data, (tuple, list)):
        return Column.of_tuple(tuple(data)) if len(data) <= 4 else None
    if type(data) is np.ndarray:
        return (
            Column.of_tuple(tuple(data.tolist()))
            if data.shape in ((2,), (4,)) and data.dtype.kind in "fiu"
            else None
        )
    if data is None or isinstance(data, bytes):
        return Column.of_encoded([data])
    return shapes.read_one(data) if is_instance(data, "shapely", "Geometry") else None


def _refuse_names(data: Data, request: Request) -> None:
    if request.geometry is not None or request.ids is not None or request.lat_lon is not None:
        raise TypeError(f"a column was named, but the data is no table: it is {type(data).__name__}")


def _of_arrow(data: Any, row_filter: RowFilter, request: Request) -> Source:
    """Read Arrow data from any library, through Arrow's PyCapsule interface."""
    capsules = data.__arrow_c_stream__() if hasattr(data, "__arrow_c_stream__") else data.__arrow_c_array__()
    geometry = as_names(request.geometry or None)
    reader = _core.ArrowReader(capsules, row_filter, geometry, request.lat_lon, request.ids)
    reserved = reader.reserved_columns()
    table = Table([column.name for column in reader.columns()], reserved) if reserved else None
    return Source(iter(lambda: reader.read(request.chunk_rows), None), row_filter, reader=reader, table=table)


def _of_frame(frame: Any, row_filter: RowFilter, request: Request) -> Source:
    """Read a pandas or GeoPandas data frame."""
    names = [str(label) for label in frame.columns]
    id_columns = [] if request.ids is None else [_core.find_column(names, request.ids)]
    ids = as_id_values(frame.iloc[:, id_columns[0]]) if id_columns else None
    source, positions = _frame_geometries(frame, names, row_filter, request)
    return _with_ids(source._replace(table=Table(names, positions + id_columns, frame)), ids)


def _frame_geometries(
    frame: Any, names: list[str], row_filter: RowFilter, request: Request
) -> tuple[Source, list[int]]:
    """Return the geometries of a frame, and the positions of their columns."""
    is_chosen = request.geometry is not None or request.lat_lon is not None
    if not is_chosen and is_instance(frame, "geopandas", "GeoDataFrame"):
        series = frame.geometry
        return _of_series(series, row_filter, request), [names.index(str(series.name))]
    # A frame that was made from an array of points or boxes has only numbers as its labels.
    if not is_chosen and list(frame.columns) in ([0, 1], [0, 1, 2, 3]):
        positions = list(range(len(names)))
    else:
        positions = row_filter.choose_columns(names, as_names(request.geometry), request.lat_lon)
    if len(positions) == 4 and not is_chosen and len(names) > 4:
        row_filter.declare_cells(list(_first_cells(frame)))
    if len(positions) > 1:
        numbers = frame.iloc[:, positions].to_numpy(dtype=np.float64, na_value=np.nan)
        source = _of_array(numbers, arrays.of_coordinate_columns, row_filter, request)
    elif request.lat_lon is not None:
        source = _of_array(_values(frame.iloc[:, positions[0]]), arrays.of_lat_lon, row_filter, request)
    else:
        source = _of_series(frame.iloc[:, positions[0]], row_filter, request)
    return source, positions


def _first_cells(frame: Any) -> Iterator[tuple[int, bytes]]:
    """Yield the text, WKB and shapely points in a frame's first rows, each with its column's position."""
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "OSU":
            continue
        for value in frame.iloc[:_SAMPLE_ROWS, position].tolist():
            if isinstance(value, bytes):
                yield position, value
            elif isinstance(value, str) or is_instance(value, "shapely", "Point"):
                yield position, str(value).encode(errors="replace")


def _with_ids(source: Source, values: npt.NDArray[Any] | None) -> Source:
    """Give each chunk its part of a frame's id column, if there is one."""

    def chunks(values: npt.NDArray[Any]) -> Iterator[Chunk]:
        end = 0
        for column, _ in source.chunks:
            start, end = end, end + len(column)
            ids = to_ids(values[start:end], column, source.row_filter)
            if values.dtype.kind == "f":
                source.row_filter.check_float_ids(ids, np.finfo(values.dtype).nmant + 1)
            yield column, ids

    return source if values is None else source._replace(chunks=chunks(values))


def _of_series(series: Any, row_filter: RowFilter, request: Request) -> Source:
    """Read one column of a pandas frame, or a GeoPandas array."""
    array = getattr(series, "array", series)
    if is_instance(series.dtype, "pandas", "ArrowDtype"):
        source = _of_arrow(array.__arrow_array__(), row_filter, Request(request.chunk_rows))
        return source._replace(rows=len(array))
    if (crs := getattr(array, "crs", None)) is not None:
        row_filter.declare_crs(_to_wkt(crs.srs))
    values = _values(series)
    # GeoPandas changes the CRS of a column without changing the SRIDs of its geometries.
    return _of_array(values, choose_decoder(values, with_srids=crs is None), row_filter, request)


@lru_cache(maxsize=16)
def _to_wkt(text: str) -> str:
    """Return the WKT of a frame's CRS. It is cached, because writing it takes longer than a small query."""
    import pyproj

    return str(pyproj.CRS(text).to_wkt())


def _values(series: Any) -> npt.NDArray[Any]:
    """Return the values of a pandas column as an array of objects, with `None` for null."""
    if series.dtype.name == "geometry":
        return np.asarray(series)
    values: npt.NDArray[Any] = series.to_numpy(dtype=object, na_value=None)
    return values


def _of_plain(data: Data, row_filter: RowFilter, request: Request) -> Source:
    """Read data that has no named columns: one geometry, a list or an array."""
    if (column := read_one(data)) is not None:
        return _single(column, row_filter)
    if isinstance(data, str):
        raise TypeError(f"{EXPECTED}, found str; put WKT in a list, or give a path to build")
    if isinstance(data, (list, tuple)):
        # By default NumPy would store WKB as fixed-width bytes, which drops any trailing zero bytes.
        data = np.array(data, dtype=object if isinstance(first_item(data), (bytes, str)) else None)
    elif is_instance(data, "numpy.ma", "MaskedArray"):
        data = data.astype(np.float64).filled(np.nan)
    array = np.asarray(data)
    if array.ndim == 0:
        raise TypeError(f"{EXPECTED}, found {type(data).__name__}")
    if array.dtype.kind in "fiu" and array.shape in ((2,), (4,)):
        return _single(arrays.of_numbers(array[np.newaxis]), row_filter)
    return _of_array(array, choose_decoder(array), row_filter, request)


def _single(column: Column, row_filter: RowFilter) -> Source:
    return Source(iter([(column, None)]), row_filter, 1, True)


def _of_array(array: npt.NDArray[Any], decode: Decoder, row_filter: RowFilter, request: Request) -> Source:
    """Return a source that decodes each chunk of an array only when that chunk is needed."""
    size = request.chunk_rows
    chunks = ((decode(array[start : start + size]), None) for start in range(0, len(array), size))
    return Source(chunks, row_filter, rows=len(array))
