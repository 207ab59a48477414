"""Joins of GeoDataFrames: which rows go together. `_frames` puts them side by side."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from twolayer import _core, _crs, _frames
from twolayer._frames import Matches
from twolayer._options import as_distances, as_predicate
from twolayer._read import read
from twolayer._search import contains_properly
from twolayer._types import Objects, Predicate

# GeoPandas has no types of its own.
GeoDataFrame: TypeAlias = Any
How: TypeAlias = Literal["inner", "left", "right"]


def sjoin(
    left_df: GeoDataFrame,
    right_df: GeoDataFrame,
    how: How = "inner",
    predicate: Predicate | None = "intersects",
    lsuffix: str | None = "left",
    rsuffix: str | None = "right",
    distance: npt.ArrayLike | None = None,
    on_attribute: Hashable | Sequence[Hashable] | None = None,
    *,
    assume_same_crs: bool = False,
) -> GeoDataFrame:
    """Join two GeoDataFrames where "left *predicate* right" holds, as `geopandas.sjoin` does.

    Rows come in the order of the left frame and then of the right, or the reverse for `how="right"`.

    Args:
        how: "inner" keeps the pairs. "left" also keeps each left row that has none. "right" does
            that for the right, and takes the geometry and the index from there.
        predicate: As in shapely. `None` asks only whether the boxes meet.
        lsuffix, rsuffix: What follows the name of a column that both frames have.
        distance: For "dwithin": one number, or one for each left row.
        on_attribute: Columns in which the two rows must also be equal.
        assume_same_crs: Whether to join frames that name different CRSs, and not raise `ValueError`.
    """
    _check(left_df, right_df, how, assume_same_crs)
    keys = _keys(left_df, right_df, on_attribute)
    name = as_predicate("intersects" if predicate is None else predicate, distance)
    left, right = np.asarray(left_df.geometry), np.asarray(right_df.geometry)
    if distance is not None:
        matches = _within(left, right, as_distances("distance", distance, len(left)))
    elif name == "contains_properly":
        matches = _pairs(left, right, "contains")
        matches = matches.where(contains_properly(left[matches.left], right[matches.right]))
    else:
        matches = _pairs(left, right, name, boxes=predicate is None)
    for key in keys:
        equal = left_df[key].values[matches.left] == right_df[key].values[matches.right]
        matches = matches.where(
            equal if isinstance(equal, np.ndarray) else equal.to_numpy(bool, na_value=False)
        )
    return _frames.join(left_df, right_df.drop(columns=keys), matches, how, (lsuffix, rsuffix))


def sjoin_nearest(
    left_df: GeoDataFrame,
    right_df: GeoDataFrame,
    how: How = "inner",
    max_distance: float | None = None,
    lsuffix: str | None = "left",
    rsuffix: str | None = "right",
    distance_col: Hashable | None = None,
    exclusive: bool = False,
    *,
    metres: bool = False,
    assume_same_crs: bool = False,
) -> GeoDataFrame:
    """Join each left row with the nearest right rows, as `geopandas.sjoin_nearest` does.

    All that are equally near are kept. With `how="right"`, it is each right row that gets its nearest.

    Args:
        max_distance: Leave out those that are further.
        distance_col: The name of a column to add, with the distances.
        exclusive: Whether to pass over geometries that are equal to the row's own.
        metres: Whether distances are in metres along a great circle, for longitude and latitude.
        how, lsuffix, rsuffix, assume_same_crs: As in `sjoin`.
    """
    _check(left_df, right_df, how, assume_same_crs)
    if max_distance is not None and not max_distance > 0:
        raise ValueError(f"max_distance must be greater than 0, but is {max_distance}")
    for crs in filter(None, (left_df.crs, right_df.crs)):
        if metres and not crs.is_geographic:
            raise ValueError(f"metres=True needs longitude and latitude, but the CRS is {crs.name}")
        if crs.is_geographic and not metres:
            message = "the frames have a geographic CRS, so distances are in degrees; pass metres=True"
            warnings.warn(message, stacklevel=2)
            break
    left, right = np.asarray(left_df.geometry), np.asarray(right_df.geometry)
    asking, asked = (right, left) if how == "right" else (left, right)
    options: dict[str, Any] = {"measure": True, "ties": True, "distance": max_distance, "metres": metres}
    matches = (
        _nearest_unequal(asking, asked, options) if exclusive else _pairs(asking, asked, nearest=1, **options)
    )
    if how == "right":
        matches = matches._replace(left=matches.right, right=matches.left)
    return _frames.join(left_df, right_df, matches, how, (lsuffix, rsuffix), distance_col)


def _check(left: GeoDataFrame, right: GeoDataFrame, how: str, assume_same_crs: bool) -> None:
    import geopandas  # type: ignore[import-untyped]

    for name, frame in (("left_df", left), ("right_df", right)):
        if not isinstance(frame, geopandas.GeoDataFrame):
            # The type is the one that GeoPandas raises.
            raise ValueError(f"{name} must be a GeoDataFrame, but is {type(frame).__name__}")
    if how not in ("inner", "left", "right"):
        raise ValueError(f"how must be inner, left or right, but is {how!r}")
    if not assume_same_crs and left.crs != right.crs:
        _crs.check_same("left_df", _crs.name_of(left.crs), "right_df", _crs.name_of(right.crs))


def _keys(left: GeoDataFrame, right: GeoDataFrame, given: Any) -> list[Hashable]:
    keys = [] if given is None else list(given) if isinstance(given, (list, tuple)) else [given]
    for key in keys:
        for name, frame in (("left_df", left), ("right_df", right)):
            if key not in frame.columns or key == frame.geometry.name:
                raise ValueError(f"on_attribute names {key!r}, which is not an attribute of {name}")
    return keys


def _pairs(
    left: Objects, right: Objects, predicate: str = "intersects", measure: bool = False, **options: Any
) -> Matches:
    left_ids, right_ids, distances = _core.Join(_side(left), _side(right), predicate, **options).pairs(
        measure
    )
    return Matches(left_ids.view(np.int64), right_ids.view(np.int64), distances if measure else None)


def _side(geometries: Objects) -> _core.Column:
    column, _ = next(read(geometries).chunks, None) or (_core.Column.missing(0), None)
    # A failed projection leaves infinite coordinates. Such a row matches nothing.
    column.screen(finite=True)
    return column


def _within(left: Objects, right: Objects, limits: npt.NDArray[np.float64]) -> Matches:
    if len(limits) == 1:
        return _pairs(left, right, distance=limits[0])
    # Rows go in groups of similar limits, so that one great limit does not widen every search.
    groups, found = np.frexp(np.minimum(limits, np.finfo(float).max))[1] // 2, []
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        matches = _pairs(left[rows], right, measure=True, distance=limits[rows].max())
        matches = matches._replace(left=rows[matches.left])
        found.append(matches.where(np.asarray(matches.distances) <= limits[matches.left]))
    return Matches.of_all(found)


def _nearest_unequal(left: Objects, right: Objects, options: dict[str, Any]) -> Matches:
    """Asks for more neighbours of the rows that have found only their equals, until none is left."""
    import shapely

    rows, k, found = np.arange(len(left)), 2, []
    while len(rows):
        matches = _pairs(left[rows], right, nearest=k, **options)
        may_have_more = np.bincount(matches.left, minlength=len(rows)) >= k
        is_equal = np.asarray(matches.distances) == 0
        is_equal[is_equal] = shapely.equals(
            left[rows[matches.left[is_equal]]], right[matches.right[is_equal]]
        )
        matches = matches.where(~is_equal)
        distances, least = np.asarray(matches.distances), np.full(len(rows), np.inf)
        np.minimum.at(least, matches.left, distances)
        may_have_more[matches.left] = False
        found.append(matches._replace(left=rows[matches.left]).where(distances == least[matches.left]))
        rows, k = rows[may_have_more], 8 * k
    return Matches.of_all(found)
