"""Converts between shapely geometries and native columns.

Geometries of one type are read in bulk, as an array of coordinates with levels of offsets (see
`Column.of_ragged`). shapely copies each ring that it returns, so we ask for rings only from polygons
that have holes. Only geometry collections go through WKB, which is several times slower.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from twolayer._core import Column, call_each
from twolayer._types import Objects

Counts = npt.NDArray[np.intc]

# GeoArrow's name for each of shapely's type ids. A linear ring is read as a line string.
_KINDS = ["point", "linestring", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon"]
_MISSING = -1
_POINT = 0
_COLLECTION = 7
# The number of geometries that one thread passes to shapely at a time.
_ROWS_PER_TASK = 1 << 16


def read(geometries: Objects) -> Column:
    """Read an array of geometries, which may have mixed types and `None`."""
    import shapely

    try:
        types = _in_parallel(shapely.get_type_id, geometries, np.empty(len(geometries), np.intc))
    except TypeError:
        other = geometries[shapely.is_valid_input(geometries).argmin()]
        raise TypeError(f"expected shapely geometries or None, found {other!r} among them") from None
    min_type, max_type = types.min(), types.max()
    if max_type == _POINT:
        return _of_points(geometries)
    if min_type == max_type != _MISSING:
        return _of_one_type(geometries, min_type)
    column = Column.missing(len(geometries))
    for type_id in range(_POINT, max_type + 1):
        if len(rows := np.flatnonzero(types == type_id)):
            column.put(rows, _of_one_type(geometries[rows], type_id))
    return column


def read_with_srids(geometries: Objects) -> Column:
    """Like `read`, but keep the SRIDs. If there is only one, it is enough that one geometry carries it."""
    import shapely

    column, srids = read(geometries), shapely.get_srid(geometries)
    if srids.max() > 0:
        rows = np.flatnonzero((srids > 0) & ~shapely.is_empty(geometries))
        if (srids[rows] == srids.max()).all() and (srids[~shapely.is_missing(geometries)] > 0).all():
            rows = rows[:1]
        wkb = shapely.to_wkb(geometries[rows], output_dimension=2, include_srid=True)
        column.put(rows, Column.of_encoded(wkb.tolist()))
    return column


def read_one(geometry: Any) -> Column:
    import shapely

    return Column.of_encoded([shapely.to_wkb(geometry, output_dimension=2, include_srid=True)])


def to_shapely(column: Column) -> Objects:
    import shapely

    return np.asarray(shapely.from_wkb(np.array(column.to_wkb(), dtype=object)))


def _in_parallel(
    function: Callable[..., Any], geometries: Objects, out: npt.NDArray[Any]
) -> npt.NDArray[Any]:
    """Fill `out` with a shapely function of each geometry. Such a function releases the GIL."""
    if len(geometries) <= _ROWS_PER_TASK:
        function(geometries, out=out)
    else:
        parts = (slice(start, start + _ROWS_PER_TASK) for start in range(0, len(out), _ROWS_PER_TASK))
        call_each([partial(function, geometries[rows], out=out[rows]) for rows in parts])
    return out


def _through_wkb(geometries: Objects) -> Column:
    import shapely

    return Column.of_encoded(shapely.to_wkb(geometries, output_dimension=2).tolist())


def _of_points(points: Objects) -> Column:
    """Read points from their bounds, which shapely gives faster than their coordinates.

    An empty point and a point with a NaN coordinate both have NaN bounds, so those rows are read as WKB.
    """
    import shapely

    bounds = _in_parallel(shapely.bounds, points, np.empty((len(points), 4)))
    column, nan_rows = Column.of_numbers(bounds), np.flatnonzero(np.isnan(bounds[:, 0]))
    column.put(nan_rows, _through_wkb(points[nan_rows]))
    return column


def _of_one_type(geometries: Objects, type_id: int) -> Column:
    import shapely

    if type_id == _POINT:
        return _of_points(geometries)
    if type_id >= _COLLECTION:
        return _through_wkb(geometries)
    kind, vertices = _KINDS[type_id], shapely.get_coordinates(geometries)
    offsets = [np.concatenate([[0], np.cumsum(level, dtype=np.int64)]) for level in _counts(geometries, kind)]
    return Column.of_ragged(kind, vertices, offsets)


def _counts(geometries: Objects, kind: str) -> list[Counts]:
    """Return the number of children of each item, level by level: parts, then rings, then vertices."""
    import shapely

    if kind in ("linestring", "multipoint"):
        return [shapely.get_num_coordinates(geometries)]
    if kind == "polygon":
        return _rings_and_vertices(geometries)
    parts = _counts(shapely.get_parts(geometries), kind.removeprefix("multi"))
    return [shapely.get_num_geometries(geometries), *parts]


def _rings_and_vertices(polygons: Objects) -> list[Counts]:
    import shapely

    rings, vertices = shapely.get_num_interior_rings(polygons) + 1, shapely.get_num_coordinates(polygons)
    if (has_holes := rings > 1).any():
        vertices = np.repeat(vertices, rings)
        vertices[np.repeat(has_holes, rings)] = shapely.get_num_coordinates(
            shapely.get_rings(polygons[has_holes])
        )
    return [rings, vertices]
