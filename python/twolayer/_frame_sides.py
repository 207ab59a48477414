"""Reads the two frames of `sjoin` or `sjoin_nearest`, and checks that joining them makes sense."""

import math
from typing import Any, NamedTuple

import numpy as np

from twolayer import _core, _crs, _report
from twolayer._read import read
from twolayer._types import Objects


class Side(NamedTuple):
    """The geometries of one frame, as shapely objects and in native form."""

    geometries: Objects
    column: _core.Column


def read_sides(
    left_df: Any, right_df: Any, question: str, distance: float | None, metres: bool, assume_same_crs: bool
) -> tuple[Side, Side]:
    """Read both frames. Raise `ValueError` if they cannot be joined, and warn if they probably should not be.

    `question` is "join" or "nearest", and `distance` is the greatest at which rows match.
    """
    crss = [crs for crs in (left_df.crs, right_df.crs) if crs is not None]
    if metres and (projected := [crs for crs in crss if not crs.is_geographic]):
        raise ValueError(f"metres=True needs longitude and latitude, but the CRS is {projected[0].name}")
    left, left_filter = _read_side("left_df", left_df, crss[0] if metres and crss else None, assume_same_crs)
    right, right_filter = _read_side(
        "right_df", right_df, crss[-1] if metres and crss else None, assume_same_crs
    )
    lines: list[str | None] = []
    if not assume_same_crs:
        lines.append(_compare_crss(left_df.crs, left_filter.crs, right_df.crs, right_filter.crs))
    for name, side, row_filter in (("left_df", left, left_filter), ("right_df", right, right_filter)):
        if metres:
            side.column.check_degrees(name)
        lines += (f"{name}: {warning}" for warning in row_filter.warnings())
    mistake = left_filter.footprint().check(right_filter.footprint(), question, "frames", distance, metres)
    if question == "nearest" and not metres and (geographic := [crs for crs in crss if crs.is_geographic]):
        unit = geographic[0].axis_info[0].unit_name.lower()
        if mistake is not None and "metres=True" in mistake:
            # That warning already gives the same advice.
            mistake = f"the frames have a geographic CRS: {mistake}"
        else:
            lines.append(f"the frames have a geographic CRS, so distances are in {unit}s; pass metres=True")
    _report.warn([*lines, mistake])
    return left, right


def _read_side(
    name: str, frame: Any, angular_crs: Any, assume_same_crs: bool
) -> tuple[Side, _core.RowFilter]:
    """Read one frame. If `angular_crs` is given, convert the coordinates from its unit to degrees."""
    series = frame.geometry
    if angular_crs is not None:
        degrees = math.degrees(angular_crs.axis_info[0].unit_conversion_factor)
        if not math.isclose(degrees, 1):
            series = series.transform(lambda coordinates: coordinates * degrees)
    # A failed reprojection leaves infinite coordinates. As in GeoPandas, such a row matches nothing.
    row_filter = _core.RowFilter(name, "frames", assume_same_crs=assume_same_crs, skip_invalid=True)
    return Side(np.asarray(series), read(series, row_filter).read_all()), row_filter


def _compare_crss(left: Any, left_name: str | None, right: Any, right_name: str | None) -> str | None:
    """Raise `ValueError` if the CRSs differ. Return a warning wherever else GeoPandas gives one.

    Each CRS comes as the frame's `pyproj.CRS` and as our name for it, which may also be from an SRID.
    """
    if left is not None and left == right:
        return None
    advice = "reproject one with .to_crs(), or if they agree, pass assume_same_crs=True"
    _crs.check_same("left_df", left_name, "right_df", right_name, advice)
    if left is None and right is None:
        return None
    if left is None or right is None:
        lacking, other, crs = (
            ("left_df", "right_df", right) if left is None else ("right_df", "left_df", left)
        )
        return (
            f"CRS mismatch: {lacking} has no CRS, and is taken to be in {_spelling(crs)} like {other}; "
            "name its CRS with .set_crs(), and if that is another, reproject it with .to_crs()"
        )
    return (
        f"CRS mismatch: left_df is in {_spelling(left)} and right_df in {_spelling(right)}, which are taken "
        "to be the same because they give the same x and y; pass assume_same_crs=True to confirm that"
    )


def _spelling(crs: Any) -> str:
    """Return a frame's CRS as the user gave it, or else its name."""
    return str(crs.srs if len(crs.srs) <= 40 else crs.name)
