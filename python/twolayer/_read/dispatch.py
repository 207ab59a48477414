"""Recognises what kind of data the user gave, and starts reading it."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from twolayer import _core, _crs
from twolayer._core import Column
from twolayer._options import as_id_values, as_names, contiguous, to_ids
from twolayer._read import shapes
from twolayer._read.source import Chunk, Request, Source
from twolayer._types import Data

# Converts a slice of an array to a column.
Decoder = Callable[[npt.NDArray[Any]], Column]

_EXPECTED = "expected boxes, points, shapely geometries, WKB, a GeoDataFrame or Arrow data"


def read(data: Data, request: Request = Request()) -> Source:
    """Start reading any supported data. The rows are not validated, because that depends on their use."""
    if not isinstance(data, (tuple, list, np.ndarray)):
        if _is(data, "pandas", "DataFrame"):
            return _of_frame(data, request)
        if _is(data, "pandas", "Series") or _is(data, "geopandas.array", "GeometryArray"):
            return _of_plain(_values(data), request)._replace(crs=_crs_of(data))
        if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
            return _of_arrow(data, request)
    return _of_plain(data, request)


def _is(data: object, module: str, name: str) -> bool:
    """Like `isinstance`, for a class in a module that may not have been imported."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _crs_of(series: Any) -> str | None:
    return _crs.name_of(getattr(series.array if _is(series, "pandas", "Series") else series, "crs", None))


def _values(series: Any) -> npt.NDArray[Any]:
    """Return the values of a pandas column as an array of objects, with `None` for null."""
    if series.dtype.name == "geometry":
        return np.asarray(series)
    values: npt.NDArray[Any] = series.to_numpy(dtype=object, na_value=None)
    return values


def _of_arrow(data: Any, request: Request) -> Source:
    """Read Arrow data from any library, through Arrow's PyCapsule interface."""
    capsules = data.__arrow_c_stream__() if hasattr(data, "__arrow_c_stream__") else data.__arrow_c_array__()
    reader = _core.ArrowReader(capsules, as_names(request.geometry or None), request.ids)
    return Source(iter(lambda: reader.read(request.chunk_rows), None), crs=reader.crs)


def _of_frame(frame: Any, request: Request) -> Source:
    """Read a pandas or GeoPandas data frame."""
    names, ids = [str(label) for label in frame.columns], None
    if request.ids is not None:
        ids = as_id_values(frame.iloc[:, _core.find_column(names, request.ids)])
    if request.geometry is None and _is(frame, "geopandas", "GeoDataFrame"):
        series = frame.geometry
    else:
        # A frame that was made from an array of points or boxes has only numbers as its labels.
        if request.geometry is None and list(frame.columns) in ([0, 1], [0, 1, 2, 3]):
            positions = list(range(len(names)))
        else:
            positions = _core.find_geometry(names, as_names(request.geometry))
        if len(positions) > 1:
            numbers = frame.iloc[:, positions].to_numpy(dtype=np.float64, na_value=np.nan)
            return _of_array(numbers, _of_coordinate_columns, request, ids)
        series = frame.iloc[:, positions[0]]
    values = _values(series)
    return _of_array(values, _decoder(values), request, ids)._replace(crs=_crs_of(series))


def _of_plain(data: Data, request: Request) -> Source:
    """Read data that has no named columns: one geometry, a list or an array."""
    if request.geometry is not None or request.ids is not None:
        raise TypeError(f"a column was named, but the data is no table: it is {type(data).__name__}")
    if data is None or isinstance(data, bytes):
        return _single(Column.of_encoded([data]))
    if _is(data, "shapely", "Geometry"):
        return _single(shapes.read_one(data))
    if isinstance(data, (list, tuple)):
        # By default NumPy would store WKB as fixed-width bytes, which drops any trailing zero bytes.
        data = np.array(data, dtype=object if isinstance(_first(data), (bytes, str)) else None)
    elif _is(data, "numpy.ma", "MaskedArray"):
        data = data.astype(np.float64).filled(np.nan)
    array = np.asarray(data)
    if array.ndim == 0:
        raise TypeError(f"{_EXPECTED}, found {type(data).__name__}")
    if array.dtype.kind in "fiu" and array.shape in ((2,), (4,)):
        return _single(_of_numbers(array[np.newaxis]))
    return _of_array(array, _decoder(array), request)


def _single(column: Column) -> Source:
    return Source(iter([(column, None)]), rows=1, is_single=True)


def _of_array(
    array: npt.NDArray[Any], decode: Decoder, request: Request, id_values: npt.NDArray[Any] | None = None
) -> Source:
    """Return a source that decodes each chunk of an array only when that chunk is needed."""

    def chunks() -> Iterator[Chunk]:
        for start in range(0, len(array), request.chunk_rows):
            rows = slice(start, start + request.chunk_rows)
            column = decode(array[rows])
            yield column, None if id_values is None else to_ids(id_values[rows], column)

    return Source(chunks(), rows=len(array))


def _decoder(array: npt.NDArray[Any]) -> Decoder:
    """Choose how to decode an array, from its type, its shape and its first item."""
    kind = array.dtype.kind
    if array.shape == (0,) or (kind in "fiuO" and array.shape[1:] in ((2,), (4,))):
        return _of_numbers
    if kind in "fiu":
        raise ValueError(f"expected (n, 4) boxes or (n, 2) points, found the shape {array.shape}")
    if kind == "S":
        raise TypeError("an array of type S drops zero bytes from the end of WKB; use dtype=object")
    if kind not in "OUT" or array.ndim != 1:
        raise TypeError(f"{_EXPECTED}, found an array of type {array.dtype} and shape {array.shape}")
    first = _first(array)
    if _is(first, "shapely", "Geometry"):
        return shapes.read
    if first is None or isinstance(first, (bytes, bytearray, str)):
        return lambda items: Column.of_encoded(items.tolist())
    raise TypeError(f"{_EXPECTED}, found a list of {type(first).__name__}")


def _first(items: Any) -> object:
    """Return the first item that is not `None`, if there is one."""
    for item in items:
        if item is not None:
            return item
    return None


def _of_numbers(array: npt.NDArray[Any]) -> Column:
    return Column.of_numbers(contiguous(array, np.float64))


def _of_coordinate_columns(array: npt.NDArray[Any]) -> Column:
    return Column.of_numbers(contiguous(array, np.float64), is_table=True)
