"""Checking the arguments that are not geometries."""

import operator
from typing import Any, get_args

import numpy as np
import numpy.typing as npt

from twolayer import _core
from twolayer._types import Floats, Ids, Predicate

PREDICATES = get_args(Predicate)
_ID_LIMIT = 2**64


def set_threads(threads: int | None) -> None:
    """Set how many threads later calls share in this process.

    The default, which `None` restores, is `RAYON_NUM_THREADS` or else one for each core.
    """
    _core.set_threads(None if threads is None else as_count("threads", threads, least=1))


def as_count(name: str, count: int, least: int = 0) -> int:
    count = operator.index(count)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, but is {count}")
    return min(count, _ID_LIMIT - 1)


def as_size(memory: int | str | None) -> int | None:
    if isinstance(memory, str):
        return _core.parse_size(memory)
    return None if memory is None else as_count("memory", memory, least=1)


def as_predicate(predicate: str, distance: object) -> str:
    """The predicate's usual spelling. A distance makes the default one `dwithin`."""
    name = predicate.replace("-", "_") if isinstance(predicate, str) else predicate
    if name not in PREDICATES:
        raise ValueError(f"predicate must be one of {', '.join(PREDICATES)}, but is {predicate!r}")
    if distance is None and name == "dwithin":
        raise ValueError("the predicate dwithin needs a distance")
    if distance is not None and name not in ("dwithin", "intersects"):
        raise ValueError(f"a distance goes with the predicate dwithin, not with {name}")
    return name if distance is None else "dwithin"


def as_distances(name: str, distance: npt.ArrayLike, rows: int) -> Floats:
    """One distance for all the rows, or one for each."""
    if isinstance(distance, (int, float)) and distance >= 0:
        return np.array([distance], np.float64)
    distances = contiguous(np.atleast_1d(distance), np.float64)
    if distances.shape not in ((1,), (rows,)):
        raise ValueError(f"{name} must be one number or {rows}, but has the shape {distances.shape}")
    if not (fit := distances >= 0).all():
        raise ValueError(f"{name} must be 0 or more, but is {distances[fit.argmin()]}")
    return distances


def as_ids(ids: npt.ArrayLike, first_row: int = 0) -> Ids:
    """One id or a list of them, of any type that holds them exactly."""
    array = np.atleast_1d(ids)
    if array.ndim != 1:
        raise ValueError(f"ids must be a flat list, but have the shape {array.shape}")
    if array.dtype.kind == "f" and not hasattr(ids, "dtype"):
        # NumPy makes floats of a list in which some integers are too great for int64.
        array = np.array(ids, dtype=object, ndmin=1)
    fit: npt.NDArray[Any]
    if array.dtype.kind in "iu":
        fit = array >= 0
    elif array.dtype.kind == "f":
        fit = (array >= 0) & (array < np.float64(_ID_LIMIT)) & (np.floor(array) == array)
    elif array.dtype.kind == "O":
        fit = np.frompyfunc(is_id, 1, 1)(array).astype(bool)
    else:
        raise TypeError(f"ids must be whole numbers, but are of type {array.dtype}")
    if not fit.all():
        row = int(fit.argmin())
        raise ValueError(
            f"row {first_row + row}: an id must be a whole number from 0 to 2**64 - 1, but is {array[row]}"
        )
    return contiguous(array.view(np.uint64) if array.dtype == np.int64 else array, np.uint64)


def contiguous(array: npt.NDArray[Any], dtype: type[np.generic]) -> npt.NDArray[Any]:
    """As the native module needs it. That takes no copy if it is so already."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()


def is_id(value: object) -> bool:
    if isinstance(value, (float, np.floating)):
        return float(value).is_integer() and is_id(int(value))
    return isinstance(value, (int, np.integer)) and 0 <= int(value) < _ID_LIMIT
