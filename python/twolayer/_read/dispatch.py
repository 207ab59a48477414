"""Telling what kind of data was given."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from twolayer import _crs
from twolayer._core import Column
from twolayer._options import as_ids, contiguous
from twolayer._read import arrow, shapes
from twolayer._read.source import Chunk, Request, Source, find_column, find_geometry
from twolayer._types import Data, Ids

_EXPECTED = "expected boxes, points, shapely geometries, WKB, a GeoDataFrame or Arrow data"


def read(data: Data, request: Request = Request()) -> Source:
    """Start reading. What depends on a row's use is not checked here."""
    if not isinstance(data, (tuple, list, np.ndarray)):
        if _is(data, "pandas", "DataFrame"):
            return _of_frame(data, request)
        if _is(data, "pandas", "Series") or _is(data, "geopandas.array", "GeometryArray"):
            return _of_bare(_values(data), request)._replace(crs=_crs_of(data))
        if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
            return arrow.read(data, request)
    return _of_bare(data, request)


def _is(data: object, module: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _crs_of(series: Any) -> str | None:
    return _crs.name_of(getattr(series.array if _is(series, "pandas", "Series") else series, "crs", None))


def _values(series: Any) -> npt.NDArray[Any]:
    if series.dtype.name == "geometry":
        return np.asarray(series)
    values: npt.NDArray[Any] = series.to_numpy(dtype=object, na_value=None)
    return values


def _of_frame(frame: Any, request: Request) -> Source:
    names, ids = list(frame.columns), None
    if request.ids is not None:
        ids = as_ids(frame.iloc[:, find_column(names, request.ids)])
    if request.geometry is None and _is(frame, "geopandas", "GeoDataFrame"):
        series = frame.geometry
    else:
        is_unnamed = request.geometry is None and names in ([0, 1], [0, 1, 2, 3])
        positions = names if is_unnamed else find_geometry(names, request.geometry)
        if len(positions) > 1:
            numbers = frame.iloc[:, positions].to_numpy(dtype=np.float64, na_value=np.nan)
            return _of_array(numbers, request.size, ids)
        series = frame.iloc[:, positions[0]]
    return _of_array(_values(series), request.size, ids)._replace(crs=_crs_of(series))


def _of_bare(data: Data, request: Request) -> Source:
    """Data that has no named columns."""
    if request.geometry is not None or request.ids is not None:
        raise TypeError(f"a column was named, but the data is no table: it is {type(data).__name__}")
    if data is None or isinstance(data, bytes):
        return _single(Column.of_encoded([data]))
    if _is(data, "shapely", "Geometry"):
        return _single(shapes.read_one(data))
    if isinstance(data, (list, tuple)):
        # NumPy's own choice of type would drop the zero bytes at the end of WKB.
        data = np.array(data, dtype=object if isinstance(_first(data), (bytes, str)) else None)
    elif _is(data, "numpy.ma", "MaskedArray"):
        data = data.astype(np.float64).filled(np.nan)
    array = np.asarray(data)
    if array.ndim == 0:
        raise TypeError(f"{_EXPECTED}, found {type(data).__name__}")
    if array.dtype.kind in "fiu" and array.shape in ((2,), (4,)):
        return _single(_of_numbers(array[np.newaxis]))
    return _of_array(array, request.size, None)


def _single(column: Column) -> Source:
    return Source(iter([(column, None)]), rows=1, is_single=True)


def _of_array(array: npt.NDArray[Any], size: int, ids: Ids | None) -> Source:
    reader = _reader(array)

    def chunks() -> Iterator[Chunk]:
        for start in range(0, len(array), size):
            rows = slice(start, start + size)
            yield reader(array[rows]), None if ids is None else ids[rows]

    return Source(chunks(), rows=len(array))


def _reader(array: npt.NDArray[Any]) -> Callable[[npt.NDArray[Any]], Column]:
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
    for item in items:
        if item is not None:
            return item
    return None


def _of_numbers(array: npt.NDArray[Any]) -> Column:
    return Column.of_numbers(contiguous(array, np.float64))
