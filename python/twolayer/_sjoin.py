"""`sjoin` and `sjoin_nearest`, which join two GeoDataFrames without an index file.

This module finds the positions of the rows that match. `_frame_sides` reads and checks the geometries, and
`_frames` assembles the resulting frame.
"""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from twolayer import _core, _frames
from twolayer._frames import Matches
from twolayer._frame_sides import Side, read_sides
from twolayer._options import as_distances, as_predicate, greatest
from twolayer._types import Floats, Predicate

# GeoPandas ships no type annotations.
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
    metres: bool = False,
    assume_same_crs: bool = False,
) -> GeoDataFrame:
    """Join two GeoDataFrames where "left *predicate* right" is true, as `geopandas.sjoin` does.

    The join runs in memory, on all cores. A missing, empty or infinite geometry matches nothing. A warning
    says if only one frame has a CRS, or if the join is probably a mistake for another reason.

    Args:
        left_df, right_df: The frames to join. Neither is changed.
        how: "inner" returns only the matching pairs. "left" also keeps each left row that has no match.
            "right" keeps each right row, and takes the geometry and the index from the right frame.
        predicate: As in `Index.query`. `None` tests only whether the bounding boxes intersect.
        lsuffix, rsuffix: The suffixes for column names that both frames have.
        distance: The distance for "dwithin". Give one number, or one for each left row. It is in the
            units of the coordinates, which are degrees for longitude and latitude, unless `metres` is set.
        on_attribute: One or more columns whose values must also be equal in the two rows.
        metres: Measure in metres along a great circle. The coordinates must be longitude and latitude.
        assume_same_crs: Join the frames even if their CRSs differ. They are not reprojected.

    Returns:
        A GeoDataFrame with a row for each pair, and the columns of both frames. The rows are in the order
        of the left frame and then of the right. For `how="right"`, the right frame's order comes first.

    Raises:
        ValueError: If an argument is invalid, the CRSs differ, the suffixes leave two columns with
            one name, or `metres` is set and a frame or a row is not in longitude and latitude.
        MemoryError: If the pairs do not fit in memory.

    Examples:
        >>> import geopandas, shapely
        >>> stops = geopandas.GeoDataFrame({"stop": ["a", "b"]}, geometry=shapely.points([(1, 1), (5, 1)]))
        >>> zones = geopandas.GeoDataFrame({"zone": ["west"]}, geometry=[shapely.box(0, 0, 4, 4)])
        >>> twolayer.sjoin(stops, zones, predicate="within")
          stop     geometry  index_right  zone
        0    a  POINT (1 1)            0  west
    """
    _check_frames(left_df, right_df, how)
    keys = _attribute_keys(left_df, right_df, on_attribute)
    name = as_predicate("intersects" if predicate is None else predicate, distance)
    if metres and distance is None:
        raise ValueError("metres=True needs a distance")
    limits = None if distance is None else as_distances("distance", distance, len(left_df))
    left, right = read_sides(left_df, right_df, "join", greatest(limits), metres, assume_same_crs)
    if limits is not None:
        matches = _pairs_within(left, right, limits, metres)
    else:
        matches = _pairs(left.column, right.column, name, boxes=predicate is None)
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
    """Join each left row with the nearest right row, as `geopandas.sjoin_nearest` does.

    If several rows are equally near, all of them are returned. With `how="right"`, each right row is
    joined with its nearest left row instead. If the CRS is geographic and `metres` is not set, a warning
    says that the distances are in degrees.

    Args:
        left_df, right_df, how, lsuffix, rsuffix, metres, assume_same_crs: As in `sjoin`.
        max_distance: Leave out rows that are further than this. It must be greater than 0.
        distance_col: The name of a column to add, with the distance of each pair.
        exclusive: Ignore geometries that are equal to the row's own geometry.

    Returns:
        A GeoDataFrame, as from `sjoin`.

    Raises:
        ValueError: As in `sjoin`.

    Examples:
        >>> import geopandas, shapely
        >>> stops = geopandas.GeoDataFrame({"stop": ["a", "b"]}, geometry=shapely.points([(1, 1), (5, 1)]))
        >>> zones = geopandas.GeoDataFrame({"zone": ["west"]}, geometry=[shapely.box(0, 0, 4, 4)])
        >>> twolayer.sjoin_nearest(stops, zones, distance_col="distance")["distance"].tolist()
        [0.0, 1.0]
    """
    _check_frames(left_df, right_df, how)
    if max_distance is not None and not max_distance > 0:
        raise ValueError(f"max_distance must be greater than 0, but is {max_distance}")
    left, right = read_sides(left_df, right_df, "nearest", max_distance, metres, assume_same_crs)
    queries, candidates = (right, left) if how == "right" else (left, right)
    options: dict[str, Any] = {"measure": True, "ties": True, "distance": max_distance, "metres": metres}
    matches = (
        _nearest_unequal(queries, candidates, options)
        if exclusive
        else _pairs(queries.column, candidates.column, nearest=1, **options)
    )
    if how == "right":
        matches = matches._replace(left=matches.right, right=matches.left)
    return _frames.join(left_df, right_df, matches, how, (lsuffix, rsuffix), distance_col)


def _check_frames(left: GeoDataFrame, right: GeoDataFrame, how: str) -> None:
    import geopandas  # type: ignore[import-untyped]

    for name, frame in (("left_df", left), ("right_df", right)):
        if not isinstance(frame, geopandas.GeoDataFrame):
            # GeoPandas raises ValueError here too, not TypeError.
            raise ValueError(f"{name} must be a GeoDataFrame, but is {type(frame).__name__}")
    if how not in ("inner", "left", "right"):
        raise ValueError(f"how must be inner, left or right, but is {how!r}")


def _attribute_keys(left: GeoDataFrame, right: GeoDataFrame, given: Any) -> list[Hashable]:
    """Return `on_attribute` as a list, after checking that both frames have its columns."""
    keys = [] if given is None else list(given) if isinstance(given, (list, tuple)) else [given]
    for key in keys:
        for name, frame in (("left_df", left), ("right_df", right)):
            if key not in frame.columns or key == frame.geometry.name:
                raise ValueError(f"on_attribute names {key!r}, which is not an attribute of {name}")
    return keys


def _pairs(
    left: _core.Column,
    right: _core.Column,
    predicate: str = "intersects",
    measure: bool = False,
    **options: Any,
) -> Matches:
    """Run a native join, which empties both columns. `measure` asks for the distances too."""
    left_ids, right_ids, distances = _core.Join(left, right, predicate, **options).pairs(measure)
    return Matches(left_ids.view(np.int64), right_ids.view(np.int64), distances if measure else None)


def _pairs_within(left: Side, right: Side, limits: Floats, metres: bool) -> Matches:
    """Find the pairs within one distance, or within a distance for each left row."""
    if len(limits) == 1:
        return _pairs(left.column, right.column, distance=limits[0], metres=metres)
    # Join the rows in groups of similar limits, so that one large limit does not widen every search.
    groups, found = np.frexp(np.minimum(limits, np.finfo(float).max))[1] // 2, []
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        matches = _pairs(
            left.column.take(rows),
            right.column.take(),
            measure=True,
            distance=limits[rows].max(),
            metres=metres,
        )
        matches = matches._replace(left=rows[matches.left])
        found.append(matches.where(np.asarray(matches.distances) <= limits[matches.left]))
    return Matches.concatenate(found)


def _nearest_unequal(left: Side, right: Side, options: dict[str, Any]) -> Matches:
    """Find the nearest right rows that are not equal to each left row.

    A row whose neighbours so far all equal it is searched again, with eight times as many neighbours.
    """
    import shapely

    rows, k, found = np.arange(len(left.column)), 2, []
    while len(rows):
        matches = _pairs(left.column.take(rows), right.column.take(), nearest=k, **options)
        may_have_more = np.bincount(matches.left, minlength=len(rows)) >= k
        is_equal = np.asarray(matches.distances) == 0
        is_equal[is_equal] = shapely.equals(
            left.geometries[rows[matches.left[is_equal]]], right.geometries[matches.right[is_equal]]
        )
        matches = matches.where(~is_equal)
        distances, nearest_distance = np.asarray(matches.distances), np.full(len(rows), np.inf)
        np.minimum.at(nearest_distance, matches.left, distances)
        may_have_more[matches.left] = False
        found.append(
            matches._replace(left=rows[matches.left]).where(distances == nearest_distance[matches.left])
        )
        rows, k = rows[may_have_more], 8 * k
    return Matches.concatenate(found)
