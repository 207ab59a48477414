"""Decodes a NumPy array of numbers, shapely geometries, WKB or text as a native column."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from twolayer._core import Column
from twolayer._options import contiguous
from twolayer._read import shapes

# Converts a slice of an array to a column.
Decoder = Callable[[npt.NDArray[Any]], Column]

EXPECTED = "expected boxes, points, shapely geometries, WKB, a GeoDataFrame or Arrow data"


def is_instance(data: object, module: str, name: str) -> bool:
    """Like `isinstance`, for a class in a module that may not have been imported."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def choose_decoder(array: npt.NDArray[Any], *, with_srids: bool = True) -> Decoder:
    """Choose how to decode an array, from its type, its shape and its first item.

    `with_srids` says whether to keep the SRIDs that shapely geometries carry.
    """
    kind = array.dtype.kind
    if array.shape == (0,) or (kind in "fiuO" and array.shape[1:] in ((2,), (4,))):
        return of_numbers
    if kind in "fiu":
        raise ValueError(f"expected (n, 4) boxes or (n, 2) points, found the shape {array.shape}")
    if kind == "S":
        raise TypeError("an array of type S drops zero bytes from the end of WKB; use dtype=object")
    if kind not in "OUT" or array.ndim != 1:
        raise TypeError(f"{EXPECTED}, found an array of type {array.dtype} and shape {array.shape}")
    first = first_item(array)
    if is_instance(first, "shapely", "Geometry"):
        return shapes.read_with_srids if with_srids else shapes.read
    if first is None or isinstance(first, (bytes, bytearray, str)):
        return lambda items: Column.of_encoded(items.tolist())
    raise TypeError(f"{EXPECTED}, found a list of {type(first).__name__}")


def first_item(items: Any) -> object:
    """Return the first item that is not `None`, if there is one."""
    for item in items:
        if item is not None:
            return item
    return None


def of_numbers(array: npt.NDArray[Any]) -> Column:
    return Column.of_numbers(contiguous(array, np.float64))


def of_coordinate_columns(array: npt.NDArray[Any]) -> Column:
    return Column.of_numbers(contiguous(array, np.float64), is_table=True)


def of_lat_lon(array: npt.NDArray[Any]) -> Column:
    return Column.of_encoded(array.tolist(), is_lat_lon=True)
