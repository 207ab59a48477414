"""Converts between pandas columns and the native module's Arrow arrays.

Numbers, booleans, timestamps, text and bytes need no other library. Every other type needs pyarrow, which
also converts text faster.
"""

from datetime import timedelta, tzinfo
from typing import Any

import numpy as np

from twolayer._core import Values


def to_values(name: str, series: Any) -> Values:
    """Convert a pandas column. Whatever pandas counts as missing becomes null.

    Periods, intervals and objects of several types become text.
    """
    values = _of_numbers(name, series)
    if values is not None:
        return values
    if series.dtype.name == "geometry":
        import geopandas  # type: ignore[import-untyped]

        # In a plain frame, such a column is not a GeoSeries.
        series = geopandas.GeoSeries(series).to_wkb()
    elif series.dtype.name.startswith(("period", "interval")):
        series = series.astype("string")
    if (pyarrow := _import_pyarrow()) is not None:
        try:
            array = pyarrow.array(series, from_pandas=True)
        except (pyarrow.ArrowException, TypeError, OverflowError):
            array = pyarrow.array(series.astype("string"), from_pandas=True)
        chunks = array if isinstance(array, pyarrow.ChunkedArray) else pyarrow.chunked_array([array])
        return Values.of_stream(name, chunks.__arrow_c_stream__())
    values = Values.of_list(name, series.to_numpy(dtype=object, na_value=None).tolist())
    if values is None:
        raise _needs_pyarrow(name)
    return values


def to_series(parts: list[Values]) -> Any:
    """Concatenate the parts of a column. Integers and booleans get a nullable type if any value is null."""
    import pandas  # type: ignore[import-untyped]

    if (first := parts[0].to_numpy()) is not None:
        return pandas.Series(_to_numbers(parts, *first[:2]), copy=False)
    if (pyarrow := _import_pyarrow()) is not None:
        return pyarrow.chunked_array([pyarrow.array(part) for part in parts]).to_pandas()
    if parts[0].slice(0, 0).to_list() is None:
        raise _needs_pyarrow(parts[0].name)
    return pandas.Series(to_objects(parts))


def to_objects(parts: list[Values]) -> Any:
    """Concatenate the parts of a column of text or bytes, as an array of objects."""
    return np.concatenate([np.array(part.to_list(), dtype=object) for part in parts])


def _of_numbers(name: str, series: Any) -> Values | None:
    """Convert numbers, booleans or timestamps that NumPy stores. Return `None` for any other column."""
    import pandas

    dtype, zone = series.dtype, getattr(series.dtype, "tz", None)
    if dtype.kind not in "biufM" or isinstance(dtype, (pandas.ArrowDtype, pandas.SparseDtype)):
        return None
    if zone is not None:
        zone, array = _zone_name(zone), series.dt.tz_convert(None).to_numpy()
    elif isinstance(dtype, np.dtype):
        array = series.to_numpy()
    else:
        array = series.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("="))
    is_null = np.ascontiguousarray(series.isna())
    return Values.of_numpy(name, array.dtype.name, zone, array.view(np.uint8), is_null)


def _zone_name(zone: tzinfo) -> str:
    """Return the name of a zone from zoneinfo or pytz, or a fixed offset. Any other zone becomes UTC."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    hours, minutes = divmod(abs(offset := zone.utcoffset(None) or timedelta()) // timedelta(minutes=1), 60)
    return name or (f"{'-' if offset.days < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC")


def _to_numbers(parts: list[Values], dtype: str, zone: str | None) -> Any:
    import pandas

    pieces = [piece for piece in map(Values.to_numpy, parts) if piece is not None]
    arrays = [raw.view(dtype) for _, _, raw, _ in pieces]
    array = np.concatenate(arrays)
    if any(nulls is not None for *_, nulls in pieces):
        masks = (
            np.zeros(len(own), bool) if it[3] is None else it[3]
            for own, it in zip(arrays, pieces, strict=True)
        )
        is_null = np.concatenate(list(masks))
        if array.dtype.kind in "biu":
            nullable = pandas.arrays.BooleanArray if dtype == "bool" else pandas.arrays.IntegerArray
            return nullable(array, is_null)
        array[is_null] = np.datetime64("NaT") if array.dtype.kind == "M" else np.nan
    if dtype == "datetime64[D]":
        return array.astype("datetime64[s]")
    return array if zone is None else pandas.DatetimeIndex(array).tz_localize("UTC").tz_convert(zone)


def _import_pyarrow() -> Any:
    try:
        import pyarrow  # type: ignore[import-untyped]
    except ImportError:
        return None
    return pyarrow


def _needs_pyarrow(name: str) -> ImportError:
    return ImportError(f"the type of the column {name} needs pyarrow; install it, or leave that column out")
