"""Checks the arguments that are not geometries, and converts them to the types of the native module."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any, get_args

import numpy as np
import numpy.typing as npt

from twolayer import _core
from twolayer._files import split_names
from twolayer._types import Floats, Ids, Predicate

PREDICATES = get_args(Predicate)
_MAX_COUNT = 2**64 - 1
# The type that each kind of NumPy array of ids is widened to.
_ID_VALUE_TYPES: dict[str, type[np.generic]] = {
    "u": np.uint64,
    "i": np.int64,
    "f": np.float64,
    "O": np.object_,
    "U": np.object_,
    "T": np.object_,
}


def set_threads(threads: int | None) -> None:
    """Set the number of threads that twolayer uses in this process.

    All later calls share these threads. Calls that are already running keep the threads that they have.

    Args:
        threads: The number of threads. `None` restores the default, which is the environment variable
            `RAYON_NUM_THREADS` if it is set, and otherwise one thread for each core.

    Raises:
        ValueError: If `threads` is less than 1.

    Examples:
        >>> twolayer.set_threads(2)
        >>> twolayer.set_threads(None)
    """
    _core.set_threads(None if threads is None else as_count("threads", threads, minimum=1))


def as_count(name: str, count: int, minimum: int = 0) -> int:
    """Check a whole-number argument called `name`, and cap it to fit 64 bits."""
    count = operator.index(count)
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but is {count}")
    return min(count, _MAX_COUNT)


def as_size(memory: int | str | None) -> int | None:
    """Convert the `memory` argument to bytes."""
    if isinstance(memory, str):
        return _core.parse_size(memory)
    return None if memory is None else as_count("memory", memory, minimum=1)


def as_predicate(predicate: str, distance: object) -> str:
    """Check a predicate, and return its name for the engine. There, `dwithin` is `intersects` with a distance."""
    name = predicate.replace("-", "_") if isinstance(predicate, str) else predicate
    if name not in PREDICATES:
        raise ValueError(f"predicate must be one of {', '.join(PREDICATES)}, but is {predicate!r}")
    if distance is None and name == "dwithin":
        raise ValueError("the predicate dwithin needs a distance")
    if distance is not None and name not in ("dwithin", "intersects"):
        raise ValueError(f"a distance goes with the predicate dwithin, not with {name}")
    return name if distance is None else "intersects"


def as_distances(name: str, distance: npt.ArrayLike, rows: int) -> Floats:
    """Return an array with one distance for all the rows, or one for each. `name` is for error messages."""
    if isinstance(distance, (int, float)) and distance >= 0:
        return np.array([distance], np.float64)
    distances = contiguous(np.atleast_1d(distance), np.float64)
    if distances.shape not in ((1,), (rows,)):
        raise ValueError(f"{name} must be one number or {rows}, but has the shape {distances.shape}")
    if not (is_valid := distances >= 0).all():
        raise ValueError(f"{name} must be 0 or more, but is {distances[is_valid.argmin()]}")
    return distances


def greatest(distances: Floats | None) -> float | None:
    """Return the greatest of the distances from `as_distances`, or `None` if there are none."""
    return float(distances.max()) if distances is not None and len(distances) else None


def as_ids(ids: npt.ArrayLike, row_filter: _core.RowFilter | None = None) -> Ids:
    """Convert one id or a list of ids to `uint64`. Raise `ValueError` for the first that is not an id.

    An array of text that is not ids raises `TypeError` instead. `row_filter` notes text such as "007".
    """
    values = as_id_values(ids)
    try:
        return to_ids(values, None, row_filter)
    except ValueError as error:
        if values.dtype.kind in "UT":
            raise TypeError(f"ids must be whole numbers, but are other text: {error}") from None
        raise


def as_id_values(ids: npt.ArrayLike) -> npt.NDArray[Any]:
    """Return an array that `to_ids` accepts, without losing any digits. The values are not checked."""
    array = np.atleast_1d(ids)
    if array.ndim != 1:
        raise ValueError(f"ids must be a flat list, but have the shape {array.shape}")
    if array.dtype.kind not in _ID_VALUE_TYPES:
        raise TypeError(f"ids must be whole numbers, but are of type {array.dtype}")
    if array.dtype.kind == "f" and (
        array.itemsize > 8 or not isinstance(getattr(ids, "dtype", None), np.dtype)
    ):
        # Going through float64 could round large ids. NumPy picks floats for a list that has integers too
        # large for int64, and for a pandas integer column that has nulls.
        return np.array(ids, dtype=object, ndmin=1)
    return array


def to_ids(
    values: npt.NDArray[Any], rows: _core.Column | None = None, row_filter: _core.RowFilter | None = None
) -> Ids:
    """Check and convert the result of `as_id_values`.

    For a table's id column, give the geometries of the same `rows` and their filter. A bad id then
    makes its row invalid instead of raising.
    """
    values = contiguous(values, _ID_VALUE_TYPES[values.dtype.kind])
    return values if values.dtype.kind == "u" else _core.to_ids(values, rows, row_filter)


def as_names(geometry: str | Sequence[str] | None) -> list[str] | None:
    """Convert the `geometry` argument to a list of column names. pandas labels may be of any type."""
    if geometry is None:
        return None
    return [geometry] if isinstance(geometry, str) else [str(name) for name in geometry]


def as_text(argument: str, value: str | None) -> str | None:
    """Check an argument that is text or `None`."""
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{argument} must be a str, but is {type(value).__name__}")
    return value


def as_list(argument: str, items: Sequence[str] | str | None) -> list[str]:
    """Convert an argument that lists items. Commas separate those in one string, but not those in a list."""
    return split_names(items) if items is None or isinstance(items, str) else list_names(argument, items)


def list_names(argument: str, names: object) -> list[str]:
    """Convert an argument that lists columns. pandas labels may be of any type."""
    if isinstance(names, bytes) or not isinstance(names, Iterable):
        raise TypeError(
            f"{argument} must be a column's name or a list of names, but is {type(names).__name__}"
        )
    return list(map(str, names))


def contiguous(array: npt.NDArray[Any], dtype: type[np.generic]) -> npt.NDArray[Any]:
    """Return the array as contiguous, aligned values of `dtype`. It is copied only if necessary."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()
